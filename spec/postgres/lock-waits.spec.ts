/** What the holders and the waiters of locks do, on a server and behind PgBouncer. */
import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { asPool, type Postgres } from 'runnerbean/postgres'
import { fail, gate } from '../transactions/support.js'
import { rejection, startPgBouncer, startPostgres } from './own-servers.js'
import { freshSchema, note, notesIn, startOn, until, withServer } from './support.js'

jest.setTimeout(120_000)

const ignore = () => undefined

/** Takes a lock, and gives the function that lets it go. */
async function holding(take: (work: () => Promise<void>) => Promise<unknown>) {
  const [held, released] = [gate(), gate()]
  const running = take(() => (held.open(), released.opened))
  await held.opened
  return () => (released.open(), running)
}

withServer('locks', () => {
  // A concurrent index waits for every snapshot in its database, so these tests have a server to themselves.
  const urls = { 'a server': '', PgBouncer: '' }
  beforeAll(async () => {
    urls['a server'] = (await startPostgres()).url
    urls.PgBouncer = (await startPgBouncer(urls['a server'])).url
  })

  describe.each(['a server', 'PgBouncer'] as const)('on %s', (place) => {
    let one: Postgres, other: Postgres, name: string
    let logs: readonly { message: string }[]
    const count = async (from: string) => (await one.pool!.query(`select from ${from}`)).rowCount
    const heldLocks = () => count("pg_locks where locktype = 'advisory'")
    const isWaiting = () => logs.some(({ message }) => message === `Waiting for the lock '${name}'`)
    beforeAll(async () => {
      ;({ db: one } = await startOn(urls[place]))
      const second = await startOn(urls[place])
      ;[other, logs] = [second.db, second.context.logs]
      // So that the pooler has several sessions to hand out.
      await Promise.all([1, 2, 3, 4].map(() => one.query('select pg_sleep(0.2)')))
    })
    beforeEach(async () => {
      name = randomUUID()
      await one.query('drop table if exists notes; create table notes (text text primary key)')
    })
    afterEach(async () => expect(await heldLocks()).toBe(0))

    test.each(['read committed', 'serializable'] as const)(
      "each holder at %s sees the last one's writes",
      async (isolation) => {
        const add = (db: Postgres) =>
          db.exclusive(name, async () => note(db, `${await notesIn(db).then(({ length }) => sleep(5, length))}`), {
            isolation,
          })
        await Promise.all([one, other, one, other, one, other].map(add))
        expect(await notesIn(one)).toEqual(['0', '1', '2', '3', '4', '5'])
      },
    )

    test.each<[string, (db: Postgres, turn: number, work: () => unknown) => Promise<unknown>]>([
      ['exclusive', (db, _, work) => db.exclusive(name, work)],
      ['once', (db, turn, work) => db.once(name, new Date(turn), work)],
    ])('neither the holder nor a waiter of %s blocks a concurrent index', async (_, locked) => {
      let waiting!: Promise<unknown>
      await locked(one, 1, async () => {
        waiting = locked(other, 2, ignore)
        await sleep(300)
        await one.query('select from pg_class where relname = $1', ['notes'])
        await one.pool!.query('create index concurrently on notes (text)')
      })
      await waiting
      expect(await count("pg_index where indrelid = 'notes'::regclass and indisvalid")).toBe(2)
    })

    test.each(['outermost', 'nested'])('the wait of an %s run ends when its signal aborts', async (kind) => {
      const releases = [
        await holding((work) => one.exclusive(name, work)),
        await holding((work) => one.once(name, new Date(1), work)),
      ]
      const [controller, work] = [new AbortController(), jest.fn()]
      const { signal } = controller
      const wait = (call: () => Promise<unknown>) =>
        kind === 'outermost'
          ? rejection(call())
          : other.run(async () => {
              const reason = await rejection(other.run(call, { nested: true }))
              await note(other, randomUUID())
              return reason
            })
      const waits = [
        wait(() => other.exclusive(name, work, { signal })),
        wait(() => other.once(name, new Date(2), work, { signal })),
      ]
      await until(isWaiting)
      await sleep(100)
      controller.abort('enough')
      expect([await Promise.all(waits), work.mock.calls]).toEqual([['enough', 'enough'], []])
      for (const release of releases) await release()
    })

    test('rivals for a later time skip at once while one of them waits', async () => {
      const release = await holding((work) => one.once(name, new Date(1), work))
      const rivals = [one, other].map((db) => db.once(name, new Date(2), ignore))
      expect(await Promise.race(rivals)).toBe(false)
      await release()
      expect((await Promise.all(rivals)).sort()).toEqual([false, true])
    })

    test('a deadlock between inner runs is reported, also with a signal', async () => {
      const [both, { signal }] = [[gate(), gate()], new AbortController()]
      const cross = (db: Postgres, own: 0 | 1) =>
        db.exclusive(`${name} ${own}`, async () => {
          both[own]!.open()
          await both[1 - own]!.opened
          await db.exclusive(`${name} ${1 - own}`, ignore, { signal })
        })
      const ends = await Promise.allSettled([cross(one, 0), cross(other, 1)])
      expect(ends.filter(({ status }) => status === 'rejected')).toMatchObject([{ reason: { code: '40P01' } }])
    })

    test("a failed migration leaves no lock of its migrator's", async () => {
      const migrate = async () => (await asPool(one).query('select pg_advisory_lock(7)'), fail('bad migration'))
      await expect(one.exclusive(name, migrate)).rejects.toThrow('bad migration')
      expect(await heldLocks()).toBe(0)
    })
  })

  test.each([
    ['lock_timeout', '55P03'],
    ['statement_timeout', '57014'],
  ])('a wait that outlasts %s gets its error', async (setting, code) => {
    const { url, name } = await freshSchema(`-c ${setting}=1000`)
    const { db } = await startOn(url)
    const releases = [
      await holding((work) => db.exclusive(name, work)),
      await holding((work) => db.once(name, new Date(1), work)),
    ]
    const waits = [
      db.exclusive(name, ignore),
      db.run(() => db.exclusive(name, ignore)),
      db.once(name, new Date(2), ignore),
    ]
    expect(await Promise.all(waits.map(rejection))).toMatchObject([{ code }, { code }, { code }])
    for (const release of releases) await release()
  })

  test('waiters leave a small pooler a session for the holder', async () => {
    const { db } = await startOn((await startPgBouncer(urls['a server'], ['default_pool_size=3'])).url)
    const migrate = () => db.exclusive('small', () => sleep(200).then(() => db.pool!.query('select 1')))
    expect(await Promise.all([migrate(), migrate(), migrate()])).toMatchObject([1, 2, 3].map(() => ({ rowCount: 1 })))
  })

  test("locks exclude in pg's binary mode", async () => {
    const { url, name } = await freshSchema()
    const { db } = await startOn(`${url}&lock_timeout=300`)
    db.pool!.on('connect', (client) => Object.assign(client, { binary: true }))
    const releases = [
      await holding((work) => db.exclusive(name, work)),
      await holding((work) => db.once(name, new Date(1), work)),
    ]
    await expect(db.exclusive(name, ignore)).rejects.toMatchObject({ code: '55P03' })
    expect(await db.once(name, new Date(1), ignore)).toBe(false)
    for (const release of releases) await release()
  })

  test('a signal ends the wait of a joined run whose session has taken another role', async () => {
    const { url, name } = await freshSchema('-c role=pg_signal_backend')
    const { db, context } = await startOn(url)
    const [release, controller] = [await holding((work) => db.exclusive(name, work)), new AbortController()]
    const waiting = db.run(() => db.exclusive(name, ignore, { signal: controller.signal }))
    await until(() => context.logs.at(-1)?.message.startsWith('Waiting'))
    await sleep(100)
    controller.abort('enough')
    await expect(waiting).rejects.toBe('enough')
    await release()
  })

  test('a live holder outlasts the idle time-out, which stays on for it and for other runs', async () => {
    const { url, name } = await freshSchema('-c idle_in_transaction_session_timeout=1500')
    const { db } = await startOn(url)
    const limit = async () => (await db.query('show idle_in_transaction_session_timeout')).rows.flatMap(Object.values)
    const idle = () => sleep(3500).then(limit)
    const ends = [db.exclusive(name, idle), db.once(name, new Date(1), idle), rejection(db.run(idle))]
    expect(await Promise.all(ends)).toMatchObject([
      ['1500ms'],
      true,
      { message: expect.stringContaining('idle-in-transaction') },
    ])
  })

  test('once says that a time in the future keeps it from running', async () => {
    const { db, context } = await startOn((await freshSchema()).url)
    const tomorrow = new Date(Date.now() + 86_400_000)
    const warnings = () => context.logs.filter(({ level }) => level === 'warn').map(({ message }) => message)
    for (const at of [new Date(2), new Date(1), tomorrow, tomorrow]) await db.once('digest', at, ignore)
    expect(warnings()).toEqual([])
    for (const at of [new Date(), new Date()]) expect(await db.once('digest', at, ignore)).toBe(false)
    expect(warnings()).toEqual([expect.stringMatching(/once\('digest'\) is skipped until .*delete that name's row/)])
  })
})
