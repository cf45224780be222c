/** Needs a real server: `.ci/with-postgres npm test`, or set TEST_DATABASE_URL. Each test has a schema of its own. */
import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { Client } from 'pg'
import { inventory } from '../../docs/examples/inventory/application'
import { Database } from '../../docs/examples/inventory/database/database'
import { LOCK_KEYS } from '../../docs/examples/inventory/database/locks'
import { get, launchExample, lockfileOf, portOf, SAMPLE_COUNTS, sampleLockfile, SLOW, untilReady } from './support'

jest.setTimeout(SLOW)

const serverUrl = process.env.TEST_DATABASE_URL
const withPostgres = serverUrl ? describe : describe.skip

withPostgres('with a Postgres server at TEST_DATABASE_URL', () => {
  let client: Client
  let schema: string
  let DB_URL: string
  let programs: ReturnType<typeof launchExample>[]

  beforeEach(async () => {
    programs = []
    schema = `inventory_${randomUUID().replaceAll('-', '')}`
    const url = new URL(serverUrl!)
    url.searchParams.set('options', `-c search_path=${schema}`)
    client = new Client({ connectionString: url.href })
    url.searchParams.set('application_name', schema)
    DB_URL = url.href
    await client.connect()
    await client.query(`create schema ${schema}`)
  })

  afterEach(async () => {
    for (const { child } of programs) child.kill('SIGKILL')
    await client.query(`drop schema ${schema} cascade`).finally(() => client.end())
  })

  function run(...args: string[]) {
    const program = launchExample(args, { DB_URL })
    programs.push(program)
    return program
  }

  const replica = (lockfile) => run('--app.profiles.active=web', '--server.port=0', `--lockfile=${lockfile}`)
  const count = async (table) => (await client.query(`select from ${table}`)).rowCount
  const lock = (key) => client.query('select pg_advisory_lock($1)', [key])
  const unlock = (key) => client.query('select pg_advisory_unlock($1)', [key])
  const cutConnections = () =>
    client.query('select pg_terminate_backend(pid) from pg_stat_activity where application_name = $1', [schema])

  const ISOLATIONS = ['read committed', 'repeatable read']

  test.each(ISOLATIONS)('three replicas migrate and load once, and all serve, with a default of %s', async (level) => {
    const url = new URL(DB_URL)
    url.searchParams.set(
      'options',
      `-c search_path=${schema} -c default_transaction_isolation=${level.replace(' ', '\\ ')}`,
    )
    DB_URL = url.href
    // The locks are held until all three wait for them, so that none is done before another has begun.
    await lock(LOCK_KEYS.migrate)
    await lock(LOCK_KEYS.load)
    const lockfile = sampleLockfile()
    const replicas = [replica(lockfile), replica(lockfile), replica(lockfile)]
    const ports = await Promise.all(replicas.map(portOf))
    const allWaitTo = (step) => Promise.all(replicas.map(({ printed }) => printed(new RegExp(`replica to ${step}`))))
    await allWaitTo('migrate')
    const answers = await Promise.all(['/livez', '/readyz', '/licences'].map((path) => get(ports[0], path)))
    expect(answers.map(({ status }) => status)).toEqual([200, 503, 503])
    await unlock(LOCK_KEYS.migrate)
    await allWaitTo('load')

    // The winner is stopped in the middle of its load, where it must still have the lock to itself.
    await client.query('begin; lock table packages')
    await unlock(LOCK_KEYS.load)
    while ((await count(`pg_locks where relation = 'packages'::regclass and not granted`)) === 0) await sleep(20)
    const probe = await client.query('select pg_try_advisory_xact_lock_shared($1) as free', [LOCK_KEYS.load])
    await client.query('commit')
    expect(probe.rows).toEqual([{ free: false }])

    await Promise.all(ports.map(untilReady))
    for (const port of ports) expect(await get(port, '/licences')).toEqual({ status: 200, body: SAMPLE_COUNTS })
    expect([await count('migrations'), await count('loads'), await count('packages')]).toEqual([2, 1, 4])

    for (const { child } of replicas) child.kill('SIGTERM')
    const ends = await Promise.all(replicas.map(({ ended }) => ended))
    const logging = (text) => ends.filter(({ stderr }) => stderr.includes(text)).length
    expect(ends.map(({ code }) => code)).toEqual([0, 0, 0])
    expect(['Applied 2', 'Loaded 4', 'no licence for 1 of 4'].map(logging)).toEqual([1, 1, 1])
    expect(['is already loaded', 'Closed the connection pool'].map(logging)).toEqual([2, 3])
  })

  test('another lock file replaces the data, and a missing one leaves it', async () => {
    expect(JSON.parse((await run('-f', sampleLockfile(), '--format=json').ended).stdout)).toEqual(SAMPLE_COUNTS)
    const other = await run('-f', lockfileOf({ 'node_modules/z': { license: 'ISC' } }), '--format=json').ended
    expect(JSON.parse(other.stdout)).toEqual([{ licence: 'ISC', packages: 1, production: 1 }])

    const missing = await run('--lockfile=absent.json').ended
    expect(missing.stderr).toMatch(/Closed the connection pool[^]*absent\.json: there is no such file/)
    expect(missing.code).toBe(65)
    expect([await count('loads'), await count('packages')]).toEqual([2, 1])
  })

  test('a signal ends the wait for a lock', async () => {
    await lock(LOCK_KEYS.migrate)
    const job = run()
    await job.printed(/Waiting for another replica/)
    job.child.kill('SIGTERM')
    const { code, stderr } = await job.ended
    expect(stderr).toContain('Closed the connection pool')
    expect(stderr).not.toContain('timed out')
    expect(code).toBe(143)
  })

  test('a replica outlives the loss of its idle connections', async () => {
    const server = replica(sampleLockfile())
    const port = await portOf(server)
    await untilReady(port)
    await cutConnections()
    await server.printed(/Lost an idle database connection/)
    expect(await get(port, '/licences')).toEqual({ status: 200, body: SAMPLE_COUNTS })
  })

  test('a connection lost in a transaction fails the runner, and is no uncaught error', async () => {
    await lock(LOCK_KEYS.migrate)
    const job = run()
    await job.printed(/Waiting for another replica/)
    await cutConnections()
    const { code, stderr } = await job.ended
    expect(stderr).toMatch(/Closed the connection pool[^]*'migrate'/)
    expect(stderr).not.toContain('uncaught')
    expect(code).toBe(1)
  })

  test('a transaction that fails is rolled back', async () => {
    const env = { DB_URL, SERVER_PORT: '0', LOGGING_LEVEL_ROOT: 'off' }
    const context = await inventory.profiles('web').start({ argv: ['-f', sampleLockfile()], env })
    try {
      const database = context.get(Database)
      const failing = database.transaction(async (sql) => {
        await sql.query('delete from packages')
        throw new Error('Changed my mind')
      })
      await expect(failing).rejects.toThrow('Changed my mind')
      expect((await database.query('select name from packages')).rows).toHaveLength(4)
    } finally {
      await context.close()
    }
  })
})
