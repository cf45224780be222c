import { application, builtins, createContext, defineModule, event, lifecycle, listener } from 'runnerbean'
import { bean, onProperty, postProcessor, runner, token } from 'runnerbean'
import { startTest } from 'runnerbean/testing'
import { fastForward, sleep, useVirtualClock } from '../support/clock'
import { contextOf, moduleOf, named, never, planned, rejection, thrower, tracing } from '../support/wiring'

useVirtualClock()

const ping = event('ping').of()
const { events, shutdown } = builtins

function logging() {
  const lines = []
  const note = (...parts) => lines.push(parts.at(-1))
  return { lines, logger: { info() {}, warn: note, error: note, child() {} } }
}
const run = (fields, options = {}) =>
  startTest(application('app').use(defineModule({ name: 'app', ...fields })), { runners: true, ...options })

describe('start-up', () => {
  test.each([
    ['runner', (deps) => ({ runners: [runner({ name: 'job', deps, run() {} })] })],
    ['listener', (deps) => ({ listeners: [listener({ name: 'l', on: lifecycle.started, deps, handle() {} })] })],
  ])("builds no more of a %s's lazy beans after an abort", async (_, consumer) => {
    const { trace, traced } = tracing()
    const controller = new AbortController()
    const pool = named('pool', { lazy: true, factory: () => sleep(5).then(() => controller.abort()) })
    const schema = traced('schema', { lazy: true, deps: { pool } })
    const starting = run({ beans: [pool, schema], ...consumer({ schema }) }, { signal: controller.signal })
    expect((await rejection(fastForward(starting))).problems).toMatchObject([{ _tag: 'Aborted' }])
    expect(trace).toEqual([])
  })

  test('names who needs an eager bean that fails', async () => {
    const pool = named('pool', { factory: thrower(new Error('refused')) })
    const orders = named('orders', { deps: { pool } })
    const error = await rejection(contextOf(named('shop', { deps: { orders } }), orders, pool))
    expect(error.message).toContain('Needed by: shop -> orders -> pool')
  })

  test('fails if a runner times out after it has called shutdown()', async () => {
    const job = runner({ name: 'job', timeout: 30, deps: { shutdown }, run: (_, it) => (it.shutdown(), sleep(99)) })
    expect((await rejection(fastForward(run({ runners: [job] })))).problems).toMatchObject([{ _tag: 'Timeout' }])
  })

  test("leaves no timer, though a hook's own timeout is longer than the rollback", async () => {
    const properties = { 'app.lifecycle.startup-timeout': 50, 'app.lifecycle.stop-timeout': 50 }
    await rejection(fastForward(createContext(moduleOf(named('a', { timeout: 1e6, init: never })), { properties })))
    expect(jest.getTimerCount()).toBe(0)
  })
})

describe('a late finisher', () => {
  test('that nobody can receive is destroyed at once', async () => {
    const { trace, note } = tracing()
    const client = named('client', { lazy: true, timeout: 5, factory: () => sleep(40), destroy: note('destroy') })
    const context = await contextOf(client)
    for (let tries = 0; tries < 3; tries++) await rejection(fastForward(context.resolve(client)))
    await fastForward(sleep(50))
    expect(trace).toEqual(['destroy', 'destroy', 'destroy'])
  })

  async function resumedSlowly() {
    const { trace, note, running } = tracing()
    const delays = [0, 150]
    const start = () => sleep(delays.shift() ?? 0).then(note('start poller'))
    const poller = running('poller', { phase: 1, timeout: 50, start, destroy: note('destroy poller') })
    const context = await fastForward(contextOf(running('consumer'), poller))
    await context.stop()
    trace.length = 0
    await rejection(fastForward(context.start()))
    expect(trace.splice(0)).toEqual(['start consumer', 'stop consumer'])
    return { context, trace }
  }

  test('of a failed resume is stopped before it is destroyed', async () => {
    const { context, trace } = await resumedSlowly()
    await fastForward(context.close())
    expect(trace).toEqual(['start poller', 'stop poller', 'destroy poller'])
  })

  test('gets a stop of its own if the resume is tried again', async () => {
    const { context, trace } = await resumedSlowly()
    await fastForward(context.start().then(() => sleep(200)))
    await context.close()
    expect(trace.filter((step) => step.endsWith('poller')).map((step) => step.split(' ')[0])).toEqual(
      'start start stop stop destroy'.split(' '),
    )
  })
})

describe('events', () => {
  const on = (name, handle, fields = {}) => listener({ name, on: ping, handle, ...fields })
  const start = (listeners, beans, options = {}) =>
    createContext(defineModule({ name: 'app', beans, listeners }), options)

  test('that a failed start had queued are reported, and those of its rollback are delivered', async () => {
    const { lines, logger } = logging()
    const heard = []
    const talker = named('talker', {
      deps: { events },
      init: (_, it) => it.events.publish(ping, 'init'),
      destroy: (_, it) => it.events.publish(ping, 'destroy'),
    })
    await rejection(start([on('l', (it) => heard.push(it))], [talker, named('bad', { init: thrower(1) })], { logger }))
    expect([heard, lines]).toEqual([['destroy'], [expect.stringContaining("'ping' was not delivered")]])
  })

  test("a listener's error reaches the publisher while a later one's bean is being built", async () => {
    const boom = new Error('boom')
    const mailer = named('mailer', { lazy: true, factory: () => sleep(20) })
    const context = await start([on('save', thrower(boom)), on('mail', () => {}, { deps: { mailer } })], [mailer])
    void context.resolve(mailer)
    expect(await rejection(context.publish(ping))).toBe(boom)
  })

  test('a listener may need a lazy bean whose init publishes the same event through another', async () => {
    const heard = []
    const db = named('db', { deps: { events }, factory: (it) => (payload) => it.events.publish(ping, payload) })
    const audit = named('audit', { lazy: true, deps: { db }, init: (_, it) => it.db('inner') })
    const context = await start([on('record', (it) => heard.push(it), { deps: { audit } })], [db, audit])
    await fastForward(
      context
        .get(db)('outer')
        .then(() => context.close()),
    )
    expect(heard.sort()).toEqual(['inner', 'outer'])
  })

  test('two lazy beans that publish to each other and fail are not rebuilt for ever', async () => {
    const { lines, logger } = logging()
    const pong = event('pong').of()
    let builds = 0
    const failing = (name, sent) =>
      named(name, {
        lazy: true,
        deps: { events },
        init: async (_, it) => (++builds < 99 && (await it.events.publish(sent)), thrower(new Error('down'))()),
      })
    const [a, b] = [failing('a', ping), failing('b', pong)]
    const listeners = [on('onPing', () => {}, { deps: { b } }), on('onPong', () => {}, { on: pong, deps: { a } })]
    const context = await start(listeners, [a, b], { logger })
    await rejection(context.resolve(a))
    await fastForward(sleep(1))
    expect([builds, lines.length]).toEqual([2, 2])
  })

  test('each call of a listener has a signal of its own', async () => {
    const signals = new Set()
    const context = await start([on('l', (_, __, { signal }) => signals.add(signal))], [])
    await Promise.all([context.publish(ping), context.publish(ping)])
    expect(signals.size).toBe(2)
  })

  test('no listener or lookup gets a bean that holds a destroyed one', async () => {
    const { lines, logger } = logging()
    const pool = named('pool', { destroy() {} })
    const repository = named('repository', { deps: { pool } })
    const heard = jest.fn()
    let lookup
    const talker = named('talker', {
      deps: { events },
      destroy: (_, it) => ((lookup = rejection(context.resolve(repository))), it.events.publish(ping)),
    })
    const context = await start([on('l', heard, { deps: { repository } })], [talker, pool, repository], { logger })
    await context.close()
    expect([heard.mock.calls, lines]).toEqual([[], [expect.stringContaining("It missed the event 'ping'")]])
    expect((await lookup).message).toContain('has been destroyed')
  })
})

describe('a child', () => {
  test('stops in one order with its parent: by phase, and ahead of what it needs', async () => {
    const { trace, running } = tracing()
    const broker = running('broker', { phase: 5 })
    const parent = await contextOf(broker, running('web', { phase: 9 }), running('metrics', { phase: -1 }))
    const beans = [running('consumer', { deps: { broker } }), running('poller')]
    const child = await createContext(defineModule({ name: 'child', beans }), { parent })
    trace.length = 0
    const closing = parent.close()
    expect(child.availability.readiness).toBe('refusing')
    await closing
    expect(trace).toEqual(['web', 'consumer', 'broker', 'poller', 'metrics'].map((name) => `stop ${name}`))
  })

  test("can be closed by one of its parent's stop hooks", async () => {
    const { trace, traced } = tracing()
    const parent = await contextOf(named('owner', { stop: () => child.close() }))
    const child = await createContext(moduleOf(traced('kid')), { parent })
    await parent.close()
    expect(trace.at(-1)).toBe('destroy kid')
  })

  test("that times out names the parent's bean that it waits for", async () => {
    const pool = named('pool', { lazy: true, factory: () => sleep(300) })
    const options = { parent: await contextOf(pool), properties: { 'app.lifecycle.startup-timeout': 100 } }
    const error = await rejection(fastForward(createContext(moduleOf(named('a', { deps: { pool } })), options)))
    expect(error.problems).toMatchObject([{ _tag: 'Timeout', bean: 'pool', hook: 'factory' }])
  })

  test("that overrides a token loses the parent's providers, and has the parent's arguments", async () => {
    const Mailer = token('mailer').of()
    const parent = await run({ beans: [named('smtp', { provides: Mailer })] }, { argv: ['--dry-run'] })
    const child = await startTest(application('tenant').parent(parent).override(Mailer, 'fake'))
    expect([child.all(Mailer), child.args.source]).toEqual([['fake'], ['--dry-run']])
  })
})

describe('a post processor that can never see its target', () => {
  const db = bean({ name: 'db', factory: () => 1 })
  const guard = (fields = {}) => postProcessor({ name: 'guard', for: db, afterInit() {}, ...fields })
  const warnings = (beans, postProcessors, options = {}) =>
    planned(defineModule({ name: 'app', beans, postProcessors }), options).warnings

  test('is reported with the reason', async () => {
    const audit = postProcessor({ name: 'audit', deps: { db }, afterInit() {} })
    expect(warnings([db], [audit, guard()])).toEqual([expect.stringMatching(/'guard'.*never sees 'db'.*built first/)])
    expect(warnings([db], [guard({ deps: { db } })])).toEqual([expect.stringContaining('built first')])
    expect(warnings([], [guard()])).toEqual([expect.stringContaining('no bean provides it')])
    expect(warnings([], [guard()], { parent: await contextOf(db) })).toEqual([expect.stringContaining('parent')])
    expect(warnings([db], [audit, guard({ order: 1 })])).toEqual([])
  })

  test('is not reported if a condition has left the bean out', () => {
    const off = named('off', { when: onProperty('on') })
    expect(warnings([off], [guard({ for: off })])).toEqual([])
  })
})
