import { once } from 'node:events'
import { readdirSync, readFileSync } from 'node:fs'
import { type AddressInfo, createServer } from 'node:net'
import { join, relative, resolve } from 'node:path'
import { inventory } from '../../docs/examples/inventory/application'
import { launch, runNode } from '../support/child'
import { repository, tempFolder } from '../support/project'
import { example, fileOf, get, launchExample, portOf, SAMPLE_COUNTS, sampleLockfile, SLOW, untilReady } from './support'

jest.setTimeout(SLOW)

const STACK_FRAME = /^\s+at /m

describe('as a job', () => {
  test("npm start prints the licences of the project's own lock file, and nothing else", async () => {
    const env = { npm_config_update_notifier: 'false' }
    const { code, stdout, stderr } = await launch('npm', ['start', '--silent'], { cwd: repository, env }).ended
    const { packages } = JSON.parse(readFileSync(join(repository, 'package-lock.json'), 'utf8'))
    const installed = Object.keys(packages).filter((path) => path !== '')
    const idOf = (path) => `${packages[path].name ?? path.split('node_modules/').at(-1)}@${packages[path].version}`
    const count = (paths) => new Set(paths.map(idOf)).size
    const rows = stdout
      .trimEnd()
      .split('\n')
      .map((line) => line.split(/ {2,}/))

    expect({ code, stderr }).toMatchObject({ code: 0 })
    expect(rows[0]).toEqual(['Licence', 'Packages', 'Production'])
    expect(rows[1].slice(0, 2)).toEqual([
      'MIT',
      `${count(installed.filter((path) => packages[path].license === 'MIT'))}`,
    ])
    expect(rows.at(-1)).toEqual([
      'Total',
      `${count(installed)}`,
      `${count(installed.filter((path) => !packages[path].dev))}`,
    ])
    expect(stderr).toMatch(/Applied 2 migrations[^]*Loaded \d+ packages/)
  })

  test('a malformed lock file gives advice, no stack and code 65', async () => {
    const path = fileOf('{ "lockfileVersion": 3, ')
    const { code, stdout, stderr } = await launchExample(['-f', path]).ended
    expect(stderr).toContain(`Cannot load ${path}: it is not valid JSON`)
    expect(stderr).toContain('Name a package-lock.json with --lockfile')
    expect(stderr).not.toMatch(STACK_FRAME)
    expect({ code, stdout }).toEqual({ code: 65, stdout: '' })
  })

  test('PGlite in a folder keeps what load has stored', async () => {
    const env = { DB_URL: `pglite:${tempFolder()}` }
    expect(await launchExample(['load', sampleLockfile()], env).ended).toMatchObject({ code: 0, stdout: '' })
    expect(JSON.parse((await launchExample(['report', '--format=json'], env).ended).stdout)).toEqual(SAMPLE_COUNTS)
  })

  test('--help lists the commands and the options', async () => {
    const { code, stdout } = await launchExample(['--help']).ended
    expect(stdout).toMatch(/^ {2}load .*\n {2}report .*\(default\)\n {2}serve .*\n {2}worker .*\n {2}prune-now /m)
    expect(stdout).toMatch(/-f, --lockfile <value>[^]*--format <value>/)
    expect(code).toBe(0)
  })

  test.each([
    ['--format=xml', '--format must be one of'],
    ['load a.json b.json', 'inventory load [options] [lockfile]'],
  ])('%s gives code 2 before a database is opened', async (line, message) => {
    const { code, stderr } = await launchExample(line.split(' ')).ended
    expect(stderr).toContain(message)
    expect(stderr).not.toContain('Started inventory')
    expect(code).toBe(2)
  })

  test('a database that hangs up gives advice, no stack and no password', async () => {
    const server = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1')
    await once(server, 'listening')
    const DB_URL = `postgres://shop:hunter2@127.0.0.1:${(server.address() as AddressInfo).port}/shop`
    const { code, stderr } = await launchExample([], { DB_URL }).ended.finally(() => server.close())
    expect(stderr).toContain('Check that the server is running at the host and port in db.url')
    expect(stderr).not.toMatch(STACK_FRAME)
    expect(stderr).not.toContain('hunter2')
    expect(code).toBe(1)
  })
})

describe('as a worker', () => {
  test("it answers its probes, opens no API port, and needs none of the API's settings", async () => {
    // The API could neither listen on this port nor read this delay.
    const taken = createServer().listen(0, '127.0.0.1').unref()
    await once(taken, 'listening')
    const env = {
      SERVER_PORT: `${(taken.address() as AddressInfo).port}`,
      SERVER_SHUTDOWN_DELAY: 'nonsense',
      PROBES_PORT: '0',
    }
    const serve = await launchExample(['serve'], env).ended
    expect(serve).toMatchObject({ code: 1, stderr: expect.stringContaining('server.shutdown-delay') })

    const worker = launchExample(['worker'], env)
    const port = await portOf(worker)
    await untilReady(port)
    expect([(await get(port, '/livez')).status, (await get(port, '/licences')).status]).toEqual([200, 404])
    worker.child.kill('SIGTERM')
    const { code, stderr } = await worker.ended.finally(() => taken.close())
    expect(stderr.match(/listening on port/g)).toHaveLength(1)
    expect(stderr).not.toMatch(/Loaded|WARN/)
    expect(code).toBe(0)
  })
})

describe('the plan', () => {
  const quiet = inventory.properties({ logging: { level: { root: 'off' } } })

  async function runnersOf(application, env = {}) {
    const outcome = await application.plan({ env })
    if (outcome._tag === 'Left') throw outcome.left
    return outcome.right.runners.map(({ name }) => name)
  }

  test('has three runners, and no report in the web profile', async () => {
    expect(await runnersOf(quiet)).toEqual(['migrate', 'lockfile', 'report'])
    expect(await runnersOf(quiet.profiles('web'))).toEqual(['migrate', 'lockfile', 'web'])
  })

  test.each([
    ['DB_POOL_SIZE', 'db.pool-size'],
    ['DB_CONNECT_TIMEOUT', 'db.connect-timeout'],
    ['INVENTORY_PRUNE_CRON', 'cron'],
    ['APP_HEALTH_DATABASEANSWERS_TIMEOUT', 'app.health.db-health.timeout'],
    ['app.health.databaseAnswers.timeout', 'app.health.db-health.timeout'],
  ])('reads %s, as version 0.2.0 did', (variable, key) =>
    expect(runnersOf(quiet.profiles('web'), { [variable]: 'nonsense' })).rejects.toThrow(key),
  )

  test.each(['', 'mysql://shop:hunter2@127.0.0.1/shop'])('refuses db.url=%s without showing it', async (url) => {
    const refusal = runnersOf(quiet, { DB_URL: url })
    await expect(refusal).rejects.toThrow(/db\.url .*postgres:\/\//)
    await expect(refusal).rejects.not.toThrow('hunter2')
  })
})

describe('the source', () => {
  test('type-checks in strict mode against the built package', async () => {
    const { code, stdout } = await runNode([require.resolve('typescript/bin/tsc'), '--strict', '--project', example])
    expect({ code, stdout }).toEqual({ code: 0, stdout: '' })
  })

  test('reaches the library only by its published names', () => {
    const imports = readdirSync(example, { recursive: true, encoding: 'utf8' })
      .filter((file) => file.endsWith('.ts'))
      .flatMap((file) =>
        [...readFileSync(join(example, file), 'utf8').matchAll(/(?:from |import[ (])'([^']+)'/g)].map(([, name]) =>
          name.startsWith('.') ? `./${relative(example, resolve(example, file, '..', name))}` : name,
        ),
      )
    const outside = new Set(
      imports.filter((name) => !/^(node:|\.\/\w)/.test(name)).map((name) => name.replace(/^fp-ts\/.*/, 'fp-ts')),
    )
    expect([...outside].sort()).toEqual([
      'fp-ts',
      'io-ts',
      'pino',
      'runnerbean',
      'runnerbean/fp',
      'runnerbean/http',
      'runnerbean/postgres',
      'runnerbean/workers',
    ])
  })
})
