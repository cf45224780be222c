/** `server.mjs <http|express|fastify> <alone|scope|current> <requests>` prints this process's CPU time per request. */
import { execFile } from 'node:child_process'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { promisify } from 'node:util'

const [framework, lookup, count] = process.argv.slice(2)
const host = '127.0.0.1'
const tally = { built: 0, released: 0 }

const makeVisit = (request) => (tally.built++, { path: request.url })
const release = () => void tally.released++

/** Each makes a server whose async route answers with the path of `visitOf(request, response)`. */
const servers = {
  http: (visitOf) => createServer(async (request, response) => void response.end(visitOf(request, response).path)),
  async express(visitOf) {
    const app = (await import('express')).default()
    return createServer(app.get('/hello', async (request, response) => response.send(visitOf(request, response).path)))
  },
  async fastify(visitOf) {
    const app = (await import('fastify')).default()
    await app.get('/hello', async (request, reply) => visitOf(request.raw, reply.raw).path).ready()
    return app.server
  },
}

async function startAlone() {
  const server = await servers[framework]((request, response) => (response.on('close', release), makeVisit(request)))
  await once(server.listen(0, host), 'listening')
  return { port: server.address().port, close: () => once(server.close(), 'close') }
}

async function startManaged() {
  const { bean, createContext, current, defineModule } = await import('runnerbean')
  const { httpRequest, httpServer, requestScope } = await import('runnerbean/http')
  const visit = bean({
    name: 'visit',
    scope: 'scoped',
    deps: { httpRequest },
    factory: ({ httpRequest }) => makeVisit(httpRequest),
    destroy: release,
  })
  const web = httpServer({
    name: 'web',
    deps: lookup === 'current' ? { visits: current(visit) } : {},
    server: ({ visits }) =>
      servers[framework](visits ? () => visits.get() : (request) => requestScope(request).get(visit)),
  })
  const properties = { server: { host, port: 0 } }
  const context = await createContext(defineModule({ name: 'app', beans: [visit, web] }), { properties })
  return { port: context.get(web).port, close: () => context.close() }
}

const { port, close } = await (lookup === 'alone' ? startAlone() : startManaged())
const load = (requests) =>
  promisify(execFile)(process.execPath, [join(import.meta.dirname, 'client.mjs'), port, requests])

const measured = Number(count)
const warmUp = Math.ceil(measured / 3)
await load(warmUp)
const before = process.cpuUsage()
await load(measured)
const { user, system } = process.cpuUsage(before)
await close()
console.log(JSON.stringify({ nanoseconds: ((user + system) * 1000) / measured, requests: warmUp + measured, ...tally }))
