/**
 * `driver.mjs <requests>` starts the working folder's `service.mjs`, and prints the time until it listened and its CPU
 * time per request. The service gets this process's Node flags, such as `--cpu-prof`.
 */
import { strictEqual } from 'node:assert'
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { Agent, request } from 'node:http'
import { json } from 'node:stream/consumers'
import pg from 'pg'
import { nextTurn } from '../drivers/turns.mjs'

const TURNS = 80
const CONNECTIONS = 10
const ORDER = JSON.stringify({ customer: 'ada', item: 'kettle', quantity: 2 })

const schema = `shop_${process.pid}`
const witness = new pg.Client(process.env.TEST_DATABASE_URL)
await witness.connect()
await witness.query(`create schema ${schema}; set search_path = ${schema};
  create table orders (id serial, customer text); create table lines (order_id int, item text, quantity int)`)

const began = process.hrtime.bigint()
const service = fork('service.mjs', {
  env: { ...process.env, DB_URL: process.env.TEST_DATABASE_URL, SCHEMA: schema },
  stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
})
process.on('exit', () => service.kill('SIGKILL'))
const ended = once(service, 'exit').then(([code]) => strictEqual(code, 0, 'The service has failed.'))
const [{ port }] = await once(service, 'message')
const untilListening = Number(process.hrtime.bigint() - began)

const agent = new Agent({ keepAlive: true })
const route = { host: '127.0.0.1', port, agent, method: 'POST', path: '/orders' }
let requests = 0

async function order() {
  const [response] = await once(
    request({ ...route, headers: { 'content-type': 'application/json' } }).end(ORDER),
    'response',
  )
  strictEqual(response.statusCode, 201)
  strictEqual((await json(response)).customer, 'ada')
}

async function cpuMicroseconds() {
  service.send('cpu')
  const [{ user, system }] = await once(service, 'message')
  return user + system
}

/** Gives the microseconds of CPU that the service took for them. */
async function load(amount) {
  const last = requests + amount
  const before = await cpuMicroseconds()
  async function client() {
    while (requests < last) {
      requests++
      await order()
    }
  }
  await Promise.all(Array.from({ length: CONNECTIONS }, client))
  return (await cpuMicroseconds()) - before
}

/** The warm-up takes turns too, or the other contenders' pools would close their idle connections meanwhile. */
async function nanosecondsPerRequest(count) {
  const perTurn = Math.ceil(count / TURNS)
  let microseconds = 0
  for (let turn = 0; turn < TURNS; turn++) {
    await nextTurn()
    microseconds += await load(perTurn)
  }
  return (microseconds * 1000) / (perTurn * TURNS)
}

const count = Number(process.argv[2])
let perRequest
if (count === 0) await load(1)
else perRequest = await nanosecondsPerRequest(count).then(() => nanosecondsPerRequest(count))

agent.destroy()
service.kill('SIGTERM')
await ended
const [{ stored }] = (await witness.query('select count(*)::int as stored from orders join lines on order_id = id'))
  .rows
await witness.query(`drop schema ${schema} cascade`)
await witness.end()
console.log(JSON.stringify({ untilListening, perRequest, requests, stored }))
