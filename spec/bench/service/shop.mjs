/** What the three services share: the tables, and the messages through which they are measured. */
import { integer, pgSchema, serial, text } from 'drizzle-orm/pg-core'

const schema = pgSchema(process.env.SCHEMA)
export const orders = schema.table('orders', { id: serial(), customer: text() })
export const lines = schema.table('lines', { orderId: integer('order_id'), item: text(), quantity: integer() })

export const host = '127.0.0.1'

/** Tells the parent the port, and answers each of its messages with the CPU time so far. */
export function announce(port) {
  process.on('message', () => process.send(process.cpuUsage()))
  process.send({ port })
}
