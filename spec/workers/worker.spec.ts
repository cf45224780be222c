import { bean, builtins, command, createContext, current, lifecycle, listener, onProfile } from 'runnerbean'
import { runner, token } from 'runnerbean'
import { startTest } from 'runnerbean/testing'
import { worker } from 'runnerbean/workers'
import { fastForward, sleep, useVirtualClock } from '../support/clock.js'
import { gate, moduleOf, named, never, refused, rejection, settled, thrower, tracing } from '../support/wiring.js'
import { aborted, appOf, linesOf, pass, startWorkers } from './support.js'

useVirtualClock()

/** A worker that takes `windDown` milliseconds to end. */
const looping = (trace, name, { windDown = 0, ...fields }: Record<string, unknown> = {}) =>
  worker({
    name,
    async run(_, { signal }) {
      trace.push(`${name} begins`)
      await aborted(signal)
      if (windDown) await sleep(windDown)
      trace.push(`${name} ends`)
    },
    ...fields,
  })

describe('a worker begins', () => {
  test('after the runners and ready, with just its own deps', async () => {
    const { trace, note } = tracing()
    const queue = named('queue')
    const run = jest.fn((_, { signal }) => (trace.push('run'), aborted(signal)))
    const app = appOf([queue, worker({ name: 'consumer', deps: { queue }, run })], {
      runners: [runner({ name: 'migrate', run: () => sleep(5000).then(note('migrated')) })],
      listeners: [listener({ name: 'hello', on: lifecycle.ready, handle: () => sleep(10).then(note('ready')) })],
    })
    const context = await fastForward(startTest(app, { workers: true, runners: true }))
    expect(trace).toEqual(['migrated', 'ready', 'run'])
    expect({ ...run.mock.calls[0][0] }).toEqual({ queue: 'queue' })
    await context.close()
  })

  test('in a bare context, with no timer to advance', async () => {
    const trace = []
    const context = await createContext(moduleOf(looping(trace, 'a')))
    await settled()
    expect(trace).toEqual(['a begins'])
    await context.close()
    expect(trace).toEqual(['a begins', 'a ends'])
  })

  test("when its own context accepts traffic, and not a child's or a parent's", async () => {
    const trace = []
    const child = async ({ context }) => {
      if (context.name !== 'shop' || context.id !== 'shop') return
      await startTest(appOf([looping(trace, 'child')]).parent(context), { workers: true })
      await settled()
      trace.push('child is ready')
    }
    const listeners = [listener({ name: 'child', on: lifecycle.started, handle: child })]
    const context = await startTest(appOf([looping(trace, 'parent')], { listeners }), { workers: true })
    await settled()
    expect(trace).toEqual(['child begins', 'child is ready', 'parent begins'])
    await context.close()
  })

  test('once, however readiness changes later', async () => {
    const trace = []
    await using context = await startWorkers([looping(trace, 'a')])
    await context.availability.set('refusing')
    await context.availability.set('accepting')
    await settled()
    expect(trace).toEqual(['a begins'])
  })

  test('never, if the start fails', async () => {
    const trace = []
    const runners = [runner({ name: 'migrate', run: thrower(new Error('no')) })]
    const error = await rejection(
      startTest(appOf([looping(trace, 'a')], { runners }), { workers: true, runners: true }),
    )
    expect(error.problems).toMatchObject([{ bean: 'migrate' }])
    expect(trace).toEqual([])
  })

  test('under startTest only when asked, also with only', async () => {
    const trace = []
    const a = looping(trace, 'a')
    const app = appOf([a, looping(trace, 'b')]).properties({ 'app.workers.enabled': true })
    await (await startTest(app)).close()
    expect(trace).toEqual([])
    const context = await startTest(app, { workers: true, only: [a] })
    await settled()
    await context.close()
    expect(trace).toEqual(['a begins', 'a ends'])
  })

  test('not if app.workers.enabled is false, or its condition fails', async () => {
    const trace = []
    const off = await createContext(moduleOf(looping(trace, 'a')), { properties: { 'app.workers.enabled': 'off' } })
    const absent = await createContext(moduleOf(looping(trace, 'b', { when: onProfile('prod') })))
    await settled()
    expect(absent.plan.beans).toEqual([])
    await Promise.all([off.close(), absent.close()])
    expect(trace).toEqual([])
  })

  test.each([
    ['serve', ['a begins', 'a ends']],
    ['migrate', []],
  ])('under the command %s only if that is the whole application', async (name, expected) => {
    const trace = []
    const runners = [
      command({ name: 'serve', description: 'Serves' }),
      command({ name: 'migrate', description: 'Migrates', run() {} }),
    ]
    const app = appOf([looping(trace, 'a')], { runners })
    const context = await startTest(app, { workers: true, runners: true, argv: [name] })
    await settled()
    await context.close()
    expect(trace).toEqual(expected)
  })

  test('outside any scope', async () => {
    const unit = named('unit', { scope: 'scoped' })
    const found = []
    const run = ({ unit }, { signal }) => (found.push(unit.find()), aborted(signal))
    const context = await startWorkers([unit, worker({ name: 'a', deps: { unit: current(unit) }, run })])
    await settled()
    await context.withScope([], () => context.stop().then(() => context.start()))
    await settled()
    expect(found).toEqual([undefined, undefined])
    await context.close()
  })
})

describe('a close', () => {
  test('stops a server, then the worker, then what the worker needs', async () => {
    const { trace, running, note } = tracing()
    const queue = running('queue', { destroy: note('destroy queue') })
    const server = named('server', { phase: 2 ** 31 - 2049, stop: () => sleep(500).then(note('drained')) })
    const context = await startWorkers([looping(trace, 'a', { deps: { queue }, windDown: 100 }), queue, server])
    await settled()
    await fastForward(context.close())
    expect(trace).toEqual(['start queue', 'a begins', 'drained', 'a ends', 'stop queue', 'destroy queue'])
    expect(jest.getTimerCount()).toBe(0)
  })

  test('lets the workers of a phase wind down side by side, and a lower phase go on', async () => {
    const trace = []
    const slow = ['a', 'b', 'c'].map((name) => looping(trace, name, { windDown: 20_000 }))
    const context = await startWorkers([...slow, looping(trace, 'last', { phase: 1 })])
    await settled()
    await fastForward(context.close())
    expect(trace.slice(4)).toEqual(['a ends', 'b ends', 'c ends', 'last ends'])
  })

  test('names a run that outlasts it', async () => {
    const context = await startWorkers([worker({ name: 'deaf', run: never })])
    await settled()
    const error = await rejection(fastForward(context.close()))
    expect(error.problems[0]).toMatchObject({ _tag: 'Timeout', bean: 'deaf', hook: 'stop' })
    expect(new Set(error.problems.map(({ bean }) => bean))).toEqual(new Set(['deaf']))
  })

  test('waits for a run that an earlier stop() gave up on', async () => {
    const { trace, traced } = tracing()
    const pool = traced('pool')
    const context = await startWorkers([pool, looping(trace, 'a', { deps: { pool }, windDown: 40_000 })])
    await settled()
    await rejection(fastForward(context.stop()))
    await fastForward(context.close())
    expect(trace.slice(-2)).toEqual(['a ends', 'destroy pool'])
  })

  test('takes an AbortError for an answer, and no other error', async () => {
    const polite = worker({ name: 'a', run: (_, { signal }) => aborted(signal).then(() => signal.throwIfAborted()) })
    const lost = new Error('commit failed')
    const rude = worker({ name: 'b', run: (_, { signal }) => aborted(signal).then(thrower(lost)) })
    const context = await startWorkers([polite, rude])
    await settled()
    const error = await rejection(context.close())
    expect(error.problems).toMatchObject([{ bean: 'b', cause: { cause: lost } }])
  })

  test('reports a clean-up that fails as a worker obeys it', async () => {
    const tx = named('tx', { scope: 'scoped', destroy: thrower(new Error('not put back')) })
    const run = ({ scopes }, { signal }) =>
      scopes.withScope([], (scope) => (scope.get(tx), aborted(signal).then(() => signal.throwIfAborted())))
    const context = await startWorkers([tx, worker({ name: 'a', deps: { scopes: builtins.scopes }, run })])
    await settled()
    expect((await rejection(context.close())).message).toContain('not put back')
  })

  test('takes several AbortErrors in one for an answer', async () => {
    const run = (_, { signal }) => Promise.any([1, 2].map(() => aborted(signal).then(() => signal.throwIfAborted())))
    const context = await startWorkers([worker({ name: 'a', run })])
    await settled()
    await expect(context.close()).resolves.toBeUndefined()
  })
})

describe('stop() and start()', () => {
  test('end the run and begin another, with a fresh signal', async () => {
    const trace = []
    const context = await startWorkers([looping(trace, 'a')])
    await settled()
    await context.stop()
    expect(trace).toEqual(['a begins', 'a ends'])
    await context.start()
    await settled()
    expect(trace).toEqual(['a begins', 'a ends', 'a begins'])
    await context.close()
    expect(linesOf(context)).toEqual([])
  })

  test('never have two runs at once', async () => {
    const trace = []
    const context = await startWorkers([looping(trace, 'a', { windDown: 2000 })], { 'app.lifecycle.stop-timeout': 900 })
    await settled()
    await rejection(fastForward(context.stop()))
    await context.start()
    await pass(5000)
    expect(trace).toEqual(['a begins', 'a ends', 'a begins'])
    await rejection(fastForward(context.close()))
  })
})

describe('a run that ends by itself', () => {
  test.each([new Error('boom'), undefined, AbortSignal.abort().reason])('closes the context on %p', async (thrown) => {
    const { trace, traced } = tracing()
    const crash = gate()
    const context = await startWorkers([traced('pool'), worker({ name: 'consumer', run: () => crash.promise })])
    await settled()
    crash.fail(thrown)
    await settled()
    expect(trace.at(-1)).toBe('destroy pool')
    const reports = context.logs.filter(({ level }) => level === 'error')
    expect(reports).toMatchObject([{ message: expect.stringContaining("The worker 'consumer' has crashed") }])
    expect((await rejection(context.close())).cause.cause).toBe(thrown)
  })

  test('is restarted with a delay that grows to 30 s, and that a long run resets', async () => {
    const times = []
    const run = async () => {
      if (times.push(Date.now()) === 12) await sleep(60_000)
      throw new Error('boom')
    }
    const context = await startWorkers([worker({ name: 'consumer', onFailure: 'restart', run })])
    while (times.length < 13) await pass(100)
    const gaps = times.slice(1).map((time, index) => time - times[index])
    expect(gaps).toEqual([100, 200, 400, 800, 1600, 3200, 6400, 12_800, 25_600, 30_000, 30_000, 60_100])
    expect(linesOf(context)[1]).toBe("error The worker 'consumer' has crashed and restarts in 200 ms")
    await context.close()
    expect(jest.getTimerCount()).toBe(0)
  })

  test("is restarted under 'restart' if it returns, but not if it has obeyed a stop", async () => {
    const run = jest.fn((_, { signal }) => run.mock.calls.length > 2 && aborted(signal))
    const context = await startWorkers([worker({ name: 'a', onFailure: 'restart', run })])
    await pass(60_000)
    await context.close()
    expect(run).toHaveBeenCalledTimes(3)
    expect(linesOf(context)).toEqual(
      [100, 200].map((ms) => `warn The worker 'a' has returned and restarts in ${ms} ms`),
    )
  })

  test('is warned of if it returns, unless it has asked for the close', async () => {
    const early = await startWorkers([worker({ name: 'consumer', run: () => undefined })])
    const deps = { shutdown: builtins.shutdown }
    const done = await startWorkers([worker({ name: 'a', deps, run: ({ shutdown }) => shutdown() })])
    await settled()
    expect(linesOf(early)).toEqual([expect.stringMatching(/^warn The worker 'consumer' has returned.*tools.signal/)])
    expect(linesOf(done)).toEqual([])
    await Promise.all([early.close(), done.close()])
  })
})

describe('a worker is checked', () => {
  test.each([
    [{ name: 'a' }, "worker 'a': run is missing"],
    [{ name: 'a', run: never, onFailure: 'retry' }, "worker 'a': onFailure must be 'shutdown' or 'restart'"],
    [{ name: 'a', run: never, dep: {} }, "worker 'a': there is no field 'dep'. Did you mean 'deps'?"],
    [{ name: 'a', run: never, deps: { x: undefined } }, "worker 'a': deps.x must be"],
  ])('as it is described: %j', (spec, message) => expect(() => worker(spec as never)).toThrow(message))

  test('by the plan', () => {
    const unit = bean({ name: 'unit', scope: 'scoped', factory: () => 1 })
    const deps = { unit, queue: token('queue').of() }
    expect(refused(moduleOf(unit, worker({ name: 'a', deps, run: never }))).problems).toMatchObject([
      { _tag: 'MissingDependency', path: ['a', 'queue'] },
      { _tag: 'CaptiveDependency', path: ['a', 'unit'] },
    ])
  })
})
