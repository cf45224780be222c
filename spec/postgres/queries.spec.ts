/** What holds alike for a server and for PGlite. */
import { setTimeout as sleep } from 'node:timers/promises'
import type { Postgres, Queryable } from 'runnerbean/postgres'
import { tempFolder } from '../support/project.js'
import { fail, gate } from '../transactions/support.js'
import { freshSchema, key, note, notesIn, serverUrl, startOn } from './support.js'

jest.setTimeout(180_000)

const kinds = ['PGlite', ...(serverUrl ? ['a server'] : [])]
const ignore = () => undefined

describe.each(kinds.flatMap((kind) => [[kind, false] as const, [kind, true] as const]))(
  'on %s, with rollBack %s',
  (kind, rollBack) => {
    let db: Postgres
    beforeAll(async () => {
      const url = kind === 'PGlite' ? 'pglite:' : (await freshSchema()).url
      ;({ db } = await startOn(url, {}, rollBack ? { rollBack: key } : {}))
    })
    beforeEach(() =>
      db.query('drop table if exists notes, runnerbean_runs; create table notes (text text primary key)'),
    )

    test('query joins the transaction, and so does a run', async () => {
      await db.run(async (tx) => (await note(db, 'a'), await note(tx, 'b'), db.run(() => note(db.current(), 'c'))))
      await expect(db.run(async () => (await note(db, 'd'), await db.run(() => fail('no'))))).rejects.toThrow('no')
      expect(await notesIn(db)).toEqual(['a', 'b', 'c'])
    })

    test("query takes pg's config object and gives pg's values", async () => {
      const config = Object.freeze({ name: 'n', text: 'select count(*), $1::int[], $2::jsonb', rowMode: 'array' })
      for (const n of [1, 2]) expect((await db.query(config, [[n], { n }])).rows).toEqual([['1', [n], { n }]])
      const types = { getTypeParser: () => (text: string) => `<${text}>` }
      expect((await db.query({ text: 'select $1::int as n', values: [7], types })).rows).toEqual([{ n: '<7>' }])
      expect(await note(db, 'x'.repeat(2000))).toMatchObject({ command: 'INSERT', rowCount: 1 })
    })

    test('a failed query outside a run harms nothing', async () => {
      const results = await Promise.allSettled(['a', 'a', 'b'].map((text) => note(db, text)))
      expect(results.filter(({ status }) => status === 'rejected')).toMatchObject([{ reason: { code: '23505' } }])
      expect(await notesIn(db)).toEqual(['a', 'b'])
    })

    test.each(['caught', 'not awaited'])('a run rejects if a statement failed and was %s', async (way) => {
      const callback = jest.fn()
      const running = db.run(async () => {
        db.afterCommit(callback)
        await note(db, 'a')
        const failing = note(db, 'a').catch(ignore)
        if (way === 'caught') await failing
      })
      await expect(running).rejects.toMatchObject({
        cause: { code: '23505' },
        message: expect.stringMatching(/nested/),
      })
      expect([await notesIn(db), callback.mock.calls]).toEqual([[], []])
    })

    test('a run rejects if a statement could not be sent and its error was caught', async () => {
      const work = () => note(db, 'a').then(() => note(db, { n: 1n } as never).catch(ignore))
      await expect(db.run(work)).rejects.toThrow(/a statement in it failed.*BigInt/)
      expect(await notesIn(db)).toEqual([])
    })

    test('a run rejects if a deferred constraint fails', async () => {
      await db.query('alter table notes add n int default 1 unique deferrable initially deferred')
      await db.run(
        async () => (await note(db, 'a'), await note(db, 'b'), db.query(`delete from notes where text = 'b'`)),
      )
      await expect(db.run(() => note(db, 'c'))).rejects.toMatchObject({ code: '23505' })
      expect(await notesIn(db)).toEqual(['a'])
      // Under rollBack the checks are still due, and would keep the table from being dropped.
      await db.query('set constraints all immediate')
    })

    test('concurrent runs and plain queries undo nothing of each other', async () => {
      const step = (n: number) =>
        n % 3 === 0
          ? note(db, `${n}`)
          : db.run(async () => (await note(db, `${n}`), await sleep(5), n % 3 === 1 && fail('')))
      await Promise.allSettled([1, 2, 3, 4, 5, 6].map(step))
      expect(await notesIn(db)).toEqual(['2', '3', '5', '6'])
    })

    test("nested runs take turns with each other and with their parent's queries", async () => {
      await db.run(async (outer) => {
        const nested = (work: () => Promise<unknown>) => db.run(work, { nested: true })
        const results = await Promise.allSettled([
          nested(async () => (await note(outer, 'undone'), await sleep(10), fail('no'))),
          note(db, 'parent'),
          nested(() => nested(() => note(db, 'deep'))),
          nested(async () => (await note(db, 'twice'), note(db, 'twice').catch(ignore))),
          db.run((tx) => note(tx, 'joined')),
        ])
        expect(results.map(({ status }) => status === 'fulfilled')).toEqual([false, true, true, false, true])
      })
      expect(await notesIn(db)).toEqual(['deep', 'joined', 'parent'])
    })

    test('a query after its transaction has ended is refused, by db and by a tx that was kept', async () => {
      const { open, opened } = gate()
      let kept!: Queryable
      let late!: Promise<unknown>
      await db.run((tx) => void ((kept = tx), (late = opened.then(() => note(db, 'late')))))
      open()
      await expect(late).rejects.toThrow('has ended')
      await expect(note(kept, 'kept')).rejects.toThrow('has ended')
      await db.run(() => expect(note(kept, 'kept')).rejects.toThrow('has ended'))
      expect(await notesIn(db)).toEqual([])
    })

    test('transaction control, callbacks and cursors are refused with the remedy', async () => {
      await expect(db.query('begin')).rejects.toThrow("db.query() refuses 'begin'. Use db.run(work)")
      await db.run((tx) => expect(tx.query({ text: 'COMMIT' })).rejects.toThrow("refuses 'commit'"))
      expect(() => db.query('select 1', ignore as never)).toThrow('takes no callback')
      expect(() => db.query({ submit: ignore } as never)).toThrow('takes no cursor')
      await expect(db.query(undefined as never)).rejects.toThrow('takes text')
    })

    test('isolation is checked, and a run cannot join a weaker transaction', async () => {
      await expect(db.run(ignore, { isolation: 'x; commit' as never })).rejects.toThrow('isolation must be')
      await expect(db.run(ignore, { isolaton: 'serializable' } as never)).rejects.toThrow("Did you mean 'isolation'")
      const strict = () => db.run(() => 1, { isolation: 'repeatable read' })
      await expect(db.run(strict)).rejects.toThrow('cannot join a weaker transaction')
      expect(await db.run(strict, { isolation: 'serializable' })).toBe(1)
    })

    test('once runs for each later time, can be tried again, and takes any name', async () => {
      const name = `'); drop table notes; --`
      const at = (time: number, work = () => note(db, `${time}`)) => db.once(name, new Date(time), work)
      await expect(at(5, () => note(db, 'lost').then(() => fail('no')))).rejects.toThrow('no')
      expect([await at(5), await at(5), await at(4), await at(6)]).toEqual([true, false, false, true])
      expect(await db.run(() => db.once('other', new Date(1), ignore))).toBe(true)
      expect(await db.exclusive(name, () => notesIn(db))).toEqual(['5', '6'])
      await expect(db.once(name, new Date(NaN), ignore)).rejects.toThrow('takes a valid Date')
      await expect(db.exclusive('', ignore)).rejects.toThrow('takes a name and a function')
    })

    test('once opens a table in the first stored format', async () => {
      await db.query(`create table runnerbean_runs (name text primary key, at timestamptz not null);
        insert into runnerbean_runs values ('digest', '2030-01-01T00:00:00Z')`)
      expect(await db.once('digest', new Date('2030-01-01T00:00:00Z'), ignore)).toBe(false)
      expect(await db.once('digest', new Date('2030-01-01T00:00:00.001Z'), ignore)).toBe(true)
      const { rows } = await db.query('select name, at::text like $1 as moved from runnerbean_runs', ['%.001%'])
      expect(rows).toEqual([{ name: 'digest', moved: true }])
    })

    if (kind === 'PGlite' && !rollBack) {
      test('a separate run inside a transaction is refused at once', async () => {
        await expect(db.run(() => db.run(ignore, { separate: true }))).rejects.toThrow('PGlite has one')
      })
    } else {
      test('a separate run works inside a transaction, with its own afterCommit', async () => {
        const audit = () => (db.afterCommit(() => note(db, 'after')), note(db, 'audit'))
        expect(await db.run(() => db.run(audit, { separate: true }).then(() => notesIn(db)))).toEqual([
          'after',
          'audit',
        ])
      })
    }
  },
)

test('PGlite keeps a folder, has no pool, and reports a transaction that awaits a query from outside', async () => {
  const url = `pglite:${tempFolder()}/data/shop`
  const first = await startOn(url, { connectTimeout: '2s' })
  expect(first.db.pool).toBeUndefined()
  await first.db.query('create table notes (text text)')
  const outside = first.db.current()
  await expect(first.db.run(() => note(outside, 'stuck'))).rejects.toThrow(/used up.*PGlite has one connection/)
  // A value that cannot be sent makes the pool replace its connection.
  await expect(first.db.query('select $1::text', [{ n: 1n }])).rejects.toThrow('BigInt')
  await first.db.run(() => note(first.db, 'kept'))
  await first.context.close()
  expect(await notesIn((await startOn(url)).db)).toEqual(['kept'])
})
