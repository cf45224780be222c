import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { test } from 'node:test'
import { config, redis } from './redis.ts'
import { proxyTo, start, until } from './support.mjs'

const { TEST_REDIS_URL } = process.env
// After an outage, timers of ioredis outlive the close by some seconds.
const startOn = (t, url, logged) => start(t, [config, redis], { 'redis.url': url }, { logged, leaks: false })

for (const state of ['dead', 'silent']) {
  test(`a ${state} server fails the start`, async (t) => {
    const proxy = await proxyTo(t, TEST_REDIS_URL)
    proxy.become(state)
    await assert.rejects(startOn(t, proxy.url), /'redis'/)
  })

  // A hook that outlasts its time limit makes `close()` reject.
  test(`a server that becomes ${state} does not hold up the close, which fails the waiting commands`, async (t) => {
    const proxy = await proxyTo(t, TEST_REDIS_URL)
    const context = await startOn(t, proxy.url)
    const client = context.get(redis)
    assert.equal(await client.ping(), 'PONG')
    proxy.become(state)
    const pinged = assert.rejects(client.ping())
    await context.close()
    await pinged
  })
}

test('a command that is sent during an outage is answered when the server is back', async (t) => {
  const proxy = await proxyTo(t, TEST_REDIS_URL)
  const client = (await startOn(t, proxy.url)).get(redis)
  const key = randomUUID()
  await client.set(key, 'kept')
  proxy.become('dead')
  await until(() => client.status !== 'ready')
  const read = client.getdel(key)
  await new Promise((resolve) => client.once('reconnecting', resolve))
  proxy.become('up')
  assert.equal(await read, 'kept')
})

test('a wrong password fails the start, and is logged as the reason without being shown', async (t) => {
  const url = Object.assign(new URL(TEST_REDIS_URL), { password: 'hunter2hunter2' })
  const logged = []
  const error = await startOn(t, url.href, logged).then(assert.fail, (error) => error)
  const printed = [error.message, ...logged].join('\n')
  assert.match(printed, /WRONGPASS/)
  assert.doesNotMatch(printed, /hunter2/)
})
