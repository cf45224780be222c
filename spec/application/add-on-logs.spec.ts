import pino from 'pino'
import { application, defineModule, settings } from 'runnerbean'
import { healthCheck, httpServer } from 'runnerbean/http'
import { scheduled } from 'runnerbean/workers'
import { z } from 'zod'

const PASSWORD = 'S3cr3t-Value-42'

test("the add-ons mask a bound secret in what they write to a user's logger", async () => {
  const db = settings({ name: 'db', prefix: 'db', schema: z.object({ pass: z.string() }), secrets: ['pass'] })
  const login = ({ db }) => Promise.reject(new Error(`login failed: ${db.pass}`))
  const web = httpServer({ name: 'web', deps: { db }, handler: (deps) => () => login(deps) })
  const check = healthCheck({ name: 'check', deps: { db }, check: login })
  const job = scheduled({ name: 'job', every: '1h', deps: { db }, run: login })
  const lines = []
  const context = await application('shop')
    .use(defineModule({ name: 'shop', beans: [db, web, check, job] }))
    .properties({ 'db.pass': PASSWORD, server: { host: '127.0.0.1', port: 0 } })
    .logger(pino({}, { write: (line) => lines.push(line) }))
    .start({ env: {} })
  for (const path of ['/', '/readyz']) await fetch(`http://127.0.0.1:${context.get(web).port}${path}`)
  await context.close()
  expect(lines.filter((line) => line.includes('login failed'))).toHaveLength(3)
  expect(lines.join('')).not.toContain(PASSWORD)
})
