import * as E from 'fp-ts/lib/Either.js'
import * as t from 'io-ts'
import {
  application,
  bean,
  builtins,
  command,
  defineModule,
  definitionProcessor,
  environmentProcessor,
  event,
  initializer,
  lifecycle,
  listener,
  onProperty,
  propertySource,
  provider,
  runner,
  secret,
  settings,
} from 'runnerbean'
import { startTest } from 'runnerbean/testing'
import { linesOf, rejection } from '../environment/support'
import { runNode } from '../support/child'
import { tempFolder, tempProject } from '../support/project'

const cwd = tempFolder()

/** A store that is handed over with its socket, a helper that is not, and a repository that needs the store. */
function shop({ store: storeFields = {}, repo: repoFields = {}, helper: helperFields = {}, ...module } = {}) {
  const calls: string[] = []
  const signals: Record<string, AbortSignal> = {}
  const traced = (name: string, fields = {}) =>
    bean({
      name,
      factory: (deps, tools) => (calls.push(`build ${name}`), (signals[name] = tools.signal), { name, deps }),
      destroy: async (_bean, _deps, { outcome }) =>
        void calls.push(`destroy ${name}${outcome === 'failed' ? '!' : ''}`),
      ...fields,
    })
  const running = (name: string) => ({
    start: () => void calls.push(`start ${name}`),
    stop: () => void calls.push(`stop ${name}`),
  })
  const socket = traced('socket', { handOver: true })
  const store = traced('store', { handOver: true, deps: { socket }, phase: 10, ...running('store'), ...storeFields })
  const helper = traced('helper', { deps: { store }, ...running('helper'), ...helperFields })
  const repo = traced('repo', { deps: { store }, ...running('repo'), ...repoFields })
  const seen = []
  const fetch = environmentProcessor({
    name: 'fetch',
    deps: { store },
    process: (_, deps) => void seen.push(deps.store),
  })
  const app = application('shop')
    .defaults({ 'logging.level.root': 'off' })
    .use(
      defineModule({
        name: 'store',
        bootstrap: [socket, store, helper],
        beans: [socket, store, repo],
        environmentProcessors: [fetch],
      }),
      defineModule({ name: 'more', ...module }),
    )
  const ending = () => calls.filter((call) => /^(stop|destroy) /.test(call)).map((call) => call.replace('!', ''))
  return {
    app,
    calls,
    ending,
    signals,
    seen,
    socket,
    store,
    repo,
    start: (more = {}) => app.start({ cwd, env: {}, ...more }),
  }
}

const BOOTSTRAP = ['build socket', 'build store', 'build helper', 'start store', 'start helper']
const HELPER = ['stop helper', 'destroy helper']
const STORE = ['stop store', 'destroy store', 'destroy socket']
const fail = () => Promise.reject(new Error('broken'))

test('a handed-over bean is built and started once, and ends after its dependants', async () => {
  const { calls, signals, seen, store, repo, start } = shop()
  const context = await start()
  expect(calls.splice(0)).toEqual([...BOOTSTRAP, ...HELPER, 'build repo', 'start repo'])
  expect(context.get(store)).toBe(seen[0])
  expect(context.get(repo).deps.store).toBe(seen[0])
  expect([signals.helper.aborted, signals.store.aborted]).toEqual([true, false])
  await context.close()
  expect(calls).toEqual(['stop repo', 'stop store', 'destroy repo', 'destroy store', 'destroy socket'])
  expect(signals.store.aborted).toBe(true)
})

test('it pauses and resumes with the application', async () => {
  const { calls, start } = shop()
  await using context = await start()
  calls.length = 0
  await context.stop()
  await context.start()
  expect(calls).toEqual(['stop repo', 'stop store', 'start store', 'start repo'])
})

test('it can publish events and defer clean-ups after the hand-over, also in a child application', async () => {
  const renewed = event('renewed').of()
  const [handle, cleanUp] = [jest.fn(), jest.fn()]
  const store = bean({
    name: 'store',
    handOver: true,
    deps: { events: builtins.events },
    factory: ({ events }, { defer }) => ({ renew: () => (defer(cleanUp), events.publish(renewed)) }),
    destroy: (_, { events }) => events.publish(renewed),
  })
  const audit = bean({ name: 'audit', factory: () => ({}) })
  const listeners = [listener({ name: 'onRenewed', on: renewed, deps: { audit }, handle })]
  const main = defineModule({ name: 'main', bootstrap: [store], beans: [store, audit], listeners })
  const parent = await startTest(application('platform').use(defineModule({ name: 'empty' })))
  const child = await startTest(application('shop').parent(parent).use(main))
  await child.get(store).renew()
  expect([handle.mock.calls.length, cleanUp.mock.calls.length]).toEqual([1, 0])
  await parent.close()
  expect(cleanUp).toHaveBeenCalledTimes(1)
})

describe('a failed start destroys it once', () => {
  const failingOn = (on) => ({ listeners: [listener({ name: 'bad', on, handle: fail })] })
  const ghost = bean({ name: 'ghost', factory: () => 1 })
  const WITH_REPO = [...HELPER, 'stop repo', 'stop store', 'destroy repo', 'destroy store', 'destroy socket']

  test.each([
    ['an environment processor', { environmentProcessors: [{ name: 'bad', process: fail }] }, undefined],
    ['an initializer', { initializers: [initializer({ name: 'bad', initialize: fail })] }, undefined],
    ['the plan', { beans: [bean({ name: 'bad', deps: { ghost }, factory: () => 1 })] }, [...HELPER, ...STORE]],
    ['a listener of prepared', failingOn(lifecycle.prepared), [...HELPER, ...STORE]],
    ['a factory', { repo: { factory: fail } }, [...HELPER, ...STORE]],
    ['a start hook', { repo: { start: fail } }, WITH_REPO.filter((call) => call !== 'stop repo')],
    ['a runner', { runners: [runner({ name: 'bad', run: fail })] }, WITH_REPO],
    ['a listener of ready', failingOn(lifecycle.ready), WITH_REPO],
    ["another bootstrap bean's destroy", { helper: { destroy: fail } }, ['stop helper', ...STORE]],
  ])('in %s', async (_, fields, expected) => {
    const { calls, ending, start } = shop(fields)
    expect((await rejection(start())).problems).toHaveLength(1)
    expect(ending()).toEqual(
      expected ?? ['stop helper', 'stop store', 'destroy helper', 'destroy store', 'destroy socket'],
    )
    expect(calls).toContain('destroy store!')
  })
})

describe('an abort destroys it once', () => {
  test('while the other bootstrap beans close', async () => {
    const controller = new AbortController()
    const destroy = async () => {
      controller.abort()
      await new Promise((resolve) => setImmediate(resolve))
      calls.push('destroy helper')
    }
    const { calls, ending, start } = shop({ helper: { destroy } })
    await rejection(start({ signal: controller.signal }))
    expect(ending().filter((call) => call.startsWith('destroy'))).toEqual(['destroy helper', ...STORE.slice(1)])
    expect(ending().filter((call) => call === 'stop store')).toHaveLength(1)
  })

  test('while a dependant is built', async () => {
    const controller = new AbortController()
    const { ending, start } = shop({ repo: { factory: async () => controller.abort() } })
    await rejection(start({ signal: controller.signal }))
    expect(ending()).toEqual([...HELPER, 'stop store', 'destroy repo', 'destroy store', 'destroy socket'])
  })
})

test('a failure of its destroy is reported by the close', async () => {
  const context = await shop({ store: { destroy: fail } }).start()
  expect(linesOf(await rejection(context.close()))).toEqual([expect.stringMatching(/destroy hook of 'store'/)])
})

describe('it is closed before the application is built if that has no use for it', () => {
  test('in .plan()', async () => {
    const { app, ending } = shop()
    expect(E.isRight(await app.plan({ cwd, env: {} }))).toBe(true)
    expect(ending()).toEqual([...HELPER, ...STORE])
  })

  test("in a command's job", async () => {
    const { calls, start } = shop({ runners: [command({ name: 'ping', run: () => void calls.push('ping') })] })
    await (await start({ argv: ['ping'] })).close()
    expect(calls).toEqual([...BOOTSTRAP, ...HELPER, ...STORE, 'ping'])
  })

  test("in a test's only", async () => {
    const { app, socket, calls } = shop()
    const context = await startTest(app, { only: [socket] })
    expect(calls.splice(0)).toEqual([...BOOTSTRAP, ...HELPER, 'stop store', 'destroy store'])
    await context.close()
    expect(calls).toEqual(['destroy socket'])
  })

  test('when beans does not list it', async () => {
    const destroy = jest.fn()
    const store = bean({ name: 'store', handOver: true, factory: () => ({}), destroy })
    const app = application('shop').use(defineModule({ name: 'main', bootstrap: [store] }))
    const context = await startTest(app)
    expect(destroy).toHaveBeenCalledTimes(1)
    await context.close()
    expect(destroy).toHaveBeenCalledTimes(1)
  })

  test('when a later source switches it off', async () => {
    const destroy = jest.fn()
    const when = onProperty('store.on', { matchIfMissing: true })
    const store = bean({ name: 'store', handOver: true, when, factory: () => ({}), destroy })
    const off = { name: 'off', process: ({ sources }) => [propertySource('off', { 'store.on': false }), ...sources] }
    const main = defineModule({ name: 'main', bootstrap: [store], beans: [store], environmentProcessors: [off] })
    await using context = await startTest(application('shop').use(main))
    expect([context.has(store), destroy.mock.calls.length]).toEqual([false, 1])
  })
})

test('an override takes its place on both sides', async () => {
  const { app, store, repo, seen, calls } = shop()
  const fake = { name: 'fake' }
  const context = await startTest(app.override(store, fake))
  expect([seen[0], context.get(repo).deps.store]).toEqual([fake, fake])
  await context.close()
  expect(calls.filter((call) => /store|socket/.test(call))).toEqual(['build socket', 'destroy socket'])
})

test("a definition processor's copy of it is the same bean", async () => {
  const copy = definitionProcessor({ name: 'copy', process: (beans) => beans.map((each) => ({ ...each, order: 1 })) })
  const { calls, start } = shop({ definitionProcessors: [copy] })
  await (await start()).close()
  expect(calls.filter((call) => call.endsWith('store'))).toEqual(['build store', 'start store', ...STORE.slice(0, 2)])
})

test('a lazy one is built once, by whichever side needs it first', async () => {
  const factory = jest.fn(() => ({}))
  const [unused, later] = ['unused', 'later'].map((name) => bean({ name, handOver: true, lazy: true, factory }))
  const store = bean({ name: 'store', handOver: true, deps: { later: provider(later) }, factory: (deps) => deps })
  const beans = [unused, later, store]
  await using context = await startTest(
    application('shop').use(defineModule({ name: 'main', bootstrap: beans, beans })),
  )
  expect(context.get(store).later.get()).toBe(context.get(later))
  context.get(unused)
  expect(factory).toHaveBeenCalledTimes(2)
})

describe('what it needs', () => {
  const startWith = (beans, more = {}, env = {}) =>
    startTest(application('shop').use(defineModule({ name: 'main', bootstrap: beans, beans, ...more })), { env })

  test('must be handed over too, before anything is built', async () => {
    const factory = jest.fn()
    const socket = bean({ name: 'socket', factory })
    const store = bean({ name: 'store', handOver: true, deps: { socket }, factory })
    expect(linesOf(await rejection(startWith([socket, store])))).toEqual([
      expect.stringMatching(/store.* is handed over, but needs 'socket', which is not. Give that handOver: true/),
    ])
    expect(factory).not.toHaveBeenCalled()
  })

  test("cannot be the bootstrap's own scopes", async () => {
    const store = bean({ name: 'store', handOver: true, deps: { scopes: builtins.scopes }, factory: () => 1 })
    expect((await rejection(startWith([store]))).message).toMatch(/differs between the bootstrap beans and/)
  })

  test('only a singleton can have it', () => {
    expect(() => bean({ name: 'a', handOver: true, scope: 'scoped', factory: () => 1 })).toThrow(/only a singleton/)
  })

  describe.each([[true], [undefined]])('settings with handOver: %s', (handOver) => {
    const codec = t.type({ url: t.string, token: secret })
    const config = settings({ name: 'config', prefix: 'store', codec, handOver })
    const destroy = jest.fn()
    const store = bean({ name: 'store', handOver: true, deps: { config }, factory: () => ({}), destroy })
    const adding = (properties) => {
      const add = { name: 'add', process: ({ sources }) => [propertySource('remote', properties), ...sources] }
      return startWith(
        [config, store],
        { environmentProcessors: [add] },
        { STORE_URL: 'a', STORE_TOKEN: 'first-token' },
      )
    }

    test.each(['store.url', 'store.token'])('fail the start if a later source changes %s', async (key) => {
      destroy.mockClear()
      const [problem, ...others] = linesOf(await rejection(adding({ [key]: 'second-token' })))
      expect(problem).toContain(`is handed over, but ${key} (remote) changed it after the bootstrap`)
      expect([others, destroy.mock.calls.length]).toEqual([[], 1])
    })

    test('may be repeated by it', async () => {
      await using context = await adding({ 'store.url': 'a', 'store.other': 1 })
      expect(context.get(config).url).toBe('a')
    })
  })
})

describe('under main()', () => {
  const project = tempProject({
    'main.cjs': `
const { application, bean, defineModule, runner } = require('runnerbean')
const say = (line) => () => console.log('>', line)
let timer
const store = bean({
  name: 'store',
  handOver: true,
  factory: () => (say('build')(), (timer = setInterval(() => {}, 1000))),
  destroy: () => (clearInterval(timer), say('destroy')()),
})
const untilSignal = ({ signal }) => new Promise((resolve) => {
  signal.addEventListener('abort', resolve)
  process.kill(process.pid, 'SIGTERM')
})
const repo = bean({
  name: 'repo',
  deps: { store },
  factory: (_, tools) => process.env.INTERRUPT && untilSignal(tools),
  destroy: say('destroy repo'),
})
const job = runner({ name: 'job', description: 'Does nothing', run() {} })
application('shop').use(defineModule({ name: 'main', bootstrap: [store], beans: [store, repo], runners: [job] })).main()`,
  })

  test.each([
    ['a job', [], {}, ['build', 'destroy repo', 'destroy']],
    ['a signal during the start', [], { INTERRUPT: '1' }, ['build', 'destroy repo', 'destroy']],
    ['--help', ['--help'], {}, ['build', 'destroy']],
    ['an inspection', ['--app.inspect=beans'], {}, ['build', 'destroy']],
  ])('%s destroys it once', async (_, argv, env, expected) => {
    const { stdout } = await runNode([`${project}/main.cjs`, ...argv], { cwd, env })
    expect(Array.from(stdout.matchAll(/^> (.*)$/gm), ([, line]) => line)).toEqual(expected)
  })
})
