import { builtins, createContext, token } from 'runnerbean'
import { healthCheck, httpServer } from 'runnerbean/http'
import { scheduled, worker } from 'runnerbean/workers'
import { fastForward, useVirtualClock } from '../support/clock.js'
import { contextOf, moduleOf, named, never, refused, rejection, settled, thrower } from '../support/wiring.js'
import { startWorkers } from '../workers/support.js'

useVirtualClock()

const webOf = () => httpServer({ name: 'web', handler: () => never })
const jobOf = (fields = {}) => scheduled({ name: 'job', every: '1h', run() {}, ...fields })
const check = (deps) => healthCheck({ name: 'ping', deps, check() {} })

describe('messages name no inner bean', () => {
  test('in the chain of a failed factory', async () => {
    const pool = named('pool', { factory: thrower(new Error('refused')) })
    expect((await rejection(contextOf(webOf(), check({ pool }), pool))).message).toMatch(/by: web -> ping -> pool$/)
  })

  test('in the chain of a missing key', () => {
    expect(refused(moduleOf(webOf(), check({ db: token('db').of() }))).problems).toMatchObject([
      { path: ['web', 'ping', 'db'] },
    ])
  })

  test('in a ring', () => {
    const web = webOf()
    expect(refused(moduleOf(web, check({ web }))).problems).toMatchObject([{ path: ['web', 'ping', 'web'] }])
  })

  test('in a clash of names', () => {
    const { problems } = refused(moduleOf(jobOf(), jobOf(), webOf(), webOf()))
    expect(problems.map(({ bean }) => bean)).toEqual(['job', 'web'])
  })

  test('in a suggestion', () => {
    const user = named('user', { deps: { it: token('job.runs').of() } })
    expect(refused(moduleOf(jobOf(), user)).message).not.toContain("'job.run'")
  })

  test('in the failure of a run whose bean cannot be built', async () => {
    const tx = named('tx', { scope: 'scoped', factory: thrower(new Error('down')) })
    await using context = await startWorkers([tx, jobOf({ deps: { tx } })])
    await settled()
    expect((context.logs.at(-1).fields.err as Error).message).toMatch(/^'job' could not be built.*by: job -> tx$/s)
  })
})

test('a server that cannot listen is named, and no start hook', async () => {
  const properties = { server: { host: '127.0.0.1', port: 0 } }
  await using first = await createContext(moduleOf(webOf()), { properties })
  properties.server.port = Number(first.environment.get('local.server.port'))
  const { message } = await rejection(createContext(moduleOf(webOf()), { properties }))
  expect(message).toMatch(/1\. The server 'web' failed: Port \d+ is already in use/)
})

const scopes = builtins.scopes
test.each([
  ["The worker 'a'", worker({ name: 'a', run: never })],
  ["The worker 'b'", worker({ name: 'b', deps: { scopes }, run: ({ scopes }) => scopes.withScope([], never) })],
  ["The scheduled job 'job'", jobOf({ run: never })],
])('a hang is reported once, with no hook: %s', async (subject, hung) => {
  const context = await startWorkers([hung])
  await settled()
  const { message } = await rejection(fastForward(context.close()))
  expect(message).toContain(`: 1 problem\n\n1. ${subject} timed out after 30000 ms`)
  expect(message).not.toMatch(/hook|scope/i)
})

test('a crash blames neither a hook nor the close', async () => {
  const context = await startWorkers([worker({ name: 'a', run: () => settled().then(thrower(new Error('boom'))) })])
  await settled().then(settled)
  const report = "shop has failed: 1 problem\n\n1. The worker 'a' has crashed: boom"
  expect((await rejection(context.close())).message).toBe(report)
  expect(context.logs.filter(({ level }) => level === 'error')).toMatchObject([{ message: report }])
})
