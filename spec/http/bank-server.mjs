/**
 * A bank that writes a transfer in two steps, in a scoped transaction that commits by its outcome. `/<id>/<pause>/<way>`
 * credits, pauses, and debits. The way `fail` throws in between, and `commit` commits before it responds.
 */
import { setTimeout as sleep } from 'node:timers/promises'
import pg from 'pg'
import { application, bean, defineModule, listener, lifecycle } from 'runnerbean'
import { httpServer, requestScope } from 'runnerbean/http'

const { DATABASE_URL, FRAMEWORK, CLOSE_UNDER_HANDLER } = process.env

const pool = bean({
  name: 'pool',
  factory: () => new pg.Pool({ connectionString: DATABASE_URL, max: 4 }),
  destroy: (pool) => pool.end(),
})

const transaction = bean({
  name: 'transaction',
  scope: 'scoped',
  deps: { pool },
  async factory({ pool }, { defer }) {
    const client = await pool.connect()
    defer(() => client.release())
    await client.query('begin')
    return client
  },
  destroy: (client, _, { outcome }) => client.query(outcome === 'completed' ? 'commit' : 'rollback'),
})

async function transfer(request, response) {
  const [, id, pause, way] = request.url.split('/')
  const scope = requestScope(request)
  // The fault that the test must be able to see.
  if (CLOSE_UNDER_HANDLER) response.on('close', () => scope.close('aborted').catch(() => undefined))
  const client = await scope.resolve(transaction)
  await client.query('insert into ledger values ($1, 1)', [id])
  response.on('close', () => response.writableEnded || console.log(`left ${id}`))
  await sleep(Number(pause))
  if (way === 'fail') throw Object.assign(new Error('refused'), { status: id % 2 === 0 ? 409 : 500 })
  await client.query('insert into ledger values ($1, -1)', [id])
  if (way === 'commit') await scope.close()
  return 'done'
}

const servers = {
  'node:http': { handler: () => async (request, response) => response.end(await transfer(request, response)) },
  Express: {
    async handler() {
      const app = (await import('express')).default().set('env', 'test')
      return app.use(async (request, response) => response.send(await transfer(request, response)))
    },
  },
  Fastify: {
    async server() {
      const app = (await import('fastify')).default()
      await app.get('/*', (request, reply) => transfer(request.raw, reply.raw)).ready()
      return app.server
    },
  },
}

const web = httpServer({ name: 'web', ...servers[FRAMEWORK] })
const announce = listener({
  name: 'announce',
  on: lifecycle.ready,
  deps: { web },
  handle: (_, { web }) => console.log(`port=${web.port};`),
})

await application('bank')
  .use(defineModule({ name: 'bank', beans: [pool, transaction, web], listeners: [announce] }))
  .properties({ server: { host: '127.0.0.1', port: 0 } })
  .main()
