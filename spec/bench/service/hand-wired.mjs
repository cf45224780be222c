import { drizzle } from 'drizzle-orm/node-postgres'
import fastify from 'fastify'
import pg from 'pg'
import { announce, host, lines, orders } from './shop.mjs'

const pool = new pg.Pool({ connectionString: process.env.DB_URL, connectionTimeoutMillis: 10_000 })
await pool.query('select 1')
const orm = drizzle({ client: pool })

const place = ({ customer, item, quantity }) =>
  orm.transaction(async (tx) => {
    const [order] = await tx.insert(orders).values({ customer }).returning()
    await tx.insert(lines).values({ orderId: order.id, item, quantity })
    return order
  })

const app = fastify().post('/orders', async (request, reply) => {
  reply.code(201)
  return place(request.body)
})
await app.listen({ host, port: 0 })
process.once('SIGTERM', () =>
  app
    .close()
    .then(() => pool.end())
    .then(() => process.exit()),
)
announce(app.server.address().port)
