/** Faults that the model test found, each cut down to its cause. */
import {
  application,
  bean,
  builtins,
  command,
  createContext,
  defineModule,
  event,
  lifecycle,
  listener,
} from 'runnerbean'
import { fastForward, sleep, useVirtualClock } from '../support/clock'
import { gate, moduleOf, named, never, rejection, settled, thrower } from '../support/wiring'

useVirtualClock()

const ping = event('ping').of()
const { events, scopes, shutdown } = builtins

async function start(parts, options = {}) {
  const logs: string[] = []
  const note = (...words) => void logs.push(words.filter((word) => typeof word === 'string').join(' '))
  const logger = { trace() {}, debug() {}, info() {}, warn: note, error: note, fatal: note, child: () => logger }
  const starting = createContext(defineModule({ name: 'app', ...parts }), { logger, ...options })
  return { logs, logger, starting, context: await starting.catch(() => undefined) }
}

function transaction() {
  const trace: string[] = []
  const tx = bean({ name: 'tx', scope: 'scoped', factory() {}, destroy: (_, __, { outcome }) => trace.push(outcome) })
  return { trace, tx }
}

const limits = (stop, whole?) => ({
  properties: { 'app.lifecycle.stop-timeout': stop, ...(whole && { 'app.lifecycle.shutdown-timeout': whole }) },
})

describe('work in a scope', () => {
  test('withScope waits for a scope.run() that its work did not await', async () => {
    const { trace, tx } = transaction()
    const { context } = await start({ beans: [tx] })
    const work = context.withScope([], (scope) => {
      scope.get(tx)
      void scope.run(() => sleep(10).then(() => trace.push('written')))
    })
    await fastForward(work)
    expect(trace).toEqual(['written', 'completed'])
  })

  test('an abort waits for a scope.run(), also if an earlier one has thrown', async () => {
    const { trace, tx } = transaction()
    const { context } = await start({ beans: [tx] })
    const scope = context.openScope()
    scope.get(tx)
    expect(() => scope.run(thrower(new Error('caught')))).toThrow('caught')
    void scope.run(() => sleep(10).then(() => trace.push('written')))
    await fastForward(scope.close('aborted'))
    expect(trace).toEqual(['written', 'failed'])
  })

  test('work that awaits close() is never committed half done, and the log says so', async () => {
    const { trace, tx } = transaction()
    const { context, logs } = await start({ beans: [tx] })
    const work = context.withScope([], async (scope) => {
      scope.get(tx)
      scope.waitUntil(sleep(10))
      await context.close()
    })
    expect(await fastForward(rejection(work))).toMatchObject({ name: 'AbortError' })
    expect(trace).toEqual(['aborted'])
    expect(logs).toEqual([expect.stringMatching(/is aborted, as its work awaits close/)])
  })

  test("work that begins as the close's wait runs out is not rolled back in silence", async () => {
    const { trace, tx } = transaction()
    const stuck = listener({
      name: 'stuck',
      on: ping,
      deps: { scopes },
      handle(_, { scopes }, { signal }) {
        const write = (scope) => (scope.get(tx), sleep(10))
        signal.addEventListener('abort', () => void scopes.withScope([], write))
        return never()
      },
    })
    const { context } = await start({ beans: [tx], listeners: [stuck] }, limits(100))
    void context.withScope([], () => sleep(20).then(() => void context.publish(ping)))
    await fastForward(rejection(context.close()))
    expect(trace).toEqual(['completed'])
  })
})

describe('an error that nobody waits for is logged', () => {
  const flaky = bean({
    name: 'flaky',
    lazy: true,
    factory: () => sleep(10).then(() => Promise.reject(new Error('down'))),
  })

  test('that of a build which get() began', async () => {
    const { context, logs } = await start({ beans: [flaky] })
    expect(() => context.get(flaky)).toThrow(/not ready/)
    await fastForward(sleep(20))
    expect(logs).toEqual([expect.stringMatching(/flaky.*down/s)])
  })

  test('but not if a resolve() has taken it over', async () => {
    const { context, logs } = await start({ beans: [flaky] })
    expect(() => context.get(flaky)).toThrow(/not ready/)
    await fastForward(rejection(context.resolve(flaky)))
    expect(logs).toEqual([])
  })

  test("that of a parent's bean, which an aborted child had asked for", async () => {
    const { context: parent, logs, logger } = await start({ beans: [flaky] })
    const controller = new AbortController()
    const user = bean({ name: 'user', deps: { flaky }, factory() {} })
    const child = rejection(createContext(moduleOf(user), { parent, logger, signal: controller.signal }))
    await settled()
    controller.abort()
    await child
    await fastForward(sleep(20))
    expect(logs).toEqual([expect.stringMatching(/flaky.*down/s)])
  })
})

describe('listeners', () => {
  const publisher = (hook) =>
    bean({
      name: 'publisher',
      deps: { events },
      factory() {},
      start() {},
      [hook]: (_, { events }) => events.publish(ping),
    })

  test('a queued event that an abort cuts short is warned of', async () => {
    const quit = listener({ name: 'quit', on: ping, deps: { shutdown }, handle: (_, { shutdown }) => shutdown() })
    const second = listener({ name: 'second', on: ping, handle() {} })
    const { logs } = await start({ beans: [publisher('init')], listeners: [quit, second] })
    expect(logs).toEqual([expect.stringMatching(/'ping' was not delivered to all its listeners/)])
  })

  test('one that a close gives up on is told so before its beans are destroyed', async () => {
    let signal: AbortSignal
    const seen: boolean[] = []
    const db = bean({ name: 'db', factory() {}, destroy: () => seen.push(signal.aborted) })
    const handle = (_, __, tools) => ((signal = tools.signal), never())
    const stuck = listener({ name: 'stuck', on: ping, background: true, deps: { db }, handle })
    const { context } = await start({ beans: [db, publisher('destroy')], listeners: [stuck] }, limits(100))
    await fastForward(rejection(context.close()))
    expect(seen).toEqual([true])
  })

  test('one that begins in the last quarter of shutdown-timeout is named if it is given up', async () => {
    const slow = bean({
      name: 'slow',
      deps: { events },
      factory() {},
      destroy: (_, { events }) => sleep(80).then(() => events.publish(ping)),
    })
    const stuck = listener({ name: 'stuck', on: ping, handle: never })
    const { context } = await start({ beans: [slow], listeners: [stuck] }, limits(1000, 100))
    expect((await fastForward(rejection(context.close()))).message).toMatch(/'stuck'/)
  })

  test('those behind one that a close gave up on are skipped with a warning', async () => {
    const handle = jest.fn()
    const listeners = [
      listener({ name: 'slow', on: ping, handle: () => sleep(150) }),
      listener({ name: 'next', on: ping, handle }),
    ]
    const { context, logs } = await start({ listeners }, limits(100))
    await fastForward(Promise.all([context.publish(ping), rejection(context.close())]))
    expect(handle).not.toHaveBeenCalled()
    expect(logs).toEqual([expect.stringMatching(/'next' missed the event 'ping'/)])
  })

  test('one is waited for after work that awaited the close has been given up', async () => {
    const trace: string[] = []
    const db = bean({
      name: 'db',
      deps: { events },
      factory() {},
      destroy: (_, { events }) => void events.publish(ping),
    })
    const slow = listener({ name: 'slow', on: ping, handle: () => sleep(20).then(() => trace.push('heard')) })
    const { context } = await start({ beans: [db], listeners: [slow] }, limits(100))
    const work = context.withScope([], async (scope) => {
      scope.waitUntil(never())
      await context.close()
    })
    await fastForward(rejection(work))
    expect(trace).toEqual(['heard'])
  })

  test('one is waited for when work that has been given up awaits the close', async () => {
    const trace: string[] = []
    const db = bean({
      name: 'db',
      deps: { events },
      factory() {},
      destroy: (_, { events }) => void events.publish(ping),
    })
    const slow = listener({ name: 'slow', on: ping, handle: () => sleep(20).then(() => trace.push('heard')) })
    const { context } = await start({ beans: [db], listeners: [slow] }, limits(100))
    const work = context.withScope([], async () => {
      await sleep(110)
      await context.close()
    })
    await fastForward(Promise.all([rejection(work), rejection(context.close())]))
    expect(trace).toEqual(['heard'])
  })

  test('one that outlasts the wait is named, also while other work awaits the close', async () => {
    const stuck = listener({ name: 'stuck', on: ping, background: true, handle: never })
    const { context } = await start({ beans: [publisher('stop')], listeners: [stuck] }, limits(1000, 100))
    const work = context.withScope([], async () => void (await context.close()))
    expect((await fastForward(rejection(work))).message).toMatch(/'stuck'/)
  })
})

test('a listener of ready gets a time even if a user publishes it without one', async () => {
  const heard: unknown[] = []
  const { context } = await start({
    listeners: [listener({ name: 'l', on: lifecycle.ready, handle: (it) => heard.push(it) })],
  })
  await context.publish(lifecycle.ready, { context })
  expect(heard).toEqual([{ context, timeTaken: expect.any(Number) }])
})

test('a context starts where timers are refused', async () => {
  const refusal = jest.spyOn(globalThis, 'setInterval').mockImplementation(thrower(new Error('Disallowed')))
  const { starting } = await start({})
  refusal.mockRestore()
  expect((await starting).availability.readiness).toBe('accepting')
})

test("a parent's close reports the problems of a child that closed itself meanwhile", async () => {
  const { context: parent } = await start({})
  const tenant = bean({
    name: 'tenant',
    deps: { shutdown },
    factory() {},
    start() {},
    stop: (_, { shutdown }) => shutdown(),
    destroy: thrower(new Error('lost')),
  })
  await start({ beans: [tenant] }, { parent })
  void parent.withScope([], () => sleep(10))
  expect((await fastForward(rejection(parent.close()))).message).toMatch(/lost/)
})

test("a job's bean that a listener asks for during the start hooks starts after its dependency", async () => {
  const trace: string[] = []
  const db = bean({
    name: 'db',
    deps: { events },
    factory: ({ events }) => events.publish(ping),
    start: () => sleep(10).then(() => trace.push('db')),
  })
  const mailer = bean({ name: 'mailer', deps: { db }, factory: () => sleep(1), start: () => trace.push('mailer') })
  const listeners = [listener({ name: 'mail', on: ping, background: true, deps: { mailer }, handle() {} })]
  const runners = [command({ name: 'job', deps: { db }, run() {} })]
  const app = application('a').use(defineModule({ name: 'm', beans: [db, mailer], listeners, runners }))
  jest.useRealTimers()
  await (await app.properties({ 'app.main.log-startup-info': false }).start({ argv: ['job'] })).close()
  expect(trace).toEqual(['db', 'mailer'])
})

describe("a job's bean that is started on demand", () => {
  async function startJob(hooks, options = limits(1000)) {
    const mailer = bean({ name: 'mailer', factory() {}, ...hooks })
    const listeners = [listener({ name: 'mail', on: ping, deps: { mailer }, handle() {} })]
    const module = defineModule({
      name: 'm',
      beans: [mailer],
      listeners,
      runners: [command({ name: 'job', run() {} })],
    })
    const properties = { 'app.main.log-startup-info': false, ...options.properties }
    return {
      mailer,
      context: await application('a')
        .use(module)
        .properties(properties)
        .start({ argv: ['job'] }),
    }
  }

  test('can be got at once if its start is synchronous', async () => {
    const start = jest.fn()
    const { mailer, context } = await startJob({ factory: () => 'mailer', start })
    expect([context.get(mailer), start.mock.calls.length]).toEqual(['mailer', 1])
  })

  test('has its signal aborted by its timeout', async () => {
    let signal
    const start = (_, __, tools) => ((signal = tools.signal), sleep(20))
    const { mailer, context } = await startJob({ timeout: 10, start })
    await fastForward(rejection(context.resolve(mailer)))
    expect(signal.aborted).toBe(true)
    await fastForward(context.close())
  })

  test('is stopped even if an earlier attempt finishes after it', async () => {
    let attempts = 0
    const stopped: number[] = []
    const { mailer, context } = await startJob({
      timeout: 10,
      factory: () => ++attempts,
      start: (attempt) => sleep(attempt === 1 ? 50 : 1),
      stop: (attempt) => stopped.push(attempt),
    })
    await fastForward(rejection(context.resolve(mailer)))
    await fastForward(context.resolve(mailer))
    await fastForward(sleep(50))
    await fastForward(context.close())
    expect(stopped).toEqual([1, 2])
  })

  test('leaves the last quarter of shutdown-timeout to destroy, however late it is stopped', async () => {
    let destroyed = false
    const hooks = { start: () => sleep(10), stop: never, destroy: () => sleep(20).then(() => (destroyed = true)) }
    const { mailer, context } = await startJob(hooks, limits(1000, 100))
    void context.resolve(mailer)
    const { problems, message } = await fastForward(rejection(context.close()))
    expect(problems).toMatchObject([{ hook: 'stop', left: 75 }])
    expect(message).toMatch(/last quarter is kept for destroy hooks/)
    expect(destroyed).toBe(true)
  })
})

test("the failure of a parent's bean is logged if the child that wanted it for a listener has given up", async () => {
  const factory = () => sleep(20).then(thrower(new Error('no route')))
  const mailer = bean({ name: 'mailer', lazy: true, factory })
  const listeners = [listener({ name: 'mail', on: ping, deps: { mailer }, handle() {} })]
  const { context: parent, logs } = await start({ beans: [mailer], listeners })
  const eager = bean({ name: 'eager', deps: { events }, factory: ({ events }) => events.publish(ping) })
  await fastForward(start({ beans: [eager] }, { parent, properties: { 'app.lifecycle.startup-timeout': 10 } }))
  await fastForward(sleep(20))
  expect(logs.join()).toMatch(/no route/)
})

test.each(['listener', 'scope'])('a %s whose first act is to await a close under way is not waited for', async (by) => {
  const quit = async () => void (await context.close())
  const { context } = await start({ listeners: [listener({ name: 'quit', on: ping, handle: quit })] })
  const closing = context.close()
  const work = by === 'listener' ? context.publish(ping) : context.withScope([], quit)
  await expect(fastForward(Promise.all([closing, work]))).resolves.toEqual([undefined, undefined])
})

test('a shutdown during start-up does not cut short the build of a lazy bean that work is waiting for', async () => {
  const trace: string[] = []
  const pool = bean({ name: 'pool', lazy: true, factory: () => sleep(10), init: () => trace.push('pool') })
  const mailer = bean({ name: 'mailer', lazy: true, deps: { pool }, factory: () => trace.push('mailer') })
  const unwanted = bean({ name: 'unwanted', lazy: true, factory: () => trace.push('unwanted') })
  const work = listener({
    name: 'work',
    on: lifecycle.refreshed,
    deps: { scopes, shutdown },
    handle: (_, { scopes, shutdown }) =>
      void scopes.withScope([], async (scope) => {
        await sleep(1)
        shutdown()
        await scope.resolve(mailer)
        trace.push('done')
      }),
  })
  const greet = listener({ name: 'greet', on: lifecycle.started, deps: { mailer, unwanted }, handle() {} })
  await fastForward(start({ beans: [pool, mailer, unwanted], listeners: [work, greet] }))
  expect(trace).toEqual(['pool', 'mailer', 'done'])
})

describe('work that begins late in a close and awaits it is not waited for', () => {
  test('after other work has run out of time', async () => {
    const quit = listener({ name: 'quit', on: ping, handle: async () => void (await rejection(context.close())) })
    const pool = bean({ name: 'pool', factory() {}, destroy: () => void context.publish(ping) })
    const { context } = await start({ beans: [pool], listeners: [quit] }, limits(100))
    void context.withScope([], never)
    expect((await fastForward(rejection(context.close()))).problems).toMatchObject([{ hook: 'withScope' }])
  })

  test("in a child, while its parent's close has gone on to destroy", async () => {
    const { context: parent } = await start({})
    const { tx, trace } = transaction()
    const stop = () => void rejection(late.withScope([], async (scope) => (scope.get(tx), void (await parent.close()))))
    const { context: late } = await start({ beans: [tx] }, { parent })
    const trigger = bean({ name: 'trigger', factory() {}, destroy: stop })
    await start({ beans: [trigger] }, { parent })
    await fastForward(parent.close())
    expect(trace).toEqual(['aborted'])
  })
})

test('a delivery that a close has given up sets off no background listener', async () => {
  const handle = jest.fn()
  const slow = listener({ name: 'slow', on: ping, order: 1, handle: () => sleep(200) })
  const later = listener({ name: 'later', on: ping, order: 2, background: true, handle })
  const { context, logs } = await start({ listeners: [slow, later] }, limits(100))
  await fastForward(Promise.all([context.publish(ping), rejection(context.close())]))
  await settled()
  expect(handle).not.toHaveBeenCalled()
  expect(logs.join()).toMatch(/'later' missed the event 'ping'/)
})

test('a publish awaits a listener whose lazy bean has only just been built', async () => {
  const [opened, placed, heard] = [gate(), event('placed').of(), []]
  const mailer = named('mailer', { lazy: true, factory: () => opened.promise })
  const handle = (payload) => (payload === 'second' ? Promise.reject(new Error('not sent')) : heard.push(payload))
  const listeners = [listener({ name: 'mail', on: placed, deps: { mailer }, handle })]
  const context = await createContext(defineModule({ name: 'app', beans: [mailer], listeners }))
  void context.resolve(mailer)
  const second = opened.promise.then(() => context.publish(placed, 'second'))
  const first = context.publish(placed, 'first')
  opened.open()
  expect((await rejection(second)).message).toBe('not sent')
  await first
  expect(heard).toEqual(['first'])
})

test('the log names an event whose delivery has failed with no publisher to hear of it', async () => {
  const logger = { info() {}, warn() {}, error: jest.fn(), child() {} }
  const talker = named('talker', { lazy: true, deps: { events }, init: (_, deps) => deps.events.publish(ping) })
  const listeners = [listener({ name: 'bad', on: ping, handle: thrower(new Error('boom')) })]
  const context = await createContext(defineModule({ name: 'app', beans: [talker], listeners }), { logger })
  await context.resolve(talker)
  await context.close()
  expect(logger.error.mock.calls[0][1]).toContain("An event was not handled ('ping')")
})

test("a start that a close cuts short also reports a parent's lazy bean that fails during the rollback", async () => {
  const shared = named('shared', { lazy: true, factory: () => sleep(5).then(thrower(new Error('no route'))) })
  const slowToUndo = named('slowToUndo', { destroy: () => sleep(10) })
  const { context: parent } = await start({ beans: [shared] })
  const beans = [slowToUndo, named('user', { deps: { slowToUndo, shared } })]
  const failure = rejection(createContext(defineModule({ name: 'child', beans }), { parent }))
  await settled()
  const [{ problems }] = await fastForward(Promise.all([failure, parent.close()]))
  expect(problems).toMatchObject([{ _tag: 'Aborted' }, { _tag: 'HookFailed', bean: 'shared' }])
})
