import assert from 'node:assert/strict'
import { after, beforeEach, test } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import { Queue } from 'bullmq'
import { addedBy, requestId } from './bullmq.ts'
import { db } from './db.ts'
import { database, testQueue } from './queue-rules.mjs'
import { config, redis } from './redis.ts'
import { mailer, proxyTo, start, until } from './support.mjs'
import { consumer, signUp, welcomes } from './welcomes.ts'

const { TEST_REDIS_URL } = process.env
const witness = new Queue('welcomes', { connection: { url: TEST_REDIS_URL } })
beforeEach(() => witness.obliterate({ force: true }))
after(() => witness.close())

function startWith(t, send, url = TEST_REDIS_URL) {
  const beans = [db, config, redis, addedBy, requestId, welcomes, signUp, consumer, mailer(send)]
  // After an outage, timers of ioredis and BullMQ outlive the close by some seconds.
  return start(t, beans, { 'db.url': database.url, 'redis.url': url }, { leaks: url === TEST_REDIS_URL })
}

testQueue({ startWith, signUp, countDone: () => witness.getCompletedCount() })

test('a sign-up that cannot be stored adds no job', async (t) => {
  const context = await startWith(t, async () => undefined)
  await context.stop()
  await assert.rejects(context.get(signUp)(null), { code: '23502' })
  assert.equal(await witness.count(), 0)
})

test('the queue and the consumer go on when Redis is back', async (t) => {
  const proxy = await proxyTo(t, TEST_REDIS_URL)
  const sent = []
  const context = await startWith(t, async (email) => void sent.push(email), proxy.url)
  const client = context.get(redis)
  for (const email of ['one@outage', 'two@outage']) {
    proxy.become('dead')
    await until(() => client.status !== 'ready')
    const signedUp = context.get(signUp)(email)
    await until(async () => (await database.column('select email from users')).includes(email))
    proxy.become('up')
    await signedUp
    await until(() => sent.includes(email))
  }
})

// A hook that outlasts its time limit makes `close()` reject.
for (const state of ['dead', 'silent']) {
  test(`with Redis ${state}, a close ends, and fails the sign-up that waits`, async (t) => {
    const proxy = await proxyTo(t, TEST_REDIS_URL)
    const context = await startWith(t, async () => undefined, proxy.url)
    await context.get(signUp)(`before@${state}`)
    await until(async () => (await witness.getCompletedCount()) === 1)
    proxy.become(state)
    const refused = assert.rejects(context.get(signUp)(`during@${state}`))
    await until(async () => (await database.column('select email from users')).includes(`during@${state}`))
    await context.close()
    await refused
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
