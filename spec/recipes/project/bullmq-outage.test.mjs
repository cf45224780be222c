/** The service of bullmq-main.mjs in a process of its own, on a Redis that these tests stop and start. */
import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { mkdtempSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { join, resolve } from 'node:path'
import { test } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import { launch, newDatabase, until } from './support.mjs'

const database = await newDatabase('create table users (email text primary key); create table mails (email text)')
const mailed = () => database.column('select email from mails')

async function ownRedis(t) {
  const probe = createServer().listen(0, '127.0.0.1')
  await once(probe, 'listening')
  const [{ port }, password, folder] = [probe.address(), randomUUID(), mkdtempSync(resolve('redis-'))]
  await once(probe.close(), 'close')
  const settings = ['bind 127.0.0.1', `port ${port}`, `requirepass ${password}`, 'appendonly yes', 'save ""']
  writeFileSync(join(folder, 'redis.conf'), settings.join('\n'))
  let ended, server
  async function start() {
    server = spawn('redis-server', ['./redis.conf'], { cwd: folder, stdio: ['ignore', 'pipe', 'inherit'] })
    ended = once(server, 'close')
    let log = ''
    server.stdout.on('data', (text) => (log += text))
    await until(() => (assert.equal(server.exitCode, null, log), log.includes('Ready to accept')))
  }
  const stop = (signal) => (server.kill(signal), ended)
  t.after(() => stop('SIGKILL'))
  await start()
  return { url: `redis://:${password}@127.0.0.1:${port}`, start, stop }
}

const launchService = (t, redis) => launch(t, ['bullmq-main.mjs'], { DB_URL: database.url, REDIS_URL: redis.url })

async function startService(t, redis) {
  const service = launchService(t, redis)
  const [, port] = await service.prints(/^port (\d+)\n/m)
  return { ...service, signUp: (email) => fetch(`http://127.0.0.1:${port}/${email}`, { method: 'POST' }) }
}

async function assertStops(service) {
  service.child.kill('SIGTERM')
  const { code, output } = await service.ended
  assert.equal(code, 0, output)
}

test('without Redis, the start fails and names the bean and the cause', async (t) => {
  const redis = await ownRedis(t)
  await redis.stop('SIGKILL')
  const { code, output } = await launchService(t, redis).ended
  assert.equal(code, 1)
  assert.match(output, /ECONNREFUSED[^]*'redis'/)
})

test("a job that fails is logged with its request's id, undone, and run again", async (t) => {
  const service = await startService(t, await ownRedis(t))
  const id = (await service.signUp('flaky@shop')).headers.get('x-request-id')
  const [line] = await service.prints(/A job has failed.*\n/)
  assert.ok(line.includes(id), `${line} lacks ${id}`)
  await until(async () => (await mailed()).includes('flaky@shop'))
  await assertStops(service)
  assert.deepEqual(await database.column(`select count(*)::int from mails where email = 'flaky@shop'`), [1])
})

for (const signal of ['SIGTERM', 'SIGKILL']) {
  test(`when Redis is down for six seconds after a ${signal}, every event is accepted and none is lost`, async (t) => {
    const redis = await ownRedis(t)
    const service = await startService(t, redis)
    const sent = new Map()
    async function sendFor(count) {
      for (let left = count; left > 0; left--) {
        const email = `${sent.size}@${signal}`
        sent.set(email, service.signUp(email))
        await sleep(50)
      }
    }
    await sendFor(20)
    await Promise.all([redis.stop(signal), sendFor(120)])
    await Promise.all([redis.start(), sendFor(20)])
    assert.deepEqual(new Set((await Promise.all(sent.values())).map(({ status }) => status)), new Set([202]))
    await until(async () => new Set((await mailed()).filter((email) => sent.has(email))).size === sent.size)
    await assertStops(service)
  })
}

test('a SIGTERM during an outage refuses the waiting requests and exits with 0, and accepted jobs run later', async (t) => {
  const redis = await ownRedis(t)
  const service = await startService(t, redis)
  const accepted = Array.from({ length: 30 }, (_, index) => `${index}@accepted`)
  for (const { status } of await Promise.all(accepted.map(service.signUp))) assert.equal(status, 202)
  await redis.stop('SIGKILL')
  const waiting = service.signUp('late@shop')
  await until(async () => (await database.column('select email from users')).includes('late@shop'))
  const began = Date.now()
  await assertStops(service)
  t.diagnostic(`The close took ${Date.now() - began} ms.`)
  assert.equal((await waiting).status, 503)

  await redis.start()
  const next = await startService(t, redis)
  await until(
    async () => new Set((await mailed()).filter((email) => accepted.includes(email))).size === accepted.length,
  )
  await assertStops(next)
})
