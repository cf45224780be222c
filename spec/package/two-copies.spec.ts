import * as t from 'io-ts'
import * as own from 'runnerbean'

let other: typeof own
let otherHttp: typeof import('runnerbean/http')
beforeAll(() =>
  jest.isolateModulesAsync(async () => {
    other = await import('runnerbean')
    otherHttp = await import('runnerbean/http')
  }),
)

const called = jest.fn()
beforeEach(() => called.mockReset())

const beanOf = (copy: typeof own, deps = {}) => copy.bean({ name: 'b', deps, factory: called })
const hearing = (on: own.EventType | own.EventType[]) => own.listener({ name: 'l', on, handle: called })
const start = (module: own.Module) =>
  own.application('shop').use(module).properties({ 'logging.level.root': 'off' }).start({ env: {} })

describe.each([
  ['createContext', (module: own.Module) => own.createContext(module)],
  ['an application', start],
])('%s fails, and says that there are two copies', (_, open) => {
  test.each<[string, () => object]>([
    ["bean 'web'", () => ({ beans: [otherHttp.httpServer({ name: 'web', handler: called })] })],
    ["event 'closing'", () => ({ listeners: [hearing([own.lifecycle.starting, other.lifecycle.closing])] })],
    ["event 'anyEvent'", () => ({ listeners: [hearing(other.anyEvent)] })],
    ["event 'webServerInitialized'", () => ({ listeners: [hearing(otherHttp.webServerInitialized)] })],
    ["builtin 'builtins.logger'", () => ({ beans: [beanOf(own, { it: own.optional(other.builtins.logger) })] })],
    ["bean 'httpRequest'", () => ({ beans: [beanOf(own, { it: own.optional(otherHttp.httpRequest) })] })],
    [
      "builtin 'builtins.args'",
      () => ({ environmentProcessors: [{ name: 'e', deps: { args: other.builtins.args }, process: called }] }),
    ],
    [
      "builtin 'builtins.events'",
      () => ({ definitionProcessors: [{ name: 'd', process: () => [beanOf(own, { it: other.builtins.events })] }] }),
    ],
  ])('for its %s', async (culprit, parts) => {
    const error = await open(own.defineModule({ name: 'ours', ...parts() })).catch((caught) => caught)
    expect(error).toBeInstanceOf(own.StartupError)
    expect(error.problems).toHaveLength(1)
    expect(error.message).toContain(`There are two copies of runnerbean: the ${culprit}`)
    expect(called).not.toHaveBeenCalled()
  })
})

test('a module that an initializer adds is checked too', async () => {
  const late = other.defineModule({ name: 'late', beans: [beanOf(other, { log: other.builtins.logger })] })
  const initializers = [{ name: 'i', initialize: () => late }]
  await expect(start(own.defineModule({ name: 'ours', initializers }))).rejects.toThrow(
    "two copies of runnerbean: the bean 'b' in module late comes from the other one, and uses that one's 'builtins.logger'",
  )
})

test('so is the key of an override', async () => {
  const app = own.application('shop').override(other.builtins.shutdown, called)
  await expect(app.start({ env: {} })).rejects.toThrow(/two copies.*'builtins.shutdown'/)
})

test("another copy's token works, and so does a spread of this copy's descriptors", async () => {
  const Clock = other.token('clock').of<string>()
  const wall = own.constant({ name: 'wall', provides: Clock, value: 'noon' })
  const user = own.bean({ name: 'user', deps: { clock: Clock }, factory: ({ clock }) => clock })
  const listeners = [{ ...hearing(own.lifecycle.refreshed), order: 1 }]
  const context = await own.createContext({ ...own.defineModule({ name: 'ours', beans: [wall, user], listeners }) })
  expect(context.get(user)).toBe('noon')
  expect(called).toHaveBeenCalledTimes(1)
  await context.close()
})

test('all else that another copy describes works', async () => {
  const trail: unknown[] = []
  const config = other.settings({ name: 'config', prefix: 'it', codec: t.type({ code: other.secret }) })
  const code = other.bean({ name: 'code', deps: { config }, factory: ({ config }) => config.code.reveal() })
  // An event of the starter's own may have the name of a lifecycle event.
  const ready = other.event('ready').of<string>()
  const starter = other.defineModule({
    name: 'starter',
    beans: [config, code],
    bootstrap: [other.constant({ name: 'boot', value: 1 })],
    environmentProcessors: [
      { name: 'e', process: ({ sources }) => [other.propertySource('vault', { 'it.code': 'x' }), ...sources] },
    ],
    postProcessors: [other.postProcessor({ name: 'p', for: code, afterInit: (text) => `${text}!` })],
    runners: [other.runner({ name: 'r', deps: { code }, run: (_, { code }) => trail.push(code) })],
    listeners: [other.listener({ name: 'l', on: ready, handle: (text) => trail.push(text) })],
  })
  const context = await start(starter)
  await context.publish(ready, 'heard')
  await context.close()
  expect(trail).toEqual(['x!', 'heard'])
})

test('its builtins do no harm in what is switched off, or where they are overridden', async () => {
  const user = beanOf(other, { log: other.builtins.logger })
  await start(other.defineModule({ name: 'off', when: other.onProfile('never'), beans: [user] }))
  const app = own.application('shop').use(other.defineModule({ name: 'on', beans: [user] }))
  await app.override(other.builtins.logger, 'fake').properties({ 'logging.level.root': 'off' }).start({ env: {} })
  expect(called.mock.calls.map(([deps]) => deps)).toEqual([{ log: 'fake' }])
})

test('a copy of 0.1, whose descriptors have fewer fields, works and has its lifecycle events refused', async () => {
  const oldModule = (on: object) => {
    const listeners = [{ ...other.listener({ name: 'l', on, handle: called }), events: undefined }]
    return { ...other.defineModule({ name: 'old' }), observers: undefined, listeners }
  }
  const asked = { kind: 'event', name: 'asked' }
  await (await start(oldModule(asked))).publish(asked)
  expect(called).toHaveBeenCalledTimes(1)
  await expect(start(oldModule({ kind: 'event', name: 'ready' }))).rejects.toThrow(/two copies.*'ready'/)
})
