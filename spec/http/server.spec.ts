import { createServer } from 'node:net'
import { once } from 'node:events'
import { application, bean, builtins, constant, defineModule, lifecycle, listener, onProfile, runner } from 'runnerbean'
import { httpServer, webServerInitialized } from 'runnerbean/http'
import { startTest } from 'runnerbean/testing'
import { rejection, thrower } from '../support/wiring.js'
import { dial, get, hello, LOOPBACK, serve, startModule } from './serving.js'

const web = httpServer({ name: 'web', handler: () => hello })
const statusOf = async (port, path, options?) => (await get(port, path, options)).status

describe('httpServer', () => {
  it('gives an async handler factory just its own deps, whatever their names', async () => {
    const settings = constant({ name: 'greeting', value: 'hei' })
    const echo = httpServer({
      name: 'echo',
      deps: { settings, logger: settings },
      handler: async (deps) => (_, response) => response.end(JSON.stringify(deps)),
    })
    const { port } = await startModule({ beans: [echo, settings] })
    expect(JSON.parse((await get(port)).body)).toEqual({ settings: 'hei', logger: 'hei' })
  })

  it('listens after ordinary beans have started, and until before they stop', async () => {
    const ports = []
    const note = (_, { environment }) => ports.push(environment.get('local.server.port'))
    const worker = bean({
      name: 'worker',
      phase: 1_000_000,
      deps: { environment: builtins.environment },
      factory() {},
      start: note,
      stop: () => ports.push(server.port),
    })
    const { context, port } = await startModule({ beans: [web, worker] })
    const server = context.get(web)
    expect(server.port).toBe(port)
    await context.close()
    expect(ports).toEqual([undefined, undefined])
  })

  it('publishes webServerInitialized once it listens, before refreshed', async () => {
    const heard = []
    const { context, port } = await startModule({
      beans: [web],
      listeners: [
        listener({
          name: 'up',
          on: webServerInitialized,
          handle: async (payload) => heard.push(payload, (await get(payload.port)).body),
        }),
        listener({ name: 'refreshed', on: lifecycle.refreshed, handle: () => heard.push('refreshed') }),
      ],
    })
    expect(heard).toEqual([{ name: 'web', port, server: context.get(web).server }, 'hello', 'refreshed'])
  })

  it('stops listening when a listener of that event fails the start', async () => {
    let server
    const handle = (payload) => ((server = payload.server), Promise.reject(new Error('boom')))
    const listeners = [listener({ name: 'up', on: webServerInitialized, handle })]
    await expect(startModule({ beans: [web], listeners })).rejects.toThrow('boom')
    expect(server.listening).toBe(false)
  })

  it('brings nothing along when its condition fails', async () => {
    const off = httpServer({ name: 'off', when: onProfile('web'), handler: () => hello })
    const { context } = await startModule({ beans: [off] }, { properties: { server: { port: 'bad' } } })
    expect(context.plan.beans).toEqual([])
  })

  it('runs no handler factory when it is overridden', async () => {
    const broken = httpServer({ name: 'broken', handler: thrower(new Error('boom')) })
    const app = application('shop').use(defineModule({ name: 'shop', beans: [broken] }))
    await using context = await startTest(app.override(broken, { port: 1 }))
    expect(context.get(broken).port).toBe(1)
  })

  it('refuses a misspelt field, and a handler that is the request listener itself', async () => {
    expect(() => httpServer({ name: 'web', handler: () => hello, prefx: 'a' })).toThrow(/prefx.*prefix/s)
    const direct = httpServer({ name: 'web', handler: () => undefined })
    await expect(startModule({ beans: [direct] })).rejects.toThrow(/'web'.*handler must return a function/)
  })
})

describe('settings', () => {
  /** Builds the settings alone, so nothing listens. */
  async function bound(env, argv = []) {
    const settings = web.companions.find(({ name }) => name === 'web.settings')
    const app = application('shop').use(defineModule({ name: 'shop', beans: [web] }))
    await using context = await startTest(app, { only: [settings], env, argv })
    return context.get(settings)
  }

  it('default to port 8080 on every interface, no delay and the usual probes', async () => {
    expect(await bound({})).toEqual({ port: 8080, shutdownDelay: 0, livenessPath: '/livez', readinessPath: '/readyz' })
  })

  it('take the port from server.port, and else from PORT', async () => {
    expect((await bound({ PORT: '3000' })).port).toBe(3000)
    expect((await bound({ PORT: '3000', SERVER_PORT: '3001' })).port).toBe(3001)
    expect((await bound({ PORT: '3000' }, ['--server.port=3002'])).port).toBe(3002)
  })

  it('count an empty PORT as unset', async () => {
    expect(await bound({ PORT: '' })).not.toHaveProperty('port')
  })

  it('pick a free port for PORT=0, on server.host', async () => {
    const { context, port } = await startModule({ beans: [web] }, { env: { PORT: '0' }, defaults: {} })
    expect(context.get(web).server.address()).toMatchObject({ address: LOOPBACK, port })
    expect(port).not.toBe(8080)
  })

  it.each([
    [{ PORT: 'http' }, /server\.port must be a port from 0 to 65535, but is "http"/],
    [{ SERVER_PORT: '70000' }, /server\.port must be a port/],
    [{ SERVER_SHUTDOWN_DELAY: 'soon' }, /server\.shutdown-delay must be a duration/],
    [{ SERVER_KEEP_ALIVE_TIMEOUT: 'long' }, /server\.keep-alive-timeout must be a valid duration/],
    [{ SERVER_REQUEST_TIMEOUT: '-1s' }, /server\.request-timeout must be a valid duration/],
    [{ SERVER_LIVENESS_PATH: 'alive' }, /server\.liveness-path must be .*starts with \//],
  ])('refuse %j', async (env, message) => {
    await expect(bound(env)).rejects.toThrow(message)
  })
})

describe('timeouts', () => {
  it.each([
    [{}, 72],
    [{ 'keep-alive-timeout': '2m' }, 120],
  ])('keep a connection alive, with %j, for %d s', async (server, seconds) => {
    const client = await dial((await serve(hello, { properties: { server } })).port)
    client.socket.end('GET / HTTP/1.1\r\nhost: x\r\n\r\n')
    expect(await client.ended).toContain(`Keep-Alive: timeout=${seconds}\r\n`)
  })

  it('end a request whose body takes longer than server.request-timeout', async () => {
    const handler = (request, response) => request.resume().on('close', () => response.end())
    const client = await dial((await serve(handler, { properties: { server: { 'request-timeout': '200ms' } } })).port)
    client.socket.write('POST / HTTP/1.1\r\nhost: x\r\ncontent-length: 2\r\n\r\n1')
    expect(await client.ended).toMatch(/^HTTP\/1.1 408/)
  }, 10_000)
})

describe('two servers', () => {
  const admin = httpServer({ name: 'admin', prefix: 'admin', handler: () => (_, response) => response.end('admin') })

  it('have their own settings and ports', async () => {
    const properties = { admin: { host: LOOPBACK, port: 0, 'readiness-path': '/up' } }
    const { context, port } = await startModule({ beans: [web, admin] }, { properties })
    const adminPort = Number(context.environment.get('local.admin.port'))
    const answers = await Promise.all([get(port, '/up'), get(adminPort), get(adminPort, '/up')])
    expect(answers.map(({ body }) => body)).toEqual(['hello', 'admin', 'accepting\n'])
  })

  it('do not share PORT: the second must be given one', async () => {
    const options = { properties: { admin: { host: LOOPBACK } }, env: { PORT: '0' } }
    await expect(startModule({ beans: [web, admin] }, options)).rejects.toThrow(/admin\.port must be a port.*not set/)
  })

  it('name the setting of the one whose port is in use, and the other closes', async () => {
    const taken = createServer().listen(0, LOOPBACK)
    await once(taken, 'listening')
    const { port } = taken.address()
    const servers = []
    const listeners = [listener({ name: 'up', on: webServerInitialized, handle: ({ server }) => servers.push(server) })]
    const properties = { admin: { host: LOOPBACK, port } }
    const error = await rejection(startModule({ beans: [web, admin], listeners }, { properties }))
    taken.close()
    expect(error.message).toContain(`Port ${port} is already in use. Change admin.port.`)
    expect(servers.map((server) => server.listening)).toEqual([false])
  })
})

it.each([
  ['EACCES', 'server.port'],
  ['EADDRNOTAVAIL', 'server.host'],
])('blames %s on %s', async (code, setting) => {
  const refusing = bean({
    name: 'refusing',
    deps: { web },
    factory({ web: { server } }) {
      server.listen = () => (process.nextTick(() => server.emit('error', { code })), server)
    },
  })
  await expect(startModule({ beans: [web, refusing] })).rejects.toThrow(`(${code}). Change ${setting}.`)
})

describe('probes', () => {
  it('follow start-up and closing, while other requests are served throughout', async () => {
    const seen = {}
    const deps = { environment: builtins.environment }
    const probe =
      (moment) =>
      async (_, { environment }) => {
        const port = Number(environment.get('local.server.port'))
        seen[moment] = await Promise.all(['/livez', '/readyz', '/'].map((path) => statusOf(port, path)))
      }
    const { context } = await serve(hello, {
      runners: [runner({ name: 'migrate', deps, run: probe('runner') })],
      listeners: ['refreshed', 'closing'].map((name) =>
        listener({ name, on: lifecycle[name], deps, handle: probe(name) }),
      ),
    })
    await probe('ready')(undefined, context)
    await context.close()
    expect(seen).toEqual({
      refreshed: [503, 503, 200],
      runner: [200, 503, 200],
      ready: [200, 200, 200],
      closing: [200, 503, 200],
    })
  })

  it('follow availability.set()', async () => {
    const { context, port } = await serve(hello)
    await context.availability.set('refusing')
    expect([await statusOf(port, '/livez'), await statusOf(port, '/readyz')]).toEqual([200, 503])
    await context.availability.set('broken')
    expect(await get(port, '/livez')).toMatchObject({ status: 503, body: 'broken\n' })
  })

  it('answer GET and HEAD of the exact path, with any query', async () => {
    const { port } = await serve((_, response) => response.writeHead(404).end())
    expect(await get(port, '/readyz?verbose')).toMatchObject({ status: 200, headers: { 'cache-control': 'no-store' } })
    expect(await statusOf(port, '/readyz', { method: 'HEAD' })).toBe(200)
    expect(await statusOf(port, '/readyz', { method: 'POST' })).toBe(404)
    expect(await statusOf(port, '/readyz/more')).toBe(404)
  })

  it('can be moved, or turned off with an empty path', async () => {
    const { port } = await serve(hello, { properties: { server: { 'liveness-path': '/alive', 'readiness-path': '' } } })
    const answers = await Promise.all(['/alive', '/livez', '/readyz'].map((path) => get(port, path)))
    expect(answers.map(({ body }) => body)).toEqual(['live\n', 'hello', 'hello'])
  })
})

describe('context.stop() and start()', () => {
  it('drain and listen again, announcing the port each time', async () => {
    const ports = []
    const listeners = [listener({ name: 'up', on: webServerInitialized, handle: ({ port }) => ports.push(port) })]
    const { context, web, port } = await serve(hello, { listeners })
    await context.stop()
    expect(context.get(web).port).toBeUndefined()
    await context.start()
    const again = context.get(web).port
    expect(ports).toEqual([port, again])
    expect(context.environment.get('local.server.port')).toBe(String(again))
    expect((await get(again)).body).toBe('hello')
  })

  it('can be retried after a listener failed the restart', async () => {
    let starts = 0
    const handle = () => ++starts === 2 && Promise.reject(new Error('boom'))
    const { context, web } = await serve(hello, {
      listeners: [listener({ name: 'up', on: webServerInitialized, handle })],
    })
    await context.stop()
    await expect(context.start()).rejects.toThrow('boom')
    expect(context.get(web).port).toBeUndefined()
    await context.start()
    expect((await get(context.get(web).port)).body).toBe('hello')
  })
})
