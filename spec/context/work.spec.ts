import { bean, builtins, createContext, defineModule, event, lifecycle, listener, ShutdownError } from 'runnerbean'
import { application, runner } from 'runnerbean'
import { startTest } from 'runnerbean/testing'
import { fastForward, sleep, useVirtualClock } from '../support/clock'
import { named, never, rejection, thrower, tracing } from '../support/wiring'

useVirtualClock()

const ping = event('ping').of()

/** A pool, and a scoped transaction on it that says how it ends. */
async function bank({ properties = {}, beans = [], listeners = [], commit = undefined } = {}) {
  const { trace, note } = tracing()
  const pool = named('pool', { destroy: note('pool closed') })
  const tx = bean({
    name: 'tx',
    scope: 'scoped',
    deps: { pool },
    factory: (_, { signal }) => ({ signal }),
    destroy: (_, __, { outcome }) => (trace.push(`tx ${outcome}`), outcome === 'completed' && commit?.()),
  })
  const module = defineModule({ name: 'bank', beans: [pool, tx, ...beans], listeners })
  const context = await createContext(module, { properties: { 'app.lifecycle.stop-timeout': '1s', ...properties } })
  const transfer = (work) => context.withScope([], (scope) => work(scope.get(tx), scope))
  return { context, trace, note, tx, transfer }
}

describe('a close', () => {
  test('aborts work only after the stop hooks, and destroys only after the work', async () => {
    let signal
    const server = named('server', { stop: () => sleep(10).then(() => trace.push(`stopped ${signal.aborted}`)) })
    const { context, trace, transfer } = await bank({ beans: [server] })
    const work = transfer((tx) => ((signal = tx.signal), sleep(500).then(() => trace.push(`done ${signal.aborted}`))))
    await fastForward(Promise.all([context.close(), work]))
    expect(trace).toEqual(['stopped false', 'done true', 'tx completed', 'pool closed'])
  })

  test('names work that outlasts stop-timeout, whose withScope then rejects', async () => {
    const { context, trace, transfer } = await bank()
    const work = rejection(transfer(() => sleep(5000)))
    const error = await rejection(fastForward(context.close()))
    expect(error.problems).toMatchObject([{ _tag: 'Timeout', hook: 'withScope', milliseconds: 1000 }])
    expect(trace).toEqual(['tx aborted', 'pool closed'])
    expect(await fastForward(work)).toBeInstanceOf(ShutdownError)
  })

  test('aborts a scope that it finds open with no known work', async () => {
    const { context, trace, tx } = await bank()
    context.openScope().get(tx)
    await context.close()
    expect(trace).toEqual(['tx aborted', 'pool closed'])
  })

  test('waits for a listener that nobody awaits, and for the scope that a background one opens late', async () => {
    const slow = listener({ name: 'slow', on: ping, handle: () => sleep(300).then(note('heard')) })
    const late = listener({
      name: 'late',
      on: ping,
      order: 1,
      background: true,
      handle: () => sleep(500).then(() => transfer(({ signal }) => sleep(9).then(note(`aborted ${signal.aborted}`)))),
    })
    const { context, trace, note, transfer } = await bank({ listeners: [slow, late] })
    void context.publish(ping)
    await fastForward(context.close())
    expect(trace).toEqual(['heard', 'aborted false', 'tx completed', 'pool closed'])
  })

  test.each([
    ['at once', (close) => close()],
    ['later', async (close) => (await sleep(5), await close())],
    ['by returning it', async (close) => (await sleep(5), close())],
    ['through a catch', async (close) => (await sleep(5), await close().catch(() => {}))],
  ])('does not wait for work that awaits it %s, but does for the rest', async (_, call) => {
    const { context, trace, note, transfer } = await bank()
    const other = transfer(() => sleep(200).then(note('other done')))
    const began = Date.now()
    await fastForward(Promise.all([other, rejection(transfer(() => call(() => context.close())))]))
    expect([trace.shift(), trace.pop(), trace.sort()]).toEqual([
      'other done',
      'pool closed',
      ['tx aborted', 'tx completed'],
    ])
    expect(Date.now() - began).toBe(200)
  })

  test('waits for work that calls it and goes on', async () => {
    const { context, trace, note, transfer } = await bank()
    let closing
    await fastForward(transfer(() => ((closing = context.close().then(note('closed'))), sleep(50).then(note('done')))))
    await closing
    expect(trace).toEqual(['done', 'tx completed', 'pool closed', 'closed'])
  })

  test('does not wait for a listener or a runner that awaits it', async () => {
    const quit = listener({ name: 'quit', on: ping, handle: async () => (await sleep(5), await context.close()) })
    const { context, trace } = await bank({ listeners: [quit] })
    await fastForward(context.publish(ping))
    expect(trace).toEqual(['pool closed'])

    let started
    const keep = listener({ name: 'keep', on: lifecycle.started, handle: (payload) => (started = payload.context) })
    const run = async () => await started.withScope([], async () => (await sleep(5), await started.close()))
    const job = defineModule({ name: 'job', listeners: [keep], runners: [runner({ name: 'job', run })] })
    const began = Date.now()
    await fastForward(startTest(application('job').use(job), { runners: true }))
    expect(Date.now() - began).toBe(5)
  })

  test("of a child waits for the child's work, though the parent's work awaits it", async () => {
    const { context, trace, note, transfer, tx } = await bank()
    const child = await createContext(defineModule({ name: 'tenant' }), { parent: context })
    const work = child.withScope([], (scope) => (scope.get(tx), sleep(50).then(note('done'))))
    await fastForward(Promise.all([work, transfer(async () => await child.close())]))
    expect(trace).toEqual(['done', 'tx completed', 'tx completed'])
  })
})

describe('the outcome', () => {
  test('is failed if the work throws, and withScope rejects if the commit does', async () => {
    const [boom, refused] = [new Error('boom'), new Error('refused')]
    const { trace, transfer } = await bank({ commit: () => Promise.reject(refused) })
    expect(await rejection(transfer(thrower(boom)))).toBe(boom)
    expect((await rejection(transfer(() => 1))).errors).toEqual([refused])
    expect(trace).toEqual(['tx failed', 'tx completed'])
  })

  test('of singletons is failed in a rollback', async () => {
    const outcomes = []
    const pool = named('pool', { destroy: (_, __, { outcome }) => outcomes.push(outcome) })
    await (await createContext(defineModule({ name: 'a', beans: [pool] }))).close()
    await rejection(createContext(defineModule({ name: 'a', beans: [pool, named('bad', { init: thrower(1) })] })))
    expect(outcomes).toEqual(['completed', 'failed'])
  })

  test('can be given to close(), and the first bad one stands', async () => {
    const { context, trace, tx } = await bank()
    const [one, two] = [context.openScope(), context.openScope()]
    one.get(tx)
    await one.close('failed')
    const { signal } = two.get(tx)
    const work = two.run(() => sleep(50).then(thrower(new Error('cut'))))
    const closing = two.close('aborted')
    expect([signal.aborted, trace]).toEqual([true, ['tx failed']])
    await fastForward(Promise.all([closing, rejection(work)]))
    expect(trace).toEqual(['tx failed', 'tx aborted'])
  })
})

describe('waitUntil', () => {
  test('holds the scope for as long as it takes, with its signal alive', async () => {
    const { trace, transfer } = await bank()
    const hold = (tx) => sleep(60_000).then(() => trace.push(`aborted ${tx.signal.aborted}`))
    await fastForward(transfer((tx, scope) => scope.waitUntil(hold(tx))))
    expect(trace).toEqual(['aborted false', 'tx completed'])
  })

  test('reports a rejection, and refuses what is no promise or comes too late', async () => {
    const { trace, transfer } = await bank()
    const boom = new Error('boom')
    let kept
    const error = await rejection(transfer((_, scope) => (kept = scope).waitUntil(Promise.reject(boom))))
    expect([error.errors, trace]).toEqual([[boom], ['tx failed']])
    expect(() => kept.waitUntil(() => 1)).toThrow('takes a promise, but got a function')
    expect(() => kept.waitUntil(Promise.resolve())).toThrow('its scope is closed')
  })

  test('does not keep work from closing its own scope', async () => {
    const { trace, note, transfer } = await bank()
    await fastForward(transfer(async (_, scope) => (await sleep(1), await scope.close(), note('answered')())))
    expect(trace).toEqual(['tx completed', 'answered'])
  })
})

describe('shutdown-timeout', () => {
  test('leaves the last quarter to destroy hooks, and calls every hook', async () => {
    const began = Date.now()
    const calls = []
    const stuck = (hook) => (name) => (calls.push(`${hook} ${name} at ${Date.now() - began}`), never())
    const beans = ['a', 'b'].map((name) => named(name, { stop: stuck('stop'), destroy: stuck('destroy') }))
    const properties = { 'app.lifecycle.stop-timeout': '30s', 'app.lifecycle.shutdown-timeout': '4s' }
    const { context, trace, transfer } = await bank({ beans, properties })
    void transfer(never)
    const error = await rejection(fastForward(context.close()))
    expect(calls).toEqual(['stop b at 0', 'stop a at 3000', 'destroy b at 3001', 'destroy a at 4000'].map(within5))
    expect(trace).toEqual(['tx aborted', 'pool closed'])
    expect(error.problems.map(({ limit }) => limit)).toEqual(Array(5).fill('app.lifecycle.shutdown-timeout'))
    expect([Date.now() - began < 4005, jest.getTimerCount()]).toEqual([true, 0])
  })

  /** A hook that finds no time left still gets a timer, which takes up to a millisecond. */
  const within5 = (call) => expect.stringMatching(new RegExp(`^${call.slice(0, -1)}[0-5]$`))

  test('bounds the wait for a runner in an aborted start', async () => {
    const stuck = runner({
      name: 'stuck',
      deps: { shutdown: builtins.shutdown },
      run: (_, it) => (it.shutdown(), never()),
    })
    const app = application('job').use(defineModule({ name: 'job', runners: [stuck] }))
    const began = Date.now()
    const starting = startTest(app.properties({ 'app.lifecycle.shutdown-timeout': '4s' }), { runners: true })
    expect((await rejection(fastForward(starting))).problems).toMatchObject([{ _tag: 'Timeout', bean: 'stuck' }])
    expect(Date.now() - began).toBe(3000)
  })
})
