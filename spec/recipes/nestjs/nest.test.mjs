import assert from 'node:assert/strict'
import { once } from 'node:events'
import { afterEach, test } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import { application, defineModule, listener } from 'runnerbean'
import { webServerDraining } from 'runnerbean/http'
import { startTest } from 'runnerbean/testing'
import { steps, Store } from './app.module.ts'
import { nest, web } from './nest.ts'

afterEach(() => steps.removeAllListeners())

const draining = listener({ name: 'draining', on: webServerDraining, handle: () => void steps.emit('draining') })
const app = application('shop')
  .use(defineModule({ name: 'shop', beans: [nest, web], listeners: [draining] }))
  .properties({ server: { host: '127.0.0.1', port: 0 } })

async function start() {
  const context = await startTest(app, { leaks: true })
  const base = `http://127.0.0.1:${context.get(web).port}`
  return { context, call: (path, options) => fetch(base + path, options) }
}

test("it serves Nest's routes beside the probes, and other beans reach its providers", async () => {
  const { context, call } = await start()
  const post = { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{"item":"kettle"}' }
  assert.deepEqual(await (await call('/echo', post)).json(), { item: 'kettle' })
  assert.deepEqual([(await call('/readyz')).status, (await call('/nowhere')).status], [200, 404])
  assert.equal(context.get(nest).get(Store).read(), 'kettle')
  await context.close()
})

test("a request in flight finishes before Nest's resources close", async () => {
  const { context, call } = await start()
  const trace = []
  steps.on('closed', () => trace.push('closed'))
  const answer = call('/slow').then((response) => response.text())
  await once(steps, 'waiting')
  const closing = context.close()
  await once(steps, 'draining')
  await sleep(200)
  trace.push('resumed')
  steps.emit('resume')
  assert.equal(await answer, 'kettle')
  await closing
  assert.deepEqual(trace, ['resumed', 'closed'])
})

test('a hook of Nest that fails is the failure of the start, and what had opened is closed', async () => {
  let isClosed = false
  steps.on('opened', () => assert.fail('no such table')).on('closed', () => (isClosed = true))
  await assert.rejects(start(), /'nest'.*no such table/s)
  assert.equal(isClosed, true)
})
