import * as t from 'io-ts'
import { application, bean, builtins, command, defineModule, event, listener, onProfile, runner } from 'runnerbean'
import { settings, token } from 'runnerbean'
import { healthCheck, httpServer } from 'runnerbean/http'
import { checkWiring, startTest } from 'runnerbean/testing'
import { transactional } from 'runnerbean/transactions'
import { scheduled } from 'runnerbean/workers'
import { linesOf, rejection, rightOf } from '../environment/support'
import { launchNode, runNode } from '../support/child'
import { tempProject } from '../support/project'
import { named, tracing } from '../support/wiring'

const auth = settings({ name: 'auth', prefix: 'auth', codec: t.type({ key: t.string }) })
const appOf = (parts) => application('shop').use(defineModule({ name: 'main', ...parts }))
const workerOf = (...only) => command({ name: 'worker', only })
const start = (parts, argv = ['worker']) => startTest(appOf(parts), { runners: true, argv })

test("only these and what they need are started, without the others' settings", async () => {
  const { trace, running } = tracing()
  const pool = running('pool')
  const [consumer, api] = [running('consumer', { deps: { pool } }), running('api', { deps: { pool, auth } })]
  const plain = runner({ name: 'plain', run: () => trace.push('plain') })
  const context = await start({ beans: [auth, pool, api, consumer], runners: [workerOf(consumer), plain] })
  expect(() => context.get(api)).toThrow("Add it to the command's only")
  await context.close()
  expect(trace).toEqual(['start pool', 'start consumer', 'plain', 'stop consumer', 'stop pool'])
})

test('a token brings its providers, and a lazy bean is built', async () => {
  const { trace, traced } = tracing()
  const Queue = token('queue').of()
  const [a, b] = [traced('a', { provides: Queue }), traced('b', { provides: Queue })]
  const lazy = traced('lazy', { lazy: true })
  const parts = { beans: [a, b, lazy, traced('other')], runners: [workerOf(Queue, lazy)] }
  await start(parts)
  expect(trace.filter((step) => step.startsWith('create'))).toEqual(['create a', 'create b', 'create lazy'])
  await expect(checkWiring(appOf(parts))).resolves.toHaveLength(1)
})

test('every listener hears, and its beans are started at its first event', async () => {
  const { trace, running } = tracing()
  const Done = event('done').of<void>()
  const [consumer, mailer] = [named('consumer'), running('mailer')]
  const mail = listener({ name: 'mail', on: Done, deps: { mailer }, handle: () => trace.push('hear') })
  const context = await start({ beans: [consumer, mailer], listeners: [mail], runners: [workerOf(consumer)] })
  expect(trace).toEqual([])
  await context.publish(Done)
  await context.close()
  expect(trace).toEqual(['start mailer', 'hear', 'stop mailer'])
})

test.each([
  ['is not listed', false, "No bean provides 'consumer'"],
  ['is switched off', true, 'consumer would provide it, but its condition failed'],
])('a key that %s is a problem of the plan, and of a check of all commands', async (_, isListed, text) => {
  const consumer = named('consumer', { when: onProfile('queue') })
  const parts = { beans: isListed ? [consumer] : [], runners: [workerOf(consumer), command({ name: 'serve' })] }
  const error = await rejection(start(parts))
  expect(error.problems).toMatchObject([{ _tag: 'MissingDependency', key: 'consumer', bean: 'worker', module: 'main' }])
  expect(error.message).toContain(text)
  await expect(checkWiring(appOf(parts))).rejects.toThrow(text)
  await expect(start(parts, ['serve'])).resolves.toBeDefined()
})

test('a server keeps the health checks that need nothing more, and opens no other port', async () => {
  const [pool, cache] = [named('pool'), named('cache', { deps: { auth } })]
  const consumer = named('consumer', { deps: { pool } })
  const handler = () => (_, response) => response.end()
  const probes = httpServer({ name: 'probes', prefix: 'probes', handler })
  const api = httpServer({ name: 'api', deps: { auth }, handler })
  const asked: string[] = []
  const checkOf = (name, deps) => healthCheck({ name, deps, check: () => asked.push(name) })
  const checks = [checkOf('ofPool', { pool }), checkOf('ofCache', { cache }), checkOf('alone', {})]
  const beans = [auth, pool, cache, consumer, probes, api, ...checks]
  const app = appOf({ beans, runners: [workerOf(consumer, probes)] })
  const configured = app.properties({ 'probes.port': 0, 'probes.host': '127.0.0.1' })
  const { beans: planned } = rightOf(await configured.plan({ argv: ['worker'], env: {} }))
  expect(planned.filter(({ name }) => /^(api|cache|auth)/.test(name))).toEqual([])

  const context = await startTest(configured, { runners: true, argv: ['worker'] })
  const { status } = await fetch(`http://127.0.0.1:${context.get(probes).port}/readyz`)
  await context.close()
  expect([status, asked.sort()]).toEqual([200, ['alone', 'ofPool']])
})

describe('the settings of beans that only a scope could ask for', () => {
  const user = bean({ name: 'user', scope: 'scoped', deps: { auth }, factory: ({ auth }) => auth.key })
  const digest = scheduled({ name: 'digest', cron: '@daily', deps: { auth }, run() {} })
  const opener = named('opener', { deps: { scopes: builtins.scopes } })
  const jobOn = (needed) => command({ name: 'job', deps: { needed }, run() {} })

  test('are not asked of a worker until it gets such a bean', async () => {
    const parts = { beans: [auth, user, digest, opener], runners: [workerOf(opener)] }
    const error = await rejection((await start(parts)).withScope([], (scope) => scope.resolve(user)))
    expect(error.problems).toMatchObject([{ _tag: 'BadSetting', key: 'auth.key' }])
    const context = await start(parts, ['worker', '--auth.key=k'])
    expect(await context.withScope([], (scope) => scope.get(user))).toBe('k')
  })

  test('are asked for at the start if only names the bean', async () => {
    const error = await rejection(start({ beans: [auth, user, opener], runners: [workerOf(opener, user)] }))
    expect(linesOf(error)).toEqual([expect.stringContaining('auth.key')])
  })

  test('are not asked of a job whose database alone takes the scopes', async () => {
    const db = transactional({ name: 'db', client: () => ({}), begin: (client, work) => work(client) })
    await expect(start({ beans: [auth, user, digest, db], runners: [jobOn(db)] }, ['job'])).resolves.toBeDefined()
  })

  test("are asked of a job that opens scopes, but not a scheduled job's", async () => {
    await expect(start({ beans: [auth, user, opener], runners: [jobOn(opener)] }, ['job'])).rejects.toThrow('auth.key')
    await expect(start({ beans: [auth, digest, opener], runners: [jobOn(opener)] }, ['job'])).resolves.toBeDefined()
  })
})

test.each([
  [{ only: [] }, 'only is empty'],
  [{ only: undefined }, 'only must be a list, or left out'],
  [{ only: ['consumer'] }, 'only[0] must be a bean or a token'],
  [{ only: [auth], run() {} }, 'only is for a command without run'],
])('a malformed only is refused (%#)', (fields, text) => {
  expect(() => command({ name: 'worker', ...fields } as never)).toThrow(text)
})

describe('as a process', () => {
  const cwd = tempProject({
    'shop.mjs': `
import { application, bean, command, defineModule, event, listener } from 'runnerbean'
const service = (name) => bean({ name, factory() {}, start: () => console.log('start', name), stop: () => console.log('stop', name) })
const [api, consumer, mailer] = ['api', 'consumer', 'mailer'].map(service)
const cache = bean({ name: 'cache', factory: () => console.log('warmed') })
const mail = listener({ name: 'mail', on: event('sold').of(), deps: { mailer }, handle() {} })
const runners = [command({ name: 'worker', description: 'Consumes', only: [consumer] }), command({ name: 'warm', only: [cache] })]
await application('shop').use(defineModule({ name: 'main', beans: [api, consumer, mailer, cache], listeners: [mail], runners })).main()
`,
  })

  test('it stays up if one is a service, and stops on SIGTERM', async () => {
    const { child, printed, ended } = launchNode(['shop.mjs', 'worker'], { cwd })
    await printed(/Started shop/)
    child.kill('SIGTERM')
    expect(await ended).toMatchObject({
      stdout: 'start consumer\nstop consumer\n',
      stderr: expect.stringContaining('on SIGTERM'),
    })
  })

  test("it ends if none is, whatever a listener's beans are", async () => {
    expect(await runNode(['shop.mjs', 'warm'], { cwd })).toMatchObject({ code: 0, stdout: 'warmed\n' })
  })

  test('help and inspection know it', async () => {
    expect((await runNode(['shop.mjs', '--help'], { cwd })).stdout).toMatch(/worker +Consumes/)
    const { stdout } = await runNode(['shop.mjs', 'worker', '--app.inspect=beans'], { cwd })
    expect([stdout.includes('consumer'), stdout.includes('api')]).toEqual([true, false])
  })
})
