import { once } from 'node:events'
import { readdirSync, readFileSync } from 'node:fs'
import { type AddressInfo, createServer } from 'node:net'
import { join, relative, resolve } from 'node:path'
import { inventory } from '../../docs/examples/inventory/application'
import { launch, runNode } from '../support/child'
import { repository } from '../support/project'
import { example, fileOf, launchExample, launchTypeScript, ownDatabase, SLOW } from './support'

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
    expect(stderr).toMatch(/Applied 2 migrations[^]*Loaded \d+ packages[^]*Closed the embedded database/)
  })

  test('a malformed lock file gives advice, no stack and code 65, and the database is closed', async () => {
    const path = fileOf('{ "lockfileVersion": 3, ')
    const { code, stdout, stderr } = await launchTypeScript(join(__dirname, 'closing.fixture.ts'), ['-f', path]).ended
    expect(stderr).toContain(`Cannot load ${path}: it is not valid JSON`)
    expect(stderr).toContain('Name a package-lock.json with --lockfile')
    expect(stderr).not.toMatch(STACK_FRAME)
    expect({ code, stdout }).toEqual({ code: 65, stdout: 'closed: false\nclosed: true\n' })
  })

  test('--help lists the commands and the options', async () => {
    const { code, stdout } = await launchExample(['--help']).ended
    expect(stdout).toMatch(/^ {2}load .*\n {2}report .*\(default\)\n {2}serve /m)
    expect(stdout).toMatch(/-f, --lockfile <value>[^]*--format <value>/)
    expect(code).toBe(0)
  })

  test('a bad option gives code 2 before a database is opened', async () => {
    const { code, stderr } = await launchExample(['--format=xml']).ended
    expect(stderr).toContain('--format must be one of')
    expect(stderr).not.toContain('database')
    expect(code).toBe(2)
  })

  test('a database that hangs up gives advice, no stack and no password', async () => {
    const server = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1')
    await once(server, 'listening')
    const DB_URL = `postgres://shop:hunter2@127.0.0.1:${(server.address() as AddressInfo).port}/shop`
    const { code, stderr } = await launchExample([], { DB_URL }).ended.finally(() => server.close())
    expect(stderr).toContain('Start the server or correct db.url')
    expect(stderr).not.toMatch(STACK_FRAME)
    expect(stderr).not.toContain('hunter2')
    expect(code).toBe(1)
  })
})

describe('the plan', () => {
  const quiet = inventory.properties({ logging: { level: { root: 'off' } } })
  const DB_URL = 'postgres://127.0.0.1/shop'

  async function namesIn(application, env) {
    const outcome = await application.plan({ env })
    if (outcome._tag === 'Left') throw outcome.left
    const { beans, runners } = outcome.right
    const databases = beans.map(({ name }) => name).filter((name) => name.endsWith('Database'))
    return { databases, runners: runners.map(({ name }) => name) }
  }

  test('has PGlite and three runners by default', async () =>
    expect(await namesIn(quiet, {})).toEqual({
      databases: ['embeddedDatabase'],
      runners: ['migrate', 'lockfile', 'report'],
    }))

  test('has node-postgres with db.url, and no report in the web profile', async () =>
    expect(await namesIn(quiet.profiles('web'), { DB_URL })).toEqual({
      databases: ['postgresDatabase'],
      runners: ['migrate', 'lockfile', 'web'],
    }))

  test.each([{}, { DB_URL }])("has only the user's database, if there is one, with %j", async (env) =>
    expect((await namesIn(quiet.use(ownDatabase({ factory: () => ({}) })), env)).databases).toEqual(['ownDatabase']),
  )

  test.each(['', 'mysql://shop:hunter2@127.0.0.1/shop'])('refuses db.url=%s without showing it', async (url) => {
    const refusal = namesIn(quiet, { DB_URL: url })
    await expect(refusal).rejects.toThrow(/db\.url .*postgres:\/\/ URL/)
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
    const outside = new Set(imports.filter((name) => !/^(node:|\.\/\w)/.test(name)))
    expect([...outside].sort()).toEqual([
      '@electric-sql/pglite',
      'io-ts',
      'pg',
      'pino',
      'runnerbean',
      'runnerbean/http',
      'runnerbean/workers',
    ])
  })
})
