/** `readOnly`, `retries`, and what a run must leave behind or undo. */
import type { Postgres } from 'runnerbean/postgres'
import { fail, gate } from '../transactions/support.js'
import { rejection } from './own-servers.js'
import { freshSchema, key, note, notesIn, proxyTo, startOn, withServer } from './support.js'

const ignore = () => undefined
const raise = (db: Postgres, code: string) => db.query(`do $$ begin raise sqlstate '${code}'; end $$`)

withServer.each([false, true])('with rollBack %s', (rollBack) => {
  let db: Postgres
  beforeAll(async () => void ({ db } = await startOn((await freshSchema()).url, {}, rollBack ? { rollBack: key } : {})))
  beforeEach(() => db.query('truncate notes'))

  test('a read-only run cannot write, and cannot join a writable one', async () => {
    const readOnly = { readOnly: true }
    await expect(db.run(() => note(db, 'a'), readOnly)).rejects.toMatchObject({ code: '25006' })
    expect(await db.run(() => db.run(() => notesIn(db), readOnly), readOnly)).toEqual([])
    await expect(db.run(() => db.run(ignore, readOnly))).rejects.toThrow('cannot join a writable')
    await db.run(() => note(db, 'b'))
    expect(await notesIn(db)).toEqual(['b'])
  })

  test.each(['40001', '40P01'])(
    "a run is repeated after %s, whatever it throws, with the last one's calls",
    async (code) => {
      const called: number[] = []
      let attempts = 0
      const work = async () => {
        const own = ++attempts
        db.afterCommit(() => called.push(own))
        await note(db, 'a')
        if (own < 3) await raise(db, code).catch(() => own === 1 && fail('wrapped'))
        return own
      }
      expect([await db.exclusive('retried', work, { retries: 2 }), called, await notesIn(db)]).toEqual([3, [3], ['a']])
    },
  )

  test('a run is repeated only so often, and only after a conflict of its own', async () => {
    const attempts = async (work: () => unknown, around = (run: () => Promise<unknown>) => run()) => {
      const counted = jest.fn(work)
      await rejection(around(() => db.run(counted, { retries: 2 })))
      return counted.mock.calls.length
    }
    expect(await attempts(() => raise(db, '40001'))).toBe(3)
    expect(await attempts(() => raise(db, '23505'))).toBe(1)
    expect(await attempts(() => Promise.reject({ code: '40001' }))).toBe(1)
    expect(await attempts(() => raise(db, '40001'), db.run)).toBe(1)
    await expect(db.run(ignore, { retries: -1 })).rejects.toThrow('retries must be a whole number')
  })

  test.each(['rollback to savepoint a', 'ROLLBACK', 'select 1; abort'])('a refused %j undoes its run', async (text) => {
    const work = () => note(db, 'a').then(() => db.query(text).catch(ignore))
    await expect(db.run(work)).rejects.toThrow(/meant to be undone: db.query\(\) refuses/)
    expect(await notesIn(db)).toEqual([])
  })

  test.each<[string, unknown[]]>([
    ["set local app.tenant = 'acme'; set local time zone 'Asia/Tokyo'; SET LOCAL role pg_monitor", []],
    ["select set_config('app.tenant', $1, true), set_config('statement_timeout', '1h', true)", ['acme']],
    ['select set_config($1, $2, true)', ['app.tenant', 'acme']],
    ["select become('acme')", []],
  ])('what %j sets ends with its run', async (text, values) => {
    await db.query(`create or replace function become(who text) returns text language sql
      as $$ select set_config('app.user', who, true) $$`)
    const settings = async () => {
      const names = ['app.tenant', 'app.user', 'timezone', 'role', 'statement_timeout']
      const read = "select coalesce(current_setting(name, true), '') from unnest($1::text[]) as name"
      return (await db.query(read, [names])).rows
    }
    const before = await settings()
    expect(await db.run(() => db.run(() => db.query(text, values), { nested: true }).then(settings))).not.toEqual(
      before,
    )
    expect(await settings()).toEqual(before)
    await db.query(text, values)
    expect(await settings()).toEqual(before)
  })

  test('words that only look like a local setting change nothing', async () => {
    await db.query(`create or replace function unused() returns text language sql
      as $$ select set_config('app.unused', '1', true) -- Set local variables.
      $$`)
    await db.run(() => note(db, 'a').then(() => db.query("select 'Please set local time.'")))
    expect((await db.query("select current_setting('app.unused', true) as value")).rows).toEqual([{ value: null }])
  })

  test('what a run sets for the session lasts', async () => {
    await db.run(() => db.query("select set_config('app.region', 'eu', false); set app.plan = 'pro'"))
    const { rows } = await db.query("select current_setting('app.region') || current_setting('app.plan') as both")
    expect(rows).toEqual([{ both: 'eupro' }])
  })
})

withServer('retries', () => {
  test('let serializable runs that collide all succeed, also when it is the commit that fails', async () => {
    const { db } = await startOn((await freshSchema()).url)
    const haveRead = [gate(), gate(), gate()]
    const count = (own: (typeof haveRead)[0]) => async () => {
      const { length } = await notesIn(db)
      own.open()
      await Promise.all(haveRead.map(({ opened }) => opened))
      await note(db, `${length} ${Math.random()}`)
    }
    await Promise.all(haveRead.map((own) => db.run(count(own), { isolation: 'serializable', retries: 20 })))
    expect((await notesIn(db)).map((text) => parseInt(text as string))).toEqual([0, 1, 2])
  })

  test('never repeat a run whose commit is in doubt', async () => {
    const proxy = await proxyTo((await freshSchema()).url)
    const { db } = await startOn(proxy.url)
    proxy.loseAnswerTo(/commit/)
    const work = jest.fn(() => db.run(() => raise(db, '40001'), { nested: true }).catch(ignore))
    await expect(db.run(work, { retries: 3 })).rejects.toMatchObject({ code: '08007' })
    expect(work).toHaveBeenCalledTimes(1)
  })
})
