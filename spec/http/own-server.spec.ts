import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { createSecureServer } from 'node:http2'
import { createServer as createTlsServer } from 'node:https'
import { join } from 'node:path'
import { connect } from 'node:tls'
import websocket from '@fastify/websocket'
import fastify from 'fastify'
import { bean, listener } from 'runnerbean'
import { httpRequest, httpServer, requestScope, webServerDraining } from 'runnerbean/http'
import { Server as SocketServer } from 'socket.io'
import { io as connectTo } from 'socket.io-client'
import WebSocket from 'ws'
import { tempFolder } from '../support/project.js'
import { gate } from '../support/wiring.js'
import { dial, get, hello, LOOPBACK, startModule, stopTimeout, until } from './serving.js'

const properties = stopTimeout('5s')

describe('httpServer({ server })', () => {
  it('takes one of handler and server', () => {
    expect(() => httpServer({ name: 'web' })).toThrow(/'web': handler is missing.*server/)
    expect(() => httpServer({ name: 'web', handler: () => hello, server: createServer })).toThrow(/'web'.*both/)
    expect(() => httpServer({ name: 'web', server: createServer() })).toThrow(/'web': server must be a function/)
  })

  it.each([
    ['a request listener', () => hello, 'as handler instead'],
    ['a Fastify instance', () => fastify(), 'return app.server'],
    ['an HTTP/2 server', () => createSecureServer(), 'HTTP/2 is not supported'],
    [
      'a server that listens',
      () =>
        new Promise((resolve) =>
          createServer().listen(0, LOOPBACK, function () {
            resolve(this)
          }),
        ),
      'Leave listen()',
    ],
  ])('refuses %s', async (_, server, remedy) => {
    await expect(startModule({ beans: [httpServer({ name: 'web', server })] })).rejects.toThrow(remedy)
  })

  it('leaves its timeouts alone, but for one that is set', async () => {
    const server = createServer({ keepAliveTimeout: 1234, requestTimeout: 4321 })
    const beans = [httpServer({ name: 'web', server: () => server })]
    await startModule({ beans }, { properties: { server: { 'request-timeout': '9s' } } })
    expect([server.keepAliveTimeout, server.requestTimeout]).toEqual([1234, 9000])
  })

  it('can serve one context after another', async () => {
    const server = createServer((request, response) => response.end(requestScope(request).get(httpRequest).url))
    for (const path of ['/first', '/second']) {
      const { context, port } = await startModule({ beans: [httpServer({ name: 'web', server: () => server })] })
      expect([(await get(port, path)).body, (await get(port, '/readyz')).status]).toEqual([path, 200])
      await context.close()
    }
  })
})

describe("Fastify's own server", () => {
  async function start(options = {}) {
    const [trace, arrived, release] = [[], gate(), gate()]
    const app = fastify(options)
    await app.register(websocket)
    app.addHook('preClose', async () => void trace.push(`preClose, listening: ${app.server.listening}`))
    app.addHook('onClose', async () => void trace.push('onClose'))
    app.addHook('onRequest', async (request) => void requestScope(request.raw).get(visit))
    app.get('/echo', { websocket: true }, (socket) => socket.on('message', (data) => socket.send(data)))
    app.get('/slow', async () => (arrived.open(), await release.promise, trace.push('answered'), 'slow'))
    await app.ready()
    const visit = bean({
      name: 'visit',
      scope: 'scoped',
      deps: { request: httpRequest },
      factory: ({ request }) => request.url,
      destroy: (url) => void closed.push(url),
    })
    const closed = []
    const beans = [httpServer({ name: 'web', server: () => app.server }), visit]
    const listeners = [listener({ name: 'closeFastify', on: webServerDraining, handle: () => app.close() })]
    return { ...(await startModule({ beans, listeners }, { properties })), trace, closed, arrived, release }
  }

  it('serves a WebSocket route in a scope, and runs preClose as the drain begins', async () => {
    const { context, port, trace, closed, arrived, release, logged } = await start()
    const socket = new WebSocket(`ws://${LOOPBACK}:${port}/echo`)
    await once(socket, 'open')
    socket.send('ping')
    expect(String((await once(socket, 'message'))[0])).toBe('ping')
    const slow = get(port, '/slow')
    await arrived.promise
    expect(closed).toEqual([])
    const closing = context.close()
    await once(socket, 'close')
    release.open()
    await closing
    expect((await slow).body).toBe('slow')
    expect(trace).toEqual(['preClose, listening: false', 'answered', 'onClose'])
    expect(closed.toSorted()).toEqual(['/echo', '/slow'])
    expect(logged).toEqual([])
  })

  it.each([
    [false, 'HTTP/1.1 404'],
    [true, 'HTTP/1.1 503'],
  ])('with return503OnClosing: %s, answers a request in the drain with %s', async (return503OnClosing, status) => {
    const { context, port, trace } = await start({ return503OnClosing })
    const client = await dial(port)
    client.socket.write('GET /none HTTP/1.1\r\n')
    await get(port, '/livez')
    const closing = context.close()
    await until(() => trace.length > 0)
    client.socket.write('host: x\r\n\r\n')
    expect(await client.ended).toContain(status)
    await closing
  })

  it('keeps its timeouts', async () => {
    const { port } = await start({ keepAliveTimeout: 9000, connectionTimeout: 500 })
    const [served, silent] = [await dial(port), await dial(port)]
    served.socket.end('GET /none HTTP/1.1\r\nhost: x\r\n\r\n')
    expect(await served.ended).toContain('Keep-Alive: timeout=9')
    expect(await silent.ended).toBe('')
  })
})

describe.each(['before', 'after'])('socket.io, attached %s the server is handed over', (moment) => {
  async function start(transport) {
    const io = new SocketServer()
    io.on('connection', (socket) => socket.on('echo', (text, reply) => reply(text)))
    const attached = (server) => (io.attach(server), server)
    const server = () => (moment === 'before' ? attached(createServer(hello)) : createServer(hello))
    const web = httpServer({ name: 'web', server })
    const late = bean({ name: 'late', deps: { web }, factory: ({ web }) => moment === 'after' && attached(web.server) })
    const listeners = [listener({ name: 'bye', on: webServerDraining, handle: () => void io.engine.close() })]
    const started = await startModule({ beans: [web, late], listeners }, { properties })
    const client =
      transport && connectTo(`http://${LOOPBACK}:${started.port}`, { transports: [transport], reconnection: false })
    return { ...started, io, client }
  }

  it.each(['polling', 'websocket'])('serves %s beside the probes, and drains', async (transport) => {
    const { context, port, client, logged } = await start(transport)
    expect(await client.emitWithAck('echo', 'ping')).toBe('ping')
    expect([(await get(port)).body, (await get(port, '/readyz')).body]).toEqual(['hello', 'accepting\n'])
    const left = new Promise((resolve) => client.on('disconnect', resolve))
    await Promise.all([context.close(), left])
    expect(logged).toEqual([])
  })

  it('holds nothing for a long poll whose client has gone', async () => {
    const { context, port, io, logged } = await start(undefined)
    const path = '/socket.io/?EIO=4&transport=polling'
    const { sid } = JSON.parse((await get(port, path)).body.slice(1))
    const client = await dial(port)
    client.ask(`${path}&sid=${sid}`)
    await until(() => io.engine.clients[sid].transport.writable)
    client.socket.destroy()
    await until(() => io.engine.clientsCount === 0)
    await context.close()
    expect(logged).toEqual([])
  })
})

describe('node:https', () => {
  const folder = tempFolder()
  function certificate() {
    const command = `req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:${LOOPBACK} -keyout key -out cert`
    execFileSync('openssl', command.split(' '), { cwd: folder, stdio: 'ignore' })
    return { key: readFileSync(join(folder, 'key')), cert: readFileSync(join(folder, 'cert')) }
  }

  it('serves probes and scopes, finishes a request in a drain, and ends idle connections at every stage', async () => {
    const { key, cert } = certificate()
    const [arrived, release] = [gate(), gate()]
    async function handle(request, response) {
      await (arrived.open(), release.promise)
      response.end(`at ${requestScope(request).get(httpRequest).url}`)
    }
    const beans = [httpServer({ name: 'web', server: () => createTlsServer({ key, cert }, handle) })]
    const { context, port, logged } = await startModule({ beans }, { properties })
    const secure = () => dial(port, () => connect({ host: LOOPBACK, port, ca: cert }), 'secureConnect')
    const [plain, unused, idle, busy] = [await dial(port), await secure(), await secure(), await secure()]
    idle.ask('/readyz')
    busy.ask('/slow')
    await Promise.all([idle.until('accepting'), arrived.promise])
    const closing = context.close()
    await Promise.all([plain.ended, unused.ended, idle.ended])
    release.open()
    expect(await busy.ended).toMatch(/Connection: close.*at \/slow$/s)
    await closing
    expect(logged).toEqual([])
  })
})
