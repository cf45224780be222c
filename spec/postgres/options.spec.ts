/** pg's own options, the URL, and the start, on a server that has TLS. */
import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { type AddressInfo, createServer } from 'node:net'
import { join } from 'node:path'
import { inspect } from 'node:util'
import * as t from 'io-ts'
import { application, bean, createContext, defineModule, settings, token } from 'runnerbean'
import { postgres } from 'runnerbean/postgres'
import { checkWiring, startTest, type TestOptions } from 'runnerbean/testing'
import { launchNode } from '../support/child.js'
import { repository, tempFolder } from '../support/project.js'
import { fail } from '../transactions/support.js'
import { rejection, startMovableAddress, startPostgres } from './own-servers.js'
import { appOn, key, startOn, withServer } from './support.js'

jest.setTimeout(180_000)

const shown = (value: unknown) => inspect(value, { depth: 12 })
const warningsIn = ({ logs }: { logs: readonly { level: string; message: string }[] }) =>
  logs.filter(({ level }) => level === 'warn').map(({ message }) => message)

async function startWith(options: unknown, db: object = {}, more: TestOptions = {}) {
  const own = postgres({ name: 'db', options: async () => options as object })
  const context = await startTest(
    application('shop')
      .use(defineModule({ name: 'shop', beans: [own] }))
      .properties({ db }),
    more,
  )
  const ask = async (text: string) => Object.values((await context.get(own).query(text)).rows[0]!)
  return Object.assign(context, { db: context.get(own), ask })
}

test.each<[unknown, string | undefined, RegExp]>([
  [{ max: 5 }, 'pglite:', /cannot have max. Set db.pool-size/],
  [{ connectionTimeoutMillis: 5 }, 'pglite:', /Set db.connect-timeout/],
  [{ connectionString: 'postgres://ann:hunter2@127.0.0.1' }, undefined, /Set db.url/],
  [{ Client: class {} }, 'pglite:', /onConnect/],
  ['postgres://ann:hunter2@127.0.0.1', undefined, /must be an object/],
  [{ password: ['hunter2'] }, 'pglite:', /call reveal\(\)/],
  [{ ssl: 'require' }, 'pglite:', /text as their ssl/],
  [{ ssl: { checkServerIdentity() {} } }, 'postgres://127.0.0.1:1/shop?sslmode=verify-full', /weaker than db.url/],
  [{ password: 'hunter2' }, undefined, /name no host, and db.url is not set/],
  [{ host: '127.0.0.1' }, 'postgres://127.0.0.1:1/shop', /name a host, and so does db.url/],
  [{ host: '127.0.0.1' }, 'postgres:///shop?host=/nowhere', /name a host, and so does db.url/],
  [{ ssl: false }, 'postgres://127.0.0.1:1/shop?sslmode=no-verify', /weaker than db.url/],
  [{ ssl: { rejectUnauthorized: false } }, 'postgres://127.0.0.1:1/shop?sslmode=verify-full', /weaker than db.url/],
])('the options %p with the URL %p are refused', async (options, url, advice) => {
  const error = await rejection(startWith(options, { url }))
  expect(error.message).toMatch(advice)
  expect(shown(error)).not.toContain('hunter2')
})

test('the deps of options count in the wiring check', async () => {
  const db = postgres({ name: 'db', deps: { host: token('Host').of<string>() }, options: ({ host }) => ({ host }) })
  await expect(checkWiring(application('shop').use(defineModule({ name: 'shop', beans: [db] })))).rejects.toThrow(
    'Host',
  )
})

test('the report of a missing URL says how to take DATABASE_URL, and that works', async () => {
  const app = application('shop').use(defineModule({ name: 'shop', beans: [key] }))
  const env = { DATABASE_URL: 'postgres://127.0.0.1/shop' }
  await expect(checkWiring(app, { env })).rejects.toThrow('${DATABASE_URL}')
  await checkWiring(app.defaults({ 'db.url': '${DATABASE_URL}' }), { env })
})

test('a server that answers, and then breaks off the TLS handshake, is not taken for one that is down', async () => {
  const server = createServer((socket) => socket.once('data', () => socket.once('data', () => socket.end()).write('S')))
  await once(server.listen(0, '127.0.0.1').unref(), 'listening')
  const url = `postgres://127.0.0.1:${(server.address() as AddressInfo).port}/shop?sslmode=verify-full`
  await expect(startOn(url).finally(() => server.close())).rejects.toThrow('Check the TLS settings in db.url')
})

withServer('a server with TLS', () => {
  let server: { url: string; port: number; folder: string; crash(): Promise<void>; restart(): Promise<void> }
  let password: string, certificate: string, named: string
  const IS_ENCRYPTED = 'select ssl from pg_stat_ssl where pid = pg_backend_pid()'
  beforeAll(async () => {
    server = await startPostgres({ tls: true })
    password = new URL(server.url).password
    certificate = join(server.folder, 'server.crt')
    named = server.url.replace('127.0.0.1', 'localhost')
  })

  test('is reached by options alone, with a private CA and a password that is asked for each connection', async () => {
    const token = jest.fn(async () => password)
    const ssl = { ca: readFileSync(certificate) }
    const options = { host: 'localhost', port: server.port, user: 'test', database: 'postgres', password: token, ssl }
    await using context = await startWith({ ...options, maxUses: 1, application_name: undefined })
    expect([await context.ask(IS_ENCRYPTED), await context.ask(IS_ENCRYPTED)]).toEqual([[true], [true]])
    expect(token).toHaveBeenCalledTimes(3)
  })

  test('is reached with options that outrank the URL, and keep the rest of it', async () => {
    const url = `${named.replace(password, 'wrong')}?sslmode=verify-full&sslrootcert=${certificate}&application_name=url&statement_timeout=9000`
    await using context = await startWith(
      { password, application_name: 'own', user: undefined, ssl: { minVersion: 'TLSv1.3' } },
      { url },
    )
    expect(
      await context.ask(
        `select current_setting('application_name') as a, current_setting('statement_timeout') as b, (${IS_ENCRYPTED})`,
      ),
    ).toEqual(['own', '9s', true])
    await context.db.run((tx) => expect(shown([tx, context.db, context.logs])).not.toContain(password))
  })

  test.each([
    ['ssl=false', () => `${server.url}?ssl=false`],
    ['a final newline', () => `${server.url}\r\n`],
    [
      'a socket and a password',
      () => `postgresql://test:${password}@/postgres?host=${server.folder}&port=${server.port}`,
    ],
  ])('is reached by a URL with %s', async (_, url) => {
    const { db, context } = await startOn(url())
    expect([(await db.query('select 1 as n')).rows, warningsIn(context)]).toEqual([[{ n: 1 }], []])
  })

  test.each<[string, () => string, object, RegExp]>([
    ['an unknown CA', () => `${named}?sslmode=verify-full`, {}, /self.signed.*\n.*private CA/],
    ['another name', () => `${server.url}?sslmode=verify-full&sslrootcert=${certificate}`, {}, /ssl\.servername/],
    ['a missing file', () => `${named}?sslmode=verify-full&sslrootcert=none.pem`, {}, /none\.pem.*\n.*Check the files/],
    ['a key that is none', () => named, { ssl: { key: 'junk', cert: 'junk' } }, /PEM.*\n.*Check the TLS settings/],
    ['no password', () => server.url.replace(`:${password}`, ''), {}, /asks for a password/],
    ['a password that fails', () => server.url, { password: () => fail('no token') }, /password function.*no token/],
    [
      'a password that hangs',
      () => server.url,
      { password: () => new Promise(() => 0) },
      /password function.*\n.*connect-timeout/,
    ],
    ['an onConnect that fails', () => server.url, { onConnect: () => fail('no role') }, /onConnect function.*no role/],
    [
      'an onConnect that hangs',
      () => server.url,
      { onConnect: () => new Promise(() => 0) },
      /onConnect function.*\n.*connect-timeout/,
    ],
  ])(
    'with %s fails the start, without waiting for the server, and gives fitting advice',
    async (_, url, options, advice) => {
      const error = await rejection(startWith(options, { url: url(), connectTimeout: '3s', waitForServer: '1h' }))
      expect(error.message).toMatch(advice)
      expect(error.message).not.toContain('server is running')
      expect(shown(error)).not.toContain(password)
    },
  )

  test('sets each connection up in onConnect, outside the transaction that has caused it', async () => {
    const places: unknown[] = []
    let current = (): unknown => 'the start'
    const onConnect = (client: { query(text: string): unknown }) => (
      places.push(current()),
      client.query("set time zone 'Asia/Tokyo'")
    )
    await using context = await startWith({ onConnect }, { url: server.url })
    const { db, ask } = context
    current = db.current
    const zones = await db.run(() =>
      Promise.all([ask('show timezone'), db.run(() => ask('show timezone'), { separate: true })]),
    )
    expect(zones.flat()).toEqual(['Asia/Tokyo', 'Asia/Tokyo'])
    expect(places).toHaveLength(2)
    expect(places[1]).toBe(db.current())
  })

  test("tells a late listener of the pool's connections", async () => {
    const { db } = await startOn(server.url)
    db.pool!.on('connect', (client) => void client.query("set time zone 'Asia/Tokyo'"))
    const zone = () => db.query("select current_setting('timezone') as zone from pg_sleep(0.1)")
    expect((await Promise.all([zone(), zone()])).map(({ rows }) => rows[0]!.zone)).toEqual(['Asia/Tokyo', 'Asia/Tokyo'])
  })

  test('tells a late listener of a connection that is in use once its work has ended', async () => {
    const { db } = await startOn(server.url, { poolSize: 1 })
    const zone = async () => (await db.query("select current_setting('timezone') as zone")).rows[0]!.zone
    const listen = () => db.pool!.on('connect', (client) => void client.query("set time zone 'Asia/Tokyo'"))
    expect(await db.run(() => (listen(), zone()))).not.toBe('Asia/Tokyo')
    expect(await zone()).toBe('Asia/Tokyo')
  })

  test.each<[string, Record<string, string>, RegExp]>([
    ['?schema=staging', {}, /parameter schema.*search_path/],
    ['?target_session_attrs=read-write', {}, /parameter target_session_attrs.*options/],
    ['?connection_limit=3', {}, /Set db.pool-size/],
    ['', { DB_SSL: 'true' }, /DB_SSL.*no effect.*Give ssl in postgres\(\{ name: 'db', options \}\)/],
    ['', { DB_SSL: '1', DB_HOST: '127.0.0.1', DB_PORT: 'tcp://127.0.0.1:1' }, /DB_SSL.*no effect/],
    ['', { DB_SSL_MODE: 'require' }, /DB_SSL_MODE.*Give ssl/],
    ['', { DB_PASSWORD: 'hunter2' }, /^(?!.*hunter2).*DB_PASSWORD.*Give password/],
    ['', { DB_PASSWORD: 'postgres' }, /DB_PASSWORD.*Give password/],
    ['', { DB_SCHEMA: 'test', DB_USER: 'test', DB_NAME: 'postgres' }, /DB_SCHEMA.*search_path/],
    ['?sslmode=disable', { DB_USER: 'postgres', DB_SSL_MODE: 'disable' }, /DB_USER.*Give user/],
    ['', { DB_SSL_ENABLED: 'true' }, /DB_SSL_ENABLED.*Give ssl/],
    ['', { DB_POOL_MAX: '3', DB_POOL_SIZE: '3', DB_CONNECT_TIMEOUT: '9s' }, /DB_POOL_MAX.*Set db.pool-size/],
    ['', { PGSSLMODE: 'verify-full' }, /PGSSLMODE.*process\.env alone/],
    ['', { PGSSLROOTCERT: 'ca.pem' }, /PGSSLROOTCERT.*pg does not read it/],
  ])('warns that %j with %j is not honoured', async (query, env, warning) => {
    expect(warningsIn((await startOn(server.url + query, {}, { env })).context)).toEqual([
      expect.stringMatching(warning),
    ])
  })

  test('warns of binary in the URL, which leaves the results as they are', async () => {
    const { db, context } = await startOn(`${server.url}?binary=false`)
    expect((await db.query('select $1::jsonb as value', [{ a: 1 }])).rows).toEqual([{ value: { a: 1 } }])
    expect(warningsIn(context)).toEqual([expect.stringContaining('parameter binary')])
  })

  test('warns of PGSSLMODE in an imported .env file', async () => {
    const cwd = tempFolder()
    writeFileSync(join(cwd, '.env'), 'PGSSLMODE=verify-full\n')
    await using context = await startTest(appOn(server.url).defaults({ 'app.config.import': '.env' }), { cwd })
    expect(warningsIn(context)).toEqual([expect.stringContaining('PGSSLMODE')])
  })

  test('does not warn of what a placeholder, another bean or the options have taken', async () => {
    const config = settings({ name: 'config', prefix: 'db', codec: t.type({ schema: t.string }) })
    const user = bean({ name: 'user', deps: { config }, factory: () => 0 })
    const db = postgres({ name: 'db', options: () => ({ ssl: false }) })
    const app = application('shop').use(defineModule({ name: 'shop', beans: [db, config, user] }))
    const env = {
      DB_URL: `${server.url.replace(password, '${DB_PASSWORD}')}?schema=public`,
      DB_PASSWORD: password,
      DB_SCHEMA: 'own',
      DB_SSL: 'false',
    }
    await using context = await startTest(app, { env })
    expect(warningsIn(context)).toEqual([])
  })

  test('is waited for while it is down, until it is back or the time is up', async () => {
    await server.crash()
    await expect(startOn(server.url, { waitForServer: 300 })).rejects.toThrow('Check that the server is running')
    let restarting: Promise<void> | undefined
    const info = jest.fn((_: unknown) => void (restarting ??= server.restart()))
    const logger = { trace() {}, debug() {}, info, warn() {}, error() {}, fatal() {}, child: () => logger }
    const properties = { db: { url: server.url, waitForServer: '2m' } }
    await using context = await createContext(defineModule({ name: 'shop', beans: [key] }), { properties, logger })
    await restarting
    expect(String(info.mock.calls)).toMatch(/Waiting up to db.wait-for-server.*ECONNREFUSED/)
    expect((await context.get(key).query('select 1')).rowCount).toBe(1)
  })

  test('is no longer waited for after SIGTERM', async () => {
    const gone = await startMovableAddress(server.url)
    gone.moveTo('postgres://127.0.0.1:1')
    const source = `const { application, defineModule } = require('runnerbean')
      const db = require('runnerbean/postgres').postgres({ name: 'db' })
      application('shop').use(defineModule({ name: 'shop', beans: [db] })).main()`
    const program = launchNode(['-e', source], { cwd: repository, env: { DB_URL: gone.url, DB_WAIT_FOR_SERVER: '1h' } })
    await program.printed(/Waiting up to/)
    program.child.kill('SIGTERM')
    expect((await program.ended).stderr).toContain("aborted by SIGTERM during the database 'db'")
  })
})

test('with PGlite, only onConnect and types apply', async () => {
  const types = { getTypeParser: () => (text: string) => `<${text}>` }
  const onConnect = (client: { query(text: string): unknown }) => client.query("set time zone 'Asia/Tokyo'")
  await using context = await startWith({ host: 'unused.invalid', ssl: true, types, onConnect }, { url: 'pglite:\n' })
  expect(await context.ask('show timezone')).toEqual(['<Asia/Tokyo>'])
  expect(await context.db.exclusive('lock', () => context.db.once('run', new Date(), () => 0))).toBe(true)
})
