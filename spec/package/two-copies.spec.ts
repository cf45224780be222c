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
    ["module 'theirs'", () => ({ imports: [other.defineModule({ name: 'theirs' })] })],
    ["module 'spread'", () => ({ imports: [{ ...other.defineModule({ name: 'theirs' }), name: 'spread' }] })],
    ["bean 'b'", () => ({ beans: [beanOf(other)] })],
    ["bean 'boot'", () => ({ bootstrap: [other.constant({ name: 'boot', value: 1 })] })],
    ["bean 'web'", () => ({ beans: [otherHttp.httpServer({ name: 'web', handler: called })] })],
    ["runner 'r'", () => ({ runners: [other.runner({ name: 'r', run: called })] })],
    ["listener 'l'", () => ({ listeners: [other.listener({ name: 'l', on: own.lifecycle.ready, handle: called })] })],
    ["postProcessor 'p'", () => ({ postProcessors: [other.postProcessor({ name: 'p', afterInit: called })] })],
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
      "bean 'added'",
      () => ({ definitionProcessors: [{ name: 'd', process: () => [other.constant({ name: 'added', value: 1 })] }] }),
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
  const initializers = [{ name: 'i', initialize: () => other.defineModule({ name: 'late' }) }]
  await expect(start(own.defineModule({ name: 'ours', initializers }))).rejects.toThrow(/two copies.*'late'/)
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
