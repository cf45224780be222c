import { drizzle } from 'drizzle-orm/node-postgres'
import fastify from 'fastify'
import { application, bean, defineModule, lifecycle, listener } from 'runnerbean'
import { httpServer } from 'runnerbean/http'
import * as starter from 'runnerbean/postgres'
import { announce, host, lines, orders } from './shop.mjs'

// A baseline from before `asPool` gives Drizzle the bean itself.
const { postgres, asPool = (db) => db } = starter

const db = postgres({ name: 'db' })
const orm = bean({ name: 'orm', deps: { db }, factory: ({ db }) => drizzle({ client: asPool(db) }) })

const place = bean({
  name: 'place',
  deps: { db, orm },
  factory:
    ({ db, orm }) =>
    ({ customer, item, quantity }) =>
      db.run(async () => {
        const [order] = await orm.insert(orders).values({ customer }).returning()
        await orm.insert(lines).values({ orderId: order.id, item, quantity })
        return order
      }),
})

const web = httpServer({
  name: 'web',
  deps: { place },
  async server({ place }) {
    const app = fastify().post('/orders', async (request, reply) => {
      reply.code(201)
      return place(request.body)
    })
    await app.ready()
    return app.server
  },
})

const ready = listener({
  name: 'ready',
  on: lifecycle.ready,
  deps: { web },
  handle: (_, { web }) => announce(web.port),
})

await application('shop')
  .use(defineModule({ name: 'shop', beans: [db, orm, place, web], listeners: [ready] }))
  .defaults({ server: { host, port: 0 } })
  .main()
