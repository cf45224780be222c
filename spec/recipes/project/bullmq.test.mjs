import assert from 'node:assert/strict'
import { after, beforeEach, test } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import { Queue } from 'bullmq'
import { consumer, queue, signUp } from './bullmq.ts'
import { db } from './db.ts'
import { database, testQueue } from './queue-rules.mjs'
import { config, redis } from './redis.ts'
import { mailer, proxyTo, start, until } from './support.mjs'

const { TEST_REDIS_URL } = process.env
const witness = new Queue('welcomes', { connection: { url: TEST_REDIS_URL } })
beforeEach(() => witness.obliterate({ force: true }))
after(() => witness.close())

function startWith(t, send, url = TEST_REDIS_URL, logged = []) {
  const beans = [db, config, redis, queue, signUp, consumer, mailer(send)]
  return start(t, beans, { 'db.url': database.url, 'redis.url': url }, logged)
}

testQueue({ startWith, signUp, countDone: () => witness.getCompletedCount() })

test('a job that fails is logged, and the next one runs', async (t) => {
  const logged = []
  const send = async (email) => assert.notEqual(email, 'bad@shop')
  const context = await startWith(t, send, TEST_REDIS_URL, logged)
  await context.get(signUp)('bad@shop')
  await context.get(signUp)('good@shop')
  await until(async () => (await witness.getCompletedCount()) === 1)
  assert.deepEqual([await witness.getFailedCount(), logged], [1, ['A job has failed']])
})

test('the queue and the consumer go on when Redis is back', async (t) => {
  const proxy = await proxyTo(t, TEST_REDIS_URL)
  const sent = []
  const context = await startWith(t, async (email) => void sent.push(email), proxy.url)
  const client = context.get(redis)
  for (const email of ['one@outage', 'two@outage']) {
    proxy.become('dead')
    await until(() => client.status !== 'ready')
    proxy.become('up')
    await until(() => client.status === 'ready')
    await context.get(signUp)(email)
    await until(() => sent.includes(email))
  }
})

// A hook that outlasts its time limit makes `close()` reject.
for (const state of ['dead', 'silent']) {
  test(`with Redis ${state}, a sign-up is stored, its lost job is logged, and the close ends`, async (t) => {
    const proxy = await proxyTo(t, TEST_REDIS_URL)
    const logged = []
    const context = await startWith(t, async () => undefined, proxy.url, logged)
    await context.get(signUp)(`before@${state}`)
    await until(async () => (await witness.getCompletedCount()) === 1)
    proxy.become(state)
    await context.get(signUp)(`during@${state}`)
    assert.ok((await database.column('select email from users')).includes(`during@${state}`))
    assert.match(logged.join('\n'), /afterCommit/)
    await context.close()
  })

  test(`with Redis ${state} from the first moment of the consumer, the close ends`, async (t) => {
    const proxy = await proxyTo(t, TEST_REDIS_URL)
    const context = await startWith(t, async () => undefined, proxy.url)
    proxy.become(state)
    await context.close()
  })
}

test('with Redis dead, a close still waits for the job in hand', async (t) => {
  const proxy = await proxyTo(t, TEST_REDIS_URL)
  let closed, rows
  async function send() {
    proxy.become('dead')
    closed = context.close()
    await sleep(3000)
    rows = (await context.get(db).query('select 1 as one')).rows
  }
  const context = await startWith(t, send, proxy.url)
  await context.get(signUp)('dan@shop')
  await until(() => closed !== undefined)
  await closed
  assert.deepEqual(rows, [{ one: 1 }])
})
