import { setTimeout as sleep } from 'node:timers/promises'
import { bean, current } from 'runnerbean'
import { httpRequest, httpServer, requestScope } from 'runnerbean/http'
import { gate, never, rejection, thrower } from '../support/wiring.js'
import { FRAMEWORKS } from './frameworks.js'
import { dial, get, startModule, stopTimeout, until } from './serving.js'

describe.each(Object.keys(FRAMEWORKS))('with %s', (framework) => {
  /** Each request takes a transaction, and then does `work`. */
  async function start(work: (...args) => unknown = () => undefined, properties = {}) {
    const [trace, signals] = [[], []]
    const pool = bean({ name: 'pool', factory() {}, destroy: () => trace.push('pool closed') })
    const transaction = bean({
      name: 'transaction',
      scope: 'scoped',
      deps: { pool, request: httpRequest },
      factory: ({ request }, { signal }) => (signals.push(signal), request.url),
      destroy: (_, __, { outcome }) => trace.push(outcome),
    })
    async function route(request, response) {
      const url = requestScope(request).get(transaction)
      await work(request, response)
      trace.push('worked')
      return `at ${url}`
    }
    const web = httpServer({ name: 'web', ...FRAMEWORKS[framework](route) })
    const started = await startModule({ beans: [web, pool, transaction] }, { properties })
    async function begin() {
      const client = await dial(started.port)
      client.ask('/slow')
      await until(() => signals.length > 0)
      return client
    }
    async function leave() {
      ;(await begin()).socket.destroy()
      await until(() => signals[0].aborted)
    }
    return { ...started, server: started.context.get(web).server, trace, begin, leave }
  }

  it('serves routes and probes', async () => {
    const { context, port, trace } = await start()
    expect((await get(port, '/a')).body).toBe('at /a')
    expect((await get(port, '/readyz')).body).toBe('accepting\n')
    await context.close()
    expect(trace).toEqual(['worked', 'completed', 'pool closed'])
  })

  it.each([undefined, 409])('fails the scope of a route that throws an error with the status %s', async (status) => {
    const { context, port, trace } = await start(thrower(Object.assign(new Error('boom'), { status })))
    expect((await get(port)).status).toBe(framework.includes('node:http') ? 500 : (status ?? 500))
    await context.close()
    expect(trace).toEqual(['failed', 'pool closed'])
  })

  it('keeps the beans of a client that has gone until the route ends, even through a close', async () => {
    const work = gate()
    const { context, server, trace, leave, logged } = await start(() => work.promise)
    await leave()
    const closing = context.close()
    await until(() => !server.listening)
    await sleep(30)
    expect(trace).toEqual([])
    work.open()
    await closing
    expect(trace).toEqual(['worked', 'aborted', 'pool closed'])
    expect(logged).toEqual([])
  })

  it('closes the scope when such a route throws', async () => {
    const work = gate()
    const { trace, leave } = await start(() => work.promise)
    await leave()
    work.fail(new Error('boom'))
    await until(() => trace.length > 0)
    expect(trace).toEqual(['aborted'])
  })

  it('only warns of such a route that outlasts stop-timeout', async () => {
    const { context, trace, leave, logged } = await start(never, stopTimeout('1s'))
    await leave()
    await context.close()
    expect(trace).toEqual(['aborted', 'pool closed'])
    expect(logged).toEqual([[{ method: 'GET', path: '/slow' }, expect.stringContaining('1000 ms after its client')]])
  })

  it('lets a route close its scope before it responds', async () => {
    const { port, trace } = await start((request) => requestScope(request).close())
    expect((await get(port)).status).toBe(200)
    expect(trace).toEqual(['completed', 'worked'])
  })

  it('tells a route that closes its scope that its client has gone', async () => {
    const [work, told] = [gate(), gate()]
    const close = (request) => rejection(requestScope(request).close()).then(told.open, told.fail)
    const { trace, leave } = await start((request) => work.promise.then(() => close(request)))
    await leave()
    work.open()
    expect(await told.promise).toMatchObject({ name: 'AbortError' })
    expect(trace[0]).toBe('aborted')
  })

  it('keeps the singletons for a route that has closed its scope and lost its client', async () => {
    const [work, gone] = [gate(), gate()]
    const { context, trace, begin } = await start(async (request, response) => {
      response.on('close', gone.open)
      await requestScope(request).close()
      await work.promise
    }, stopTimeout('1s'))
    ;(await begin()).socket.destroy()
    await gone.promise
    const closing = context.close()
    await sleep(650).then(work.open)
    await closing
    expect(trace).toEqual(['completed', 'worked', 'pool closed'])
  })

  it('finishes a request in flight on close, and ends its connection', async () => {
    const work = gate()
    const { context, server, trace, begin } = await start(() => work.promise)
    const client = await begin()
    const closing = context.close()
    await until(() => !server.listening)
    work.open()
    expect(await client.ended).toMatch(/^HTTP\/1.1 200.*connection: close.*at \/slow$/is)
    await closing
    expect(trace).toEqual(['worked', 'completed', 'pool closed'])
  })

  it('destroys nothing under a route whose connection was cut at the deadline', async () => {
    const work = gate()
    const { context, trace, begin } = await start(() => work.promise, stopTimeout('500ms'))
    const client = await begin()
    const closing = rejection(context.close())
    await client.ended
    work.open()
    expect((await closing).problems).toMatchObject([{ _tag: 'Timeout', bean: 'web', hook: 'stop' }])
    expect(trace).toEqual(['worked', 'aborted', 'pool closed'])
  })

  it('keeps the current scope through a body that comes late, and in the listeners of the response', async () => {
    const seen = []
    const user = bean({
      name: 'user',
      scope: 'scoped',
      deps: { request: httpRequest },
      factory: ({ request }) => request.headers['x-user'],
    })
    const audit = bean({
      name: 'audit',
      deps: { user: current(user) },
      factory:
        ({ user }) =>
        (moment) =>
          seen.push(`${moment} ${user.find()}`),
    })
    function route(_, response) {
      context.get(audit)('route')
      for (const event of ['finish', 'close']) response.on(event, () => context.get(audit)(event))
      return 'done'
    }
    const web = httpServer({ name: 'web', ...FRAMEWORKS[framework](route) })
    const { context, port } = await startModule({ beans: [web, user, audit] })
    const clients = { a: await dial(port), b: await dial(port) }
    const head = 'POST / HTTP/1.1\r\nhost: x\r\ncontent-type: application/json\r\ncontent-length: 2'
    for (const [name, { socket }] of Object.entries(clients)) socket.write(`${head}\r\nx-user: ${name}\r\n\r\n{`)
    await get(port, '/livez')
    for (const client of Object.values(clients)) await (client.socket.write('}'), client.until('done'))
    expect(seen).toEqual(['route a', 'finish a', 'close a', 'route b', 'finish b', 'close b'])
  })
})
