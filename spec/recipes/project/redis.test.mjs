import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { test } from 'node:test'
import { config, redis } from './redis.ts'
import { proxyTo, start, until } from './support.mjs'

const { TEST_REDIS_URL } = process.env
const startOn = (t, url, logged) => start(t, [config, redis], { 'redis.url': url }, logged)

for (const state of ['dead', 'silent']) {
  test(`a ${state} server fails the start`, async (t) => {
    const proxy = await proxyTo(t, TEST_REDIS_URL)
    proxy.become(state)
    await assert.rejects(startOn(t, proxy.url), /'redis'/)
  })

  // A hook that outlasts its time limit makes `close()` reject.
  test(`a server that becomes ${state} fails commands, and does not hold up the close`, async (t) => {
    const proxy = await proxyTo(t, TEST_REDIS_URL)
    const context = await startOn(t, proxy.url)
    const client = context.get(redis)
    assert.equal(await client.ping(), 'PONG')
    proxy.become(state)
    await assert.rejects(client.ping())
    await context.close()
  })
}

test('it reconnects when the server is back', async (t) => {
  const proxy = await proxyTo(t, TEST_REDIS_URL)
  const client = (await startOn(t, proxy.url)).get(redis)
  const key = randomUUID()
  await client.set(key, 'kept')
  proxy.become('dead')
  await until(() => client.status !== 'ready')
  proxy.become('up')
  await until(() => client.status === 'ready')
  assert.equal(await client.getdel(key), 'kept')
})

test('a wrong password fails the start, and is logged as the reason without being shown', async (t) => {
  const url = Object.assign(new URL(TEST_REDIS_URL), { password: 'hunter2hunter2' })
  const logged = []
  const error = await startOn(t, url.href, logged).then(assert.fail, (error) => error)
  const printed = [error.message, ...logged].join('\n')
  assert.match(printed, /WRONGPASS/)
  assert.doesNotMatch(printed, /hunter2/)
})
