import { once } from 'node:events'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { application, bean, defineModule, lifecycle, listener } from 'runnerbean'
import { httpServer, requestScope, webServerDraining } from 'runnerbean/http'
import { startTest } from 'runnerbean/testing'
import { runNode } from '../support/child.js'
import { gate, never, rejection } from '../support/wiring.js'
import { dial, get, hello, LOOPBACK, serve, startModule, stopTimeout, until } from './serving.js'

const block = (milliseconds) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds)

/** A server that answers `/held…` only when released, and other paths at once. */
async function holding(fields?) {
  const release = gate()
  const seen: string[] = []
  const started = await serve(({ url }, response) => {
    seen.push(url)
    if (url === '/held-begun') response.write('begun')
    return url.startsWith('/held') ? release.promise.then(() => response.end(`<${url}>`)) : response.end(`<${url}>`)
  }, fields)
  async function beginClose() {
    const closed = started.context.close()
    await until(() => !started.server.listening)
    return { closed }
  }
  return { ...started, seen, release: release.open, beginClose }
}

describe('a close', () => {
  it('stops accepting, and finishes the requests in flight before any bean is destroyed', async () => {
    const destroy = jest.fn()
    const { port, seen, release, beginClose } = await holding({
      beans: [bean({ name: 'pool', factory() {}, destroy })],
    })
    const answer = get(port, '/held')
    await until(() => seen.length === 1)
    const { closed } = await beginClose()
    expect(destroy).not.toHaveBeenCalled()
    release()
    expect((await answer).body).toBe('</held>')
    await closed
    expect(destroy).toHaveBeenCalled()
  })

  it('answers every pipelined request in flight, and says close on the last', async () => {
    const { port, seen, release, beginClose } = await holding()
    const client = await dial(port)
    client.ask('/held-1', '/b', '/held-3')
    await until(() => seen.length === 3)
    const { closed } = await beginClose()
    release()
    const marks = (await client.ended).match(/<.*?>|Connection: \S+/g).join(' ')
    expect(marks).toBe('Connection: keep-alive </held-1> Connection: keep-alive </b> Connection: close </held-3>')
    await closed
  })

  it('runs no request whose answer could not be sent, behind the one that says close', async () => {
    const { port, seen, release, beginClose } = await holding()
    const client = await dial(port)
    client.ask('/held-begun')
    await client.until('begun')
    const { closed } = await beginClose()
    client.ask('/a', '/b')
    await until(() => seen.length > 1)
    release()
    const answered = (await client.ended).match(/(?<=<).*?(?=>)/g)
    expect(answered).toEqual(['/held-begun', '/a'])
    expect(seen).toEqual(answered)
    await closed
  })

  it('ends connections that are idle, unused, or kept alive by a response that had begun', async () => {
    const { port, release, beginClose } = await holding()
    const [idle, unused, streaming] = [await dial(port), await dial(port), await dial(port)]
    idle.ask('/a')
    streaming.ask('/held-begun')
    await Promise.all([idle.until('</a>'), streaming.until('begun')])
    const { closed } = await beginClose()
    await Promise.all([idle.ended, unused.ended])
    release()
    expect(await streaming.ended).toMatch(/<\/held-begun>\r\n0\r\n\r\n$/)
    await closed
  })

  it.each([
    ['a listener of checkContinue', 'expect: 100-continue', 'continued'],
    ['Node, with a 417', 'expect: wonders', '417'],
    ['Node, past maxRequestsPerSocket', '\r\nGET /a HTTP/1.1\r\nhost: x', '503'],
  ])('ends an idle connection that was served by %s', async (_, rest, text) => {
    const { context, port, server } = await holding({ properties: stopTimeout('3s') })
    server.on('checkContinue', (_, response) => response.writeContinue(() => response.end('continued')))
    if (text === '503') server.maxRequestsPerSocket = 1
    const client = await dial(port)
    client.socket.write(`GET /a HTTP/1.1\r\nhost: x\r\n${rest}\r\n\r\n`)
    await client.until(text)
    await expect(context.close()).resolves.toBeUndefined()
  })

  it('lets a handler that has responded finish before other beans stop, and then aborts its signal', async () => {
    const trace = []
    const queue = bean({ name: 'queue', factory() {}, start() {}, stop: () => trace.push('queue stopped') })
    const signal = bean({ name: 'signal', scope: 'scoped', factory: (_, tools) => tools.signal })
    async function handler(request, response) {
      response.end()
      await once(server, 'close')
      await sleep(20)
      trace.push('published')
      await once(requestScope(request).get(signal), 'abort')
      trace.push('aborted')
    }
    const { context, port, server } = await serve(handler, { beans: [queue, signal], properties: stopTimeout('2s') })
    await get(port)
    await context.close()
    expect(trace).toEqual(['published', 'queue stopped', 'aborted'])
  })

  it('waits for a request that is half sent', async () => {
    const { port, beginClose } = await holding()
    const [slow, idle] = [await dial(port), await dial(port)]
    slow.socket.write('GET /a HTTP/1.1\r\n')
    await get(port)
    const { closed } = await beginClose()
    await idle.ended
    slow.socket.write('host: x\r\n\r\n')
    expect(await slow.ended).toContain('</a>')
    await closed
  })

  it('serves a request that reached an idle connection while the event loop was busy', async () => {
    const { context, port, server } = await holding()
    const client = await dial(port)
    client.ask('/a')
    await client.until('</a>')
    const close = server.close.bind(server)
    server.close = () => (queueMicrotask(() => (client.ask('/b'), block(250))), close())
    const closed = context.close()
    expect(await client.ended).toContain('</b>')
    await closed
  })

  it('does not truncate a large response to a slow reader', async () => {
    const size = 32 * 2 ** 20
    const written = gate()
    const { context, port } = await serve((_, response) => written.open(response.end(Buffer.alloc(size, 'x'))))
    const [reader, idle] = [await dial(port), await dial(port)]
    reader.socket.pause()
    reader.ask('/')
    const response = await written.promise
    const closed = context.close()
    await idle.ended
    expect(response.writableFinished).toBe(false)
    reader.socket.resume()
    expect((await reader.ended).split('\r\n\r\n')[1].length).toBe(size)
    await closed
  })

  it("lets Node's server emit close once", async () => {
    const { context, server } = await serve(hello)
    const onClose = jest.fn()
    server.on('close', onClose)
    await context.close()
    await new Promise(setImmediate)
    expect(onClose).toHaveBeenCalledTimes(1)
  })

  it('waits for an upgraded connection, which a closing listener can end', async () => {
    const upgraded = gate()
    const handle = async () => void (await upgraded.promise).end('bye')
    const { context, port, server } = await serve(hello, {
      listeners: [listener({ name: 'bye', on: lifecycle.closing, handle })],
    })
    server.on('upgrade', (_, socket) => upgraded.open(socket.resume()))
    const client = await dial(port)
    client.socket.write('GET / HTTP/1.1\r\nhost: x\r\nconnection: upgrade\r\nupgrade: chat\r\n\r\n')
    await upgraded.promise
    await context.close()
    expect(await client.ended).toBe('bye')
  })
})

describe('webServerDraining', () => {
  it('comes after the delay, once the port is closed, and lets a listener end a stream', async () => {
    const [streams, heard] = [[], []]
    function handle(payload) {
      heard.push({ ...payload, listening: payload.server.listening })
      streams.forEach((stream) => stream.end('bye'))
    }
    const { context, port, server } = await serve((_, response) => void streams.push(response), {
      listeners: [listener({ name: 'bye', on: webServerDraining, handle })],
      properties: { server: { 'shutdown-delay': '1s' } },
    })
    const closed = context.close()
    expect((await get(port)).body).toBe('bye')
    await closed
    expect(heard).toEqual([{ name: 'web', port, server, listening: false }])
  })

  it('fails the close with the error of a listener, and still finishes the requests', async () => {
    const listeners = [
      listener({ name: 'bad', on: webServerDraining, handle: () => Promise.reject(new Error('boom')) }),
    ]
    const { port, seen, release, beginClose } = await holding({ listeners })
    const answer = get(port, '/held')
    await until(() => seen.length === 1)
    const { closed } = await beginClose()
    release()
    await expect(closed).rejects.toThrow('boom')
    expect((await answer).body).toBe('</held>')
  })
})

describe('servers of one phase', () => {
  const properties = { admin: { host: LOOPBACK, port: 0 } }
  function servers(adminPhase?) {
    const [arrived, release, draining] = [gate(), gate(), gate()]
    const hold = (_, response) => (arrived.open(), release.promise.then(() => response.end('held')))
    const web = httpServer({ name: 'web', handler: () => hold })
    const admin = httpServer({ name: 'admin', prefix: 'admin', phase: adminPhase, handler: () => hello })
    const handle = ({ name }) => name === 'web' && draining.open()
    async function closeUnderRequest(context, port) {
      const answer = get(port)
      await arrived.promise
      const closed = context.close()
      await draining.promise
      return () => (release.open(), Promise.all([answer, closed]))
    }
    return { web, admin, listeners: [listener({ name: 'draining', on: webServerDraining, handle })], closeUnderRequest }
  }
  const statuses = (port) => Promise.all(['/livez', '/readyz', '/'].map(async (path) => (await get(port, path)).status))

  it.each([
    [['web', 'admin'], 503],
    [['admin', 'web'], 200],
  ])('answer probes until the last has drained, listed as %j', async (order, ofOthers) => {
    const made = servers()
    const beans = order.map((name) => made[name])
    const { context, port } = await startModule({ beans, listeners: made.listeners }, { properties })
    const [admin, web] = [context.get(made.admin), context.get(made.web)]
    const finish = await made.closeUnderRequest(context, port)
    expect(await statuses(admin.port)).toEqual([200, 503, ofOthers])
    await finish()
    expect([admin.port, web.port]).toEqual([undefined, undefined])
  })

  it("do so across a child's context, which closes alone as well", async () => {
    const { web, admin, listeners, closeUnderRequest } = servers()
    const { context, port } = await startModule({ beans: [web], listeners })
    const child = application('admin').use(defineModule({ name: 'admin', beans: [admin] }))
    const startChild = () => startTest(child.parent(context).properties(properties))
    const first = await startChild()
    const { server } = first.get(admin)
    await first.close()
    expect([server.listening, context.get(web).port]).toEqual([false, port])
    const second = (await startChild()).get(admin)
    const finish = await closeUnderRequest(context, port)
    expect((await get(second.port, '/livez')).status).toBe(200)
    await finish()
    expect(second.port).toBeUndefined()
  })

  it('do not wait for a server of another phase', async () => {
    const { web, admin, listeners, closeUnderRequest } = servers(2 ** 31)
    const { context, port } = await startModule({ beans: [web, admin], listeners }, { properties })
    const { server } = context.get(admin)
    const finish = await closeUnderRequest(context, port)
    expect(server.listening).toBe(false)
    await finish()
  })
})

describe("a close under a test's fake timers", () => {
  afterEach(() => jest.useRealTimers())

  it("ends an idle connection under Jest's", async () => {
    jest.useFakeTimers()
    const { context, port } = await serve(hello)
    const client = await dial(port)
    client.ask('/')
    await client.until('hello')
    await context.close()
    expect(await client.ended).toContain('hello')
  })

  it('does so under those of node:test, even if they were on before the import', async () => {
    expect(await runNode([join(__dirname, 'mocked-timers.mjs')])).toMatchObject({ code: 0, stdout: 'closed\n' })
  })
})

describe('the deadline', () => {
  it('cuts what remains, closes its scopes, and names the server', async () => {
    const destroy = jest.fn()
    const arrived = gate()
    const visit = bean({ name: 'visit', scope: 'scoped', factory: arrived.open, destroy })
    const handler = (request) => (requestScope(request).get(visit), never())
    const { context, port, logged } = await serve(handler, { beans: [visit], properties: stopTimeout('200ms') })
    const client = await dial(port)
    client.ask('/')
    await arrived.promise
    const error = await rejection(context.close())
    expect(error.problems).toMatchObject([{ _tag: 'Timeout', bean: 'web', hook: 'stop' }])
    expect(await client.ended).toBe('')
    expect(destroy).toHaveBeenCalledTimes(1)
    expect(logged).toEqual([['web cut 1 connection that had not finished']])
  })

  it('of context.stop() does not harm the start that follows', async () => {
    const { context, web, port, seen } = await holding({ properties: stopTimeout('200ms') })
    const client = await dial(port)
    client.ask('/held')
    await until(() => seen.length === 1)
    await rejection(context.stop())
    await context.start()
    await client.ended
    expect((await get(context.get(web).port, '/a')).body).toBe('</a>')
  })
})

describe('server.shutdown-delay', () => {
  const fakeTimers = () => jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate'] })
  afterEach(() => jest.useRealTimers())

  it('keeps serving, not ready, and is waited once for all servers', async () => {
    const servers = ['server', 'admin'].map((prefix) => httpServer({ name: prefix, prefix, handler: () => hello }))
    const settings = { host: LOOPBACK, port: 0, 'shutdown-delay': '10s' }
    const { context, port } = await startModule(
      { beans: servers },
      { properties: { server: settings, admin: settings } },
    )
    const [first, second] = servers.map((each) => context.get(each).server)
    fakeTimers()
    const closed = context.close()
    await jest.advanceTimersByTimeAsync(9_990)
    expect([(await get(port, '/readyz')).status, (await get(port)).status]).toEqual([503, 200])
    expect([first.listening, second.listening]).toEqual([true, true])
    await jest.advanceTimersByTimeAsync(20)
    await closed
    expect([first.listening, second.listening]).toEqual([false, false])
  })

  it('is warned of if it outlasts the deadline, which then cuts everything', async () => {
    const properties = { server: { 'shutdown-delay': '1h' }, ...stopTimeout('50ms') }
    const { context, server, port, logged } = await serve(hello, { properties })
    expect(logged).toEqual([[expect.stringContaining('server.shutdown-delay leaves no time')]])
    const [client] = await Promise.all([dial(port), once(server, 'connection')])
    client.socket.write('GET / HTTP/1.1\r\n')
    const error = await rejection(context.close())
    expect(error.problems).toMatchObject([{ _tag: 'Timeout', bean: 'web', hook: 'stop' }])
    expect(await client.ended).toBe('')
    expect(server.listening).toBe(false)
  })
})
