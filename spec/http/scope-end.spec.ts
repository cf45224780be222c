import { once } from 'node:events'
import express from 'express'
import fastify from 'fastify'
import { bean, current, runner } from 'runnerbean'
import { httpRequest, httpServer, requestScope } from 'runnerbean/http'
import { gate, settled } from '../support/wiring.js'
import { dial, get, hello, serve, startModule, stopTimeout, until } from './serving.js'

function transactions() {
  const trace = []
  const tx = bean({
    name: 'tx',
    scope: 'scoped',
    factory: () => (row) => void trace.push(row),
    destroy: (_, __, { outcome }) => void trace.push(outcome),
  })
  return { trace, tx }
}

/** Each serves a route, and redirects if that throws. */
const SERVERS = {
  Express: (route) => ({
    handler: () =>
      express()
        .use((request, response) => route(request, () => void response.sendStatus(202)))
        .use((_error, _request, response, _next) => response.redirect('/sorry')),
  }),
  Fastify: (route) => ({
    async server() {
      const app = fastify().setErrorHandler((_error, _request, reply) => reply.redirect('/sorry'))
      await app.get('/', async (request, reply) => route(request.raw, () => void reply.code(202).send())).ready()
      return app.server
    },
  }),
}

describe.each(Object.keys(SERVERS))('a route of %s', (framework) => {
  async function start(route) {
    const { trace, tx } = transactions()
    const handle = (request, answer) => route(requestScope(request), requestScope(request).get(tx), answer)
    const web = httpServer({ name: 'web', ...SERVERS[framework](handle) })
    return { ...(await startModule({ beans: [web, tx] })), trace }
  }

  it('that is wrapped in run keeps its scope after the response', async () => {
    const rest = gate()
    const { context, port, trace, logged } = await start((scope, write, answer) =>
      scope.run(async () => (write('credit'), answer(), await rest.promise, write('debit'))),
    )
    expect((await get(port)).status).toBe(202)
    await settled()
    rest.open()
    await context.close()
    expect([trace, logged]).toEqual([['credit', 'debit', 'completed'], []])
  })

  it('that is wrapped in run fails its scope, whatever the error handler answers', async () => {
    const { context, port, trace } = await start((scope) => scope.run(() => Promise.reject(new Error('boom'))))
    expect((await get(port)).status).toBe(302)
    await context.close()
    expect(trace).toEqual(['failed'])
  })

  it('that is wrapped in run can still close its scope early', async () => {
    const { port, trace } = await start((scope, write, answer) =>
      scope.run(async () => (await settled(), await scope.close(), write('answered'), answer())),
    )
    await get(port)
    expect(trace).toEqual(['completed', 'answered'])
  })

  it('that answers with success after a run has failed is logged', async () => {
    const { context, port, logged } = await start((scope, _, answer) =>
      scope.run(() => Promise.reject(new Error('no coupon'))).catch(answer),
    )
    await get(port)
    await context.close()
    expect(logged).toMatchObject([[{ err: { cause: { message: 'no coupon' } } }, expect.any(String)]])
  })

  it('whose outcome is inferred, and read, is warned of once', async () => {
    const { context, port, logged } = await start((_, __, answer) => answer())
    await Promise.all([get(port), get(port)])
    await context.close()
    expect(logged).toEqual([[expect.stringMatching(/had to infer.*runnerbean\/transactions/)]])
  })
})

it('an outcome that is read after a 4xx from an async listener is warned of, as it may hide an error', async () => {
  const { tx } = transactions()
  const refuse = async (request, response) => void response.writeHead(409).end(requestScope(request).get(tx)())
  const { context, port, logged } = await serve(refuse, { beans: [tx] })
  await Promise.all([get(port), get(port)])
  await context.close()
  expect(logged).toEqual([[expect.stringMatching(/had to infer/)]])
})

it('an outcome that is known, or not read, is not warned of', async () => {
  const { tx } = transactions()
  const file = bean({ name: 'file', scope: 'scoped', factory() {}, destroy() {} })
  const known = async (request, response) => void response.end(requestScope(request).get(tx)())
  const unread = (request, response) => void response.end(requestScope(request).get(file))
  const handler = (request, response) => (request.url === '/' ? known : unread)(request, response)
  const { context, port, logged } = await serve(handler, { beans: [tx, file] })
  await Promise.all([get(port), get(port, '/unread')])
  await context.close()
  expect(logged).toEqual([])
})

it("a response's listener never sees the scope of the request that sets it off", async () => {
  const url = bean({ name: 'url', scope: 'scoped', deps: { httpRequest }, factory: (deps) => deps.httpRequest.url })
  const who = bean({ name: 'who', deps: { url: current(url) }, factory: (deps) => deps.url })
  const [subscribed, seen] = [gate(), []]
  async function handler(request, response) {
    if (request.url === '/publish') {
      const subscriber = await subscribed.promise
      subscriber.emit('news')
      return void response.end()
    }
    response.on('news', () => (seen.push(context.get(who).find()), response.end()))
    await requestScope(request).close()
    subscribed.open(response)
  }
  const { context, port } = await serve(handler, { beans: [url, who] })
  await Promise.all([get(port, '/subscribe'), get(port, '/publish')])
  expect(seen).toEqual([undefined])
})

it('a warning gives the path as it was asked for, whatever a router has made of it', async () => {
  const arrived = gate()
  const app = express().use('/api', () => arrived.open())
  const { port, logged } = await serve(app, { properties: stopTimeout('50ms') })
  const client = await dial(port)
  client.ask('/api/users?token=x')
  await arrived.promise
  client.socket.destroy()
  await until(() => logged.length > 0)
  expect(logged[0][0]).toEqual({ method: 'GET', path: '/api/users' })
})

describe('server.wait-for-runners', () => {
  async function statusesWhileMigrating(properties) {
    const web = httpServer({ name: 'web', handler: () => hello })
    const statuses = []
    async function run(_, { web: { port, server } }) {
      server.on('upgrade', (_, socket) => socket.end('HTTP/1.1 101 Switching Protocols\r\n\r\n'))
      for (const path of ['/', '/livez']) statuses.push((await get(port, path)).status)
      const { socket } = await dial(port)
      socket.write('GET / HTTP/1.1\r\nhost: x\r\nconnection: upgrade\r\nupgrade: chat\r\n\r\n')
      statuses.push(Number((await once(socket, 'data'))[0].split(' ')[1]))
    }
    const runners = [runner({ name: 'migrate', deps: { web }, run })]
    const { context, port } = await startModule({ beans: [web], runners }, { properties })
    await context.availability.set('refusing')
    return [...statuses, (await get(port)).status]
  }

  it('answers all but probes with 503 until the context first accepts traffic', async () => {
    expect(await statusesWhileMigrating({ 'server.wait-for-runners': true })).toEqual([503, 200, 503, 200])
  })

  it('is off by default', async () => {
    expect(await statusesWhileMigrating({})).toEqual([200, 200, 101, 200])
  })
})
