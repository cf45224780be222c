/** @jest-environment jsdom */
import { application, bean, defineModule } from 'runnerbean'
import { healthCheck, httpServer } from 'runnerbean/http'
import { startTest } from 'runnerbean/testing'
import { scheduled } from 'runnerbean/workers'
import { dial, LOOPBACK } from './serving.js'

test('under jsdom a server answers, and closes with a connection open', async () => {
  expect(globalThis.MessageChannel).toBeUndefined()
  const step = bean({ name: 'step', scope: 'prototype', factory: (_, { signal }) => signal.aborted })
  const web = httpServer({ name: 'web', deps: { step }, handler: () => (_, response) => response.end('hello') })
  const others = [step, healthCheck({ name: 'db', check() {} }), scheduled({ name: 'job', cron: '@daily', run() {} })]
  const app = application('shop').use(defineModule({ name: 'shop', beans: [web, ...others] }))
  const context = await startTest(app.properties({ server: { host: LOOPBACK, port: 0 } }), { workers: true })
  const client = await dial(context.get(web).port)
  client.ask('/readyz', '/')
  await client.until('hello')
  await context.close()
  expect(await client.ended).toMatch(/accepting.*hello/s)
})
