/** `client.mjs <hand-wired|runnerbean> <transactions>` prints this process's CPU time per transaction. */
import pg from 'pg'
import { nextTurn } from '../drivers/turns.mjs'

const TURNS = 80
const CALLERS = 10

const [contender, count] = process.argv.slice(2)
const url = process.env.TEST_DATABASE_URL
const table = `ledger_${process.pid}`
const insert = `insert into ${table} values ($1, $2)`

function byHand() {
  const pool = new pg.Pool({ connectionString: url, connectionTimeoutMillis: 10_000 })
  async function transfer(id) {
    const client = await pool.connect()
    try {
      await client.query('begin')
      await client.query(insert, [id, -1])
      await client.query(insert, [id, 1])
      await client.query('commit')
    } catch (error) {
      await client.query('rollback')
      throw error
    } finally {
      client.release()
    }
  }
  return { db: pool, transfer, close: () => pool.end() }
}

async function byStarter() {
  const { createContext, defineModule } = await import('runnerbean')
  const key = (await import('runnerbean/postgres')).postgres({ name: 'db' })
  const context = await createContext(defineModule({ name: 'app', beans: [key] }), { properties: { 'db.url': url } })
  const db = context.get(key)
  const transfer = (id) =>
    db.run(async () => {
      await db.query(insert, [id, -1])
      await db.query(insert, [id, 1])
    })
  return { db, transfer, close: () => context.close() }
}

const { db, transfer, close } = await (contender === 'runnerbean' ? byStarter() : byHand())
let transactions = 0

/** Gives the microseconds of CPU that they took. */
async function load(amount) {
  const last = transactions + amount
  const before = process.cpuUsage()
  const caller = async () => {
    while (transactions < last) await transfer(transactions++)
  }
  await Promise.all(Array.from({ length: CALLERS }, caller))
  const { user, system } = process.cpuUsage(before)
  return user + system
}

await db.query(`create table ${table} (id int, amount int)`)
const perTurn = Math.ceil(Number(count) / TURNS)
await load(Math.ceil(count / 3))
let microseconds = 0
for (let turn = 0; turn < TURNS; turn++) {
  await nextTurn()
  microseconds += await load(perTurn)
}
const [{ rows }] = (await db.query(`select count(*)::int as rows from ${table}`)).rows
await db.query(`drop table ${table}`)
await close()
console.log(JSON.stringify({ nanoseconds: (microseconds * 1000) / (perTurn * TURNS), transactions, rows }))
