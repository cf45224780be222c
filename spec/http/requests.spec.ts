import { setTimeout as sleep } from 'node:timers/promises'
import { bean } from 'runnerbean'
import { httpRequest, httpResponse, requestScope } from 'runnerbean/http'
import { gate, settled, thrower } from '../support/wiring.js'
import { dial, get, hello, serve, until } from './serving.js'

describe('a handler that fails', () => {
  const error = new Error('secret detail')

  it.each([
    ['throws', thrower(error)],
    ['rejects', () => Promise.reject(error)],
  ])('gives a bare 500 when it %s, and the server lives on', async (_, fail) => {
    const { port, logged } = await serve((request, response) => {
      if (request.url === '/') return hello(request, response)
      response.setHeader('set-cookie', 'half=done').setHeader('content-length', 1)
      return fail()
    })
    const { status, body, headers } = await get(port, '/bad?token=x')
    expect([status, body, headers['set-cookie']]).toEqual([500, 'Internal Server Error\n', undefined])
    expect(logged).toEqual([[{ err: error, method: 'GET', path: '/bad' }, 'A request failed']])
    expect((await get(port)).body).toBe('hello')
  })

  it.each([
    [200, { 'content-length': 500 }, 'Internal Server Error\n'],
    [200, { 'transfer-encoding': 'chunked' }, 'Internal Server Error\n'],
    [204, {}, ''],
  ])('gives a whole 500 after writeHead(%d, %j) has thrown', async (status, headers, body) => {
    const { port } = await serve((_, response) => response.writeHead(status, { ...headers, bad: '\u65e5' }))
    expect(await get(port)).toMatchObject({ status: 500, body })
  })

  it('cuts a response that has begun, so that it cannot pass for whole', async () => {
    const { port } = await serve(async (_, response) => {
      await new Promise((resolve) => response.write('half', resolve))
      throw error
    })
    await expect(get(port)).rejects.toMatchObject({ code: 'ECONNRESET' })
  })

  it('keeps a response that has ended', async () => {
    const { port, logged } = await serve((_, response) => (response.end('done'), Promise.reject(error)))
    expect(await get(port)).toMatchObject({ status: 200, body: 'done' })
    expect(logged).toHaveLength(1)
  })

  it('is logged when it writes after the end, which Node would leave uncaught', async () => {
    const { port, logged } = await serve((_, response) => response.end('done').write('more'))
    expect((await get(port)).body).toBe('done')
    expect(logged[0][0]).toMatchObject({ err: { code: 'ERR_STREAM_WRITE_AFTER_END' } })
  })
})

describe('the scope of a request', () => {
  function visits() {
    const [opened, closed, signals] = [[], [], []]
    const visit = bean({
      name: 'visit',
      scope: 'scoped',
      deps: { request: httpRequest, response: httpResponse },
      factory({ request, response }, { signal }) {
        opened.push(request.url)
        signals.push(signal)
        return { url: request.url, response }
      },
      destroy: ({ url }) => closed.push(url),
    })
    return { visit, opened, closed, signals }
  }

  it('holds its own beans, with the request and the response as inputs', async () => {
    const { visit, opened, closed } = visits()
    const handler = (request) => requestScope(request).get(visit).response.end(requestScope(request).get(visit).url)
    const { port } = await serve(handler, { beans: [visit] })
    expect([(await get(port, '/a')).body, (await get(port, '/b')).body]).toEqual(['/a', '/b'])
    await until(() => closed.length === 2)
    expect(opened).toEqual(['/a', '/b'])
  })

  it('stays open for a handler that works on after responding, and a close waits for it', async () => {
    const { visit, closed } = visits()
    const work = gate()
    const handler = async (request, response) => {
      requestScope(request).get(visit).response.end()
      await work.promise
      closed.push(`handled ${response.statusCode}`)
    }
    const { context, port, server } = await serve(handler, { beans: [visit] })
    await get(port)
    const closing = context.close()
    await new Promise((resolve) => server.on('close', resolve))
    await settled()
    work.open()
    await closing
    expect(closed).toEqual(['handled 200', '/'])
  })

  it('closes when the handler throws', async () => {
    const { visit, closed } = visits()
    const handler = (request) => Promise.reject(requestScope(request).get(visit).url)
    const { port } = await serve(handler, { beans: [visit] })
    await get(port, '/bad')
    await until(() => closed.length > 0)
    expect(closed).toEqual(['/bad'])
  })

  it.each([
    ['one request', ['/a'], 'destroy'],
    ['pipelined requests', ['/a', '/b', '/answered', '/c'], 'destroy'],
    ['pipelined requests, with a reset', ['/a', '/b', '/c'], 'resetAndDestroy'],
  ])('aborts at once when the client of %s goes away, and closes after the handler', async (_, paths, leave) => {
    const { visit, opened, closed, signals } = visits()
    const work = gate()
    const handler = (request, response) => (
      requestScope(request).get(visit).url === '/answered' && response.end(),
      work.promise
    )
    const { context, port } = await serve(handler, { beans: [visit] })
    const client = await dial(port)
    client.ask(...paths)
    await until(() => opened.length === paths.length)
    expect(closed).toEqual([])
    client.socket[leave]()
    await until(() => signals.every(({ aborted }) => aborted))
    await settled()
    expect(closed).toEqual([])
    work.open()
    await until(() => closed.length === paths.length)
    await context.close()
    expect(closed.toSorted()).toEqual(paths.toSorted())
  })

  describe('has the outcome', () => {
    async function outcomeOf(handler, act = (port) => get(port).catch(() => undefined)) {
      const closed = gate()
      const work = bean({ name: 'work', scope: 'scoped', factory() {}, destroy: (_, __, tools) => closed.open(tools) })
      const handle = (request, response) => (requestScope(request).get(work), handler(response))
      await act((await serve(handle, { beans: [work] })).port)
      return (await closed.promise).outcome
    }
    const leaveAfter = (text) => async (port) => {
      const client = await dial(port)
      client.ask('/')
      await client.until(text)
      client.socket.resetAndDestroy()
    }

    it.each([
      ['completed', 'redirects', (response) => void response.writeHead(303).end()],
      ['completed', 'answers 404 and resolves', async (response) => response.writeHead(404).end()],
      ['failed', 'answers 404 and gives no promise', (response) => void response.writeHead(404).end()],
      ['failed', 'answers 503', async (response) => response.writeHead(503).end()],
      ['failed', 'rejects after a 200', (response) => (response.end(), Promise.reject(new Error('late')))],
      ['aborted', 'destroys the response', (response) => void response.destroy()],
    ])('%s if the handler %s', async (outcome, _, handler) => {
      expect(await outcomeOf(handler)).toBe(outcome)
    })

    it('aborted, at once, if the client leaves a stream', async () => {
      expect(await outcomeOf((response) => void response.write('tick'), leaveAfter('tick'))).toBe('aborted')
    })

    it('aborted if the client leaves a large response that has ended', async () => {
      const handler = (response) => void response.end(Buffer.alloc(32 * 2 ** 20, 'x'))
      expect(await outcomeOf(handler, leaveAfter('xxx'))).toBe('aborted')
    })
  })

  it('lasts for a promise that is given to waitUntil', async () => {
    const { visit, closed } = visits()
    const work = gate()
    function handler(request) {
      requestScope(request).waitUntil(work.promise)
      requestScope(request).get(visit).response.end()
    }
    const { port } = await serve(handler, { beans: [visit] })
    await get(port)
    expect(closed).toEqual([])
    work.open()
    await until(() => closed.length > 0)
  })

  it('does not log a handler that gives up by its signal', async () => {
    const { visit, closed, signals } = visits()
    const handler = (request) => (requestScope(request).get(visit), sleep(60_000, 0, { signal: signals[0] }))
    const { port, logged } = await serve(handler, { beans: [visit] })
    const client = await dial(port)
    client.ask('/')
    await until(() => signals.length > 0)
    client.socket.destroy()
    await until(() => closed.length > 0)
    expect(logged).toEqual([])
  })

  it('logs a failing destroy hook', async () => {
    const leaky = bean({ name: 'leaky', scope: 'scoped', factory: () => 'ok', destroy: thrower(new Error('boom')) })
    const handler = (request, response) => response.end(requestScope(request).get(leaky))
    const { port, logged } = await serve(handler, { beans: [leaky] })
    await get(port)
    await until(() => logged.length > 0)
    expect(logged[0][0].err.message).toContain("The destroy hook of 'leaky' (module shop) failed: boom")
  })

  it('is refused after the request, and for anything else', async () => {
    const over = gate()
    const { port } = await serve((request, response) => response.end().on('close', () => over.open(request)))
    await get(port)
    const request = await over.promise
    expect(() => requestScope(request)).toThrow('The request has ended')
    expect(() => requestScope({})).toThrow('In Fastify, pass request.raw')
  })
})
