/** Stored format 1. The plain SQL here is what release 0.3.0 sends, and must never change: it plays an older replica. */
import { gate } from '../transactions/support.js'
import { freshSchema, startOn, until, withServer } from './support.js'

const CREATE = 'create table runnerbean_runs (name text primary key, at timestamptz not null)'
const TRY_LOCK = 'select 1 where pg_try_advisory_xact_lock(hashtextextended($1, 0))'
const TRY_SESSION_LOCK = 'select 1 where pg_try_advisory_lock(hashtextextended($1, 0))'
const CLAIM = `insert into runnerbean_runs as runs (name, at)
select $1::text, $2::text::timestamptz
where not exists (select from runnerbean_runs where name = $1 and at >= $2::timestamptz)
  and pg_try_advisory_xact_lock(hashtextextended($2 || $1, 'runnerbean_runs'::regclass::oid::bigint))
on conflict (name) do update set at = excluded.at where runs.at < excluded.at`

const [FIRST, SECOND] = ['2020-01-01T00:00:00.000Z', '2020-01-01T00:00:00.001Z']

async function replicas() {
  const { url, name, admin, sessions } = await freshSchema()
  const old = async (text: string, ...values: string[]) => (await admin.query(text, values)).rowCount
  return { name, old, admin, sessions, ...(await startOn(url)) }
}

withServer.each(['read committed', 'serializable'] as const)('exclusive at %s', (isolation) => {
  test.each([
    [TRY_LOCK, 'commit'],
    [TRY_SESSION_LOCK, 'commit; select pg_advisory_unlock_all()'],
  ])('waits for an older replica that has sent %j', async (lock, unlock) => {
    const { name, old, db, context } = await replicas()
    await old('begin')
    expect(await old(lock, name)).toBe(1)
    const work = jest.fn()
    const waiting = db.exclusive(name, work, { isolation })
    await until(() => work.mock.calls.length > 0 || context.logs.at(-1)?.message.startsWith('Waiting'))
    expect(work).not.toHaveBeenCalled()
    await old(unlock)
    await waiting
  })

  test('keeps an older replica out until it has ended', async () => {
    const { name, old, db } = await replicas()
    const tries = async () => [await old(TRY_LOCK, name), await old(TRY_SESSION_LOCK, name)]
    expect(await db.exclusive(name, tries, { isolation })).toEqual([0, 0])
    expect(await tries()).toEqual([1, 1])
  })
})

withServer('once', () => {
  test('makes the table that an older replica would, and keeps that one from its time', async () => {
    const { old, admin, db, name } = await replicas()
    expect(
      await db.once('digest', new Date(FIRST), async () => expect(await old(CLAIM, 'digest', FIRST)).toBe(0)),
    ).toBe(true)
    expect([await old(CLAIM, 'digest', FIRST), await old(CLAIM, 'digest', SECOND)]).toEqual([0, 1])
    const columns = `select concat_ws(' ', column_name, data_type, is_nullable) as column from information_schema.columns
      where table_schema = $1 and table_name = 'runnerbean_runs' order by ordinal_position`
    expect((await admin.query(columns, [name])).rows).toEqual([
      { column: 'name text NO' },
      { column: 'at timestamp with time zone NO' },
    ])
  })

  test('skips the time that an older replica is running or has run, and waits with a later one', async () => {
    const { old, db, sessions } = await replicas()
    await old(CREATE)
    await old('begin')
    expect(await old(CLAIM, 'digest', FIRST)).toBe(1)
    const [work, released] = [jest.fn(), gate()]
    expect(await db.once('digest', new Date(FIRST), work)).toBe(false)
    const later = db.once('digest', new Date(SECOND), () => (work(), released.opened))
    const isWaiting = async () => (await sessions('wait_event_type')).some((row) => row.wait_event_type === 'Lock')
    await until(() => old('select pg_stat_clear_snapshot()').then(isWaiting))
    expect(work).not.toHaveBeenCalled()
    await old('commit')
    released.open()
    expect([await later, await db.once('digest', new Date(FIRST), work)]).toEqual([true, false])
  })

  test('uses a table that it finds further along the search path', async () => {
    const [own, shared] = [await freshSchema(), await freshSchema()]
    await shared.admin.query(CREATE)
    await shared.admin.query(CLAIM, ['digest', FIRST])
    const { db } = await startOn(own.url.replace(own.name, `${own.name},${shared.name}`))
    expect(await db.once('digest', new Date(FIRST), () => undefined)).toBe(false)
  })
})
