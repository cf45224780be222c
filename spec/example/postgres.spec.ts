/** Needs a real server: `.ci/with-postgres npm run test:slow`, or set TEST_DATABASE_URL. Each test has a schema of its own. */
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { type AddressInfo, connect, createServer, type Socket } from 'node:net'
import { join } from 'node:path'
import { pipeline } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import { Client } from 'pg'
import { get, launchExample, lockfileOf, portOf, SAMPLE_COUNTS, sampleLockfile, SLOW, untilReady } from './support'

jest.setTimeout(SLOW)

const serverUrl = process.env.TEST_DATABASE_URL
const withPostgres = serverUrl || process.env.CI ? describe : describe.skip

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
  const onLock = (call, name) => client.query(`select pg_${call}(hashtextextended($1, 0)) as result`, [name])
  const lock = (name) => onLock('advisory_lock', name)
  const unlock = (name) => onLock('advisory_unlock', name)
  async function untilOneWaitsFor(table) {
    while ((await count(`pg_locks where relation = '${table}'::regclass and not granted`)) === 0) await sleep(20)
  }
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
    await lock('migrate')
    await lock('load')
    const lockfile = sampleLockfile()
    const replicas = [replica(lockfile), replica(lockfile), replica(lockfile)]
    const ports = await Promise.all(replicas.map(portOf))
    const allWaitTo = (step) => Promise.all(replicas.map(({ printed }) => printed(new RegExp(`the lock '${step}'`))))
    await allWaitTo('migrate')
    const answers = await Promise.all(['/livez', '/readyz', '/licences'].map((path) => get(ports[0], path)))
    expect(answers.map(({ status }) => status)).toEqual([200, 503, 503])
    await unlock('migrate')
    await allWaitTo('load')

    // The winner is stopped in the middle of its load, where it must still have the lock to itself.
    await client.query('begin; lock table packages')
    await unlock('load')
    await untilOneWaitsFor('packages')
    const probe = await onLock('try_advisory_xact_lock_shared', 'load')
    await client.query('commit')
    expect(probe.rows).toEqual([{ result: false }])

    await Promise.all(ports.map(untilReady))
    for (const port of ports) expect(await get(port, '/licences')).toEqual({ status: 200, body: SAMPLE_COUNTS })
    expect([await count('migrations'), await count('loads'), await count('packages')]).toEqual([2, 1, 4])

    for (const { child } of replicas) child.kill('SIGTERM')
    const ends = await Promise.all(replicas.map(({ ended }) => ended))
    const logging = (text) => ends.filter(({ stderr }) => stderr.includes(text)).length
    expect(ends.map(({ code }) => code)).toEqual([0, 0, 0])
    expect(['Applied 2', 'Loaded 4', 'no licence for 1 of 4'].map(logging)).toEqual([1, 1, 1])
    expect(logging('is already loaded')).toBe(2)
  })

  test('another lock file replaces the data, and a missing one leaves it', async () => {
    expect(JSON.parse((await run('-f', sampleLockfile(), '--format=json').ended).stdout)).toEqual(SAMPLE_COUNTS)
    const other = await run('-f', lockfileOf({ 'node_modules/z': { license: 'ISC' } }), '--format=json').ended
    expect(JSON.parse(other.stdout)).toEqual([{ licence: 'ISC', packages: 1, production: 1 }])

    const missing = await run('--lockfile=absent.json').ended
    expect(missing.stderr).toMatch(/absent\.json: there is no such file/)
    expect(missing.code).toBe(65)
    expect([await count('loads'), await count('packages')]).toEqual([2, 1])
  })

  test('report and serve use what load has stored, and no command loads the default lock file', async () => {
    const load = await run('load', '-f', sampleLockfile()).ended
    expect(load).toMatchObject({ code: 0, stdout: '' })
    expect(load.stderr).not.toContain('listening')
    expect(JSON.parse((await run('report', '--format=json').ended).stdout)).toEqual(SAMPLE_COUNTS)
    const port = await portOf(run('serve', '--server.port=0'))
    await untilReady(port)
    expect((await get(port, '/licences')).body).toEqual(SAMPLE_COUNTS)
    expect(await count('loads')).toBe(1)

    expect((await run('--format', 'json').ended).stderr).toMatch(/Loaded \d+ packages from package-lock.json/)
  })

  test('a database that version 0.2.0 filled opens, and is read, pruned and loaded as before', async () => {
    await client.query(readFileSync(join(__dirname, 'database-0.2.0.sql'), 'utf8'))
    const report = await run('report', '--format=json').ended
    expect(JSON.parse(report.stdout)).toEqual(SAMPLE_COUNTS)
    expect(report.stderr).toContain('The schema is up to date')
    expect((await run('load', '-f', sampleLockfile()).ended).stderr).toContain('is already loaded')

    await client.query(`update loads set loaded_at = '2000-01-01'`)
    expect((await run('load', lockfileOf({ 'node_modules/z': {} })).ended).stderr).toContain('Loaded 1 packages')
    await run('serve', '--server.port=0', '--inventory.prune-cron=* * * * * *').printed(/Pruned 1 old loads/)
    expect([await count('migrations'), await count('loads'), await count('packages')]).toEqual([2, 1, 1])
  })

  test('report loads the default lock file into an empty database', async () => {
    const { stdout } = await run('report', '--format=json', `--inventory.lockfile=${sampleLockfile()}`).ended
    expect(JSON.parse(stdout)).toEqual(SAMPLE_COUNTS)
  })

  test('one of three replicas prunes for each time, and another takes over when it is killed', async () => {
    await run('load', '-f', sampleLockfile()).ended
    await client.query(`insert into loads (digest, loaded_at) values ('recent', now()), ('last', '2001-01-01')`)
    await client.query(`update loads set loaded_at = '2000-01-01' where id = 1`)
    // Whoever gets to prune is held in the middle of it.
    await client.query('begin; lock table loads in share mode')
    const holder = run('serve', '--server.port=0', '--inventory.prune-cron=* * * * * *')
    await untilOneWaitsFor('loads')
    const others = [1, 2].map(() => run('serve', '--server.port=0', '--inventory.prune-cron=* * * * * *'))
    await Promise.all(others.map(async (other) => untilReady(await portOf(other))))
    expect(await count(`pg_locks where relation = 'loads'::regclass and not granted`)).toBe(1)

    holder.child.kill('SIGKILL')
    await holder.ended
    await client.query('commit')
    await Promise.any(others.map(({ printed }) => printed(/Pruned 1 old loads/)))
    await Promise.any(others.map(({ printed }) => printed(/Another replica is pruning/)))
    expect((await client.query('select digest from loads order by id')).rows).toEqual([
      { digest: 'recent' },
      { digest: 'last' },
    ])
    for (const { child } of others) child.kill('SIGTERM')
    for (const { ended } of others) expect((await ended).code).toBe(0)
  })

  async function withAnOldLoad() {
    await run('load', sampleLockfile()).ended
    await client.query(`update loads set loaded_at = '2000-01-01'; insert into loads (digest) values ('last')`)
  }

  test('prune-now prunes once, opens no port, and exits', async () => {
    await withAnOldLoad()
    const { code, stderr } = await run('prune-now').ended
    expect(stderr).toContain('Pruned 1 old loads')
    expect(stderr).not.toMatch(/listening|Loaded|WARN/)
    expect([code, await count('loads')]).toEqual([0, 1])
  })

  test('on SIGTERM the worker is no longer ready, and finishes the run in progress', async () => {
    await withAnOldLoad()
    await client.query('begin; lock table loads in share mode')
    const worker = run('worker', '--probes.port=0', '--inventory.prune-cron=* * * * * *')
    const port = await portOf(worker)
    await untilReady(port)
    await untilOneWaitsFor('loads')
    worker.child.kill('SIGTERM')
    await worker.printed(/Closing inventory on SIGTERM/)
    expect([(await get(port, '/livez')).status, (await get(port, '/readyz')).status]).toEqual([200, 503])

    await client.query('commit')
    const { code, stderr } = await worker.ended
    expect(stderr).toMatch(/Closing inventory[^]*Pruned 1 old loads/)
    expect([code, await count('loads')]).toEqual([0, 1])
  })

  test('a signal ends a load that waits for its turn, and is no failure', async () => {
    await lock('load')
    const job = run('load', sampleLockfile())
    await job.printed(/Waiting for the lock 'load'/)
    job.child.kill('SIGTERM')
    const { code, stderr } = await job.ended
    expect(stderr).not.toMatch(/timed out|DbError/)
    expect(code).toBe(143)
  })

  test.each([
    ['the built-in logger', ['--logging.format=json', '--logging.level.inventory=debug']],
    ['pino', ['--log.pino=true', '--log.level=debug']],
  ])("with %s, each line of a request has that request's id", async (_, options) => {
    const server = run('serve', '--server.port=0', '-f', sampleLockfile(), ...options)
    const port = await portOf(server)
    await untilReady(port)
    const ask = (licence, signal?) => fetch(`http://127.0.0.1:${port}/packages?licence=${licence}`, { signal })
    const idOf = async (licence) => (await ask(licence)).headers.get('x-request-id')

    // The requests overlap, outnumber the pool's connections, and follow one whose client leaves.
    await client.query('begin; lock table packages')
    const leaving = new AbortController()
    const left = ask('left', leaving.signal).catch(() => undefined)
    await untilOneWaitsFor('packages')
    leaving.abort()
    await left
    const licences = [...'abcdefgh']
    const asked = Promise.all(licences.map(idOf))
    while ((await count(`pg_locks where relation = 'packages'::regclass and not granted`))! < 5) await sleep(20)
    await client.query('commit')
    const ids = await asked
    await client.query('drop table packages')
    const failed = await idOf('failed')
    server.child.kill('SIGTERM')

    const { code, stderr } = await server.ended
    const lines = stderr
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line))
    const linesOf = (id) => lines.filter(({ requestId }) => requestId === id)
    const served = (licence) => [{ licence }, { msg: 'Answered', url: `/packages?licence=${licence}`, status: 200 }]
    expect(ids.map(linesOf)).toMatchObject(licences.map(served))
    expect(linesOf(lines.find(({ licence }) => licence === 'left').requestId)).toMatchObject(served('left'))
    expect(linesOf(failed)).toMatchObject([{ err: { message: 'relation "packages" does not exist' } }, { status: 500 }])
    expect(linesOf(undefined).map(({ msg }) => msg)).toContain('Applied 2 migrations')
    expect(code).toBe(0)
  })

  test('a replica is live and not ready while it cannot reach the database', async () => {
    const url = new URL(DB_URL)
    const { hostname, port: postgresPort } = url
    const links = new Set<Socket>()
    let isDown = false
    const relay = createServer((socket) => {
      if (isDown) return void socket.destroy()
      links.add(socket)
      pipeline(socket, connect(Number(postgresPort || 5432), hostname), socket, () => links.delete(socket))
    })
    await once(relay.listen(0, '127.0.0.1').unref(), 'listening')
    url.host = `127.0.0.1:${(relay.address() as AddressInfo).port}`
    DB_URL = url.href
    const port = await portOf(replica(sampleLockfile()))
    await untilReady(port)

    isDown = true
    for (const socket of links) socket.destroy()
    const { status, body } = await get(port, '/readyz')
    expect([status, JSON.stringify(body)]).toEqual([503, expect.stringContaining('db.health')])
    expect((await get(port, '/livez')).status).toBe(200)

    isDown = false
    await untilReady(port)
    expect((await get(port, '/licences')).body).toEqual(SAMPLE_COUNTS)
    relay.close()
  })

  test('a signal ends the wait for a lock', async () => {
    await lock('migrate')
    const job = run()
    await job.printed(/Waiting for the lock/)
    job.child.kill('SIGTERM')
    const { code, stderr } = await job.ended
    expect(stderr).not.toContain('timed out')
    expect(code).toBe(143)
  })

  test('a replica outlives the loss of its idle connections', async () => {
    const server = replica(sampleLockfile())
    const port = await portOf(server)
    await untilReady(port)
    await cutConnections()
    await server.printed(/lost an idle connection/)
    expect(await get(port, '/licences')).toEqual({ status: 200, body: SAMPLE_COUNTS })
  })

  test('a connection lost in a transaction fails the runner, and is no uncaught error', async () => {
    await lock('migrate')
    const job = run()
    await job.printed(/Waiting for the lock/)
    await cutConnections()
    const { code, stderr } = await job.ended
    expect(stderr).toMatch(/'migrate'/)
    expect(stderr).not.toContain('uncaught')
    expect(code).toBe(1)
  })

  test('a load that fails half way leaves the old packages', async () => {
    await run('load', sampleLockfile()).ended
    await client.query('alter table loads add check (id = 1)')
    expect((await run('load', lockfileOf({ 'node_modules/z': {} })).ended).code).toBe(1)
    expect([await count('loads'), await count('packages')]).toEqual([1, 4])
  })
})
