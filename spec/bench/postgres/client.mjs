/** `client.mjs <alone|query|pool> <transactions>` prints this process's CPU time per transaction. */
import { createRequire } from 'node:module'
import { join } from 'node:path'
import pg from 'pg'
import { nextTurn } from '../drivers/turns.mjs'

const TURNS = 80
const CALLERS = 10

const [way, count] = process.argv.slice(2)
const url = process.env.TEST_DATABASE_URL
const table = `ledger_${process.pid}`
const insert = `insert into ${table} values ($1, $2)`

/** A transaction as pg's manual writes it, and as query builders do. */
async function transferOn(pool, id) {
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

function byHand() {
  const pool = new pg.Pool({ connectionString: url, connectionTimeoutMillis: 10_000 })
  return { db: pool, transfer: (id) => transferOn(pool, id), close: () => pool.end() }
}

async function byStarter() {
  // The working folder says which build it is.
  const require = createRequire(join(process.cwd(), 'client.js'))
  const { createContext, defineModule } = require('runnerbean')
  const { asPool, postgres } = require('runnerbean/postgres')
  const key = postgres({ name: 'db' })
  const context = await createContext(defineModule({ name: 'app', beans: [key] }), { properties: { 'db.url': url } })
  const db = context.get(key)
  // A baseline from before `asPool` makes its plain transaction.
  const pool = way === 'pool' ? asPool?.(db) : undefined
  const throughPool = (id) => db.run(() => transferOn(pool, id))
  const plain = (id) =>
    db.run(async () => {
      await db.query(insert, [id, -1])
      await db.query(insert, [id, 1])
    })
  return { db, transfer: pool ? throughPool : plain, close: () => context.close() }
}

const { db, transfer, close } = await (way === 'alone' ? byHand() : byStarter())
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
