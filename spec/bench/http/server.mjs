/** `server.mjs <http|express|fastify> <alone|scope|current> <requests>` prints this process's CPU time per request. */
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { nextTurn } from '../drivers/turns.mjs'

const TURNS = 160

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

/** Its connections must outlast the other contender's warm-up. */
const serverOf = async (visitOf) => Object.assign(await servers[framework](visitOf), { keepAliveTimeout: 72_000 })

async function startAlone() {
  const server = await serverOf((request, response) => (response.on('close', release), makeVisit(request)))
  await once(server.listen(0, host), 'listening')
  return { port: server.address().port, close: () => once(server.close(), 'close') }
}

async function startManaged() {
  // The working folder says which build it is.
  const require = createRequire(join(process.cwd(), 'server.js'))
  const { bean, createContext, current, defineModule } = require('runnerbean')
  const { httpRequest, httpServer, requestScope } = require('runnerbean/http')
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
    server: ({ visits }) => serverOf(visits ? () => visits.get() : (request) => requestScope(request).get(visit)),
  })
  const properties = { server: { host, port: 0 } }
  const context = await createContext(defineModule({ name: 'app', beans: [visit, web] }), { properties })
  return { port: context.get(web).port, close: () => context.close() }
}

const { port, close } = await (lookup === 'alone' ? startAlone() : startManaged())
const client = fork(join(import.meta.dirname, 'client.mjs'), [port], { execArgv: [] })
client.on('exit', (code) => code === 0 || process.exit(1))

/** Gives the microseconds of CPU that serving them took. */
async function load(requests) {
  const before = process.cpuUsage()
  client.send(requests)
  await once(client, 'message')
  const { user, system } = process.cpuUsage(before)
  return user + system
}

const measured = Math.ceil(Number(count) / TURNS) * TURNS
const warmUp = Math.ceil(measured / 3)
await load(warmUp)
let microseconds = 0
for (let turn = 0; turn < TURNS; turn++) {
  await nextTurn()
  microseconds += await load(measured / TURNS)
}
client.disconnect()
await close()
console.log(JSON.stringify({ nanoseconds: (microseconds * 1000) / measured, requests: warmUp + measured, ...tally }))
