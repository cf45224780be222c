/** The one rule for the end of a scope. */
import { bean, builtins, createContext, current, defineModule, event, listener, scopeInput } from 'runnerbean'
import { fastForward, sleep, useVirtualClock } from '../support/clock'
import { named, never, rejection, thrower } from '../support/wiring'

useVirtualClock()

const boom = new Error('boom')
const placed = event('placed').of()
const user = scopeInput('user').of()

async function bank({ beans = () => [], listeners = () => [] } = {}) {
  const [trace, logs] = [[], []]
  const note = (...words) => void logs.push(words.filter((word) => typeof word === 'string').join(' '))
  const logger = { trace() {}, debug() {}, info() {}, warn: note, error: note, fatal: note, child: () => logger }
  const tx = bean({
    name: 'tx',
    scope: 'scoped',
    factory: () => (row) => void trace.push(row),
    destroy: (_, __, { outcome }) => void trace.push(outcome),
  })
  const extra = beans(tx)
  const module = defineModule({ name: 'bank', beans: [tx, user, ...extra], listeners: listeners(tx) })
  const context = await createContext(module, { logger, properties: { 'app.lifecycle.stop-timeout': '1s' } })
  async function transfer(scope, takes = 50) {
    scope.get(tx)('credit')
    await sleep(takes)
    scope.get(tx)('debit')
  }
  return { context, trace, logs, tx, extra, transfer }
}

describe('a scope that somebody else closes', () => {
  test.each(['completed', 'failed'])('as %s waits for its run, however long that takes', async (outcome) => {
    const { context, trace, logs, transfer } = await bank()
    const scope = context.openScope()
    void scope.run(() => transfer(scope, 5000))
    await fastForward(scope.close(outcome))
    expect(trace).toEqual(['credit', 'debit', outcome])
    expect(logs).toEqual([expect.stringContaining('still waiting for the scope.run work of')])
    expect(jest.getTimerCount()).toBe(0)
  })

  test('waits for the work of withScope', async () => {
    const { context, trace, transfer } = await bank()
    let handle
    const work = context.withScope([], (scope) => transfer((handle = scope)))
    await fastForward(Promise.all([handle.close(), work]))
    expect(trace).toEqual(['credit', 'debit', 'completed'])
  })

  test('waits also if the closer is the work of another scope', async () => {
    const { context, trace, transfer } = await bank()
    async function work() {
      const inner = context.openScope()
      void inner.run(() => transfer(inner))
      await inner.close()
    }
    await fastForward(context.openScope().run(work))
    expect(trace).toEqual(['credit', 'debit', 'completed'])
  })
})

describe('a task that closes its own scope', () => {
  test.each([
    ['awaits it', async (scope) => void (await scope.close())],
    ['returns it', (scope) => scope.close()],
    ['races it', (scope) => Promise.race([scope.close(), never()])],
    ['chains on it', (scope) => scope.close().then(() => 1)],
  ])('and %s is not waited for, but its sibling is', async (_, close) => {
    const { context, trace, transfer } = await bank()
    const scope = context.openScope()
    void scope.run(() => transfer(scope))
    await fastForward(scope.run(() => sleep(1).then(() => close(scope))))
    expect(trace).toEqual(['credit', 'debit', 'completed'])
  })

  test('and goes on without awaiting it keeps its beans', async () => {
    const { context, trace, transfer } = await bank()
    await fastForward(context.withScope([], async (scope) => (await sleep(1), void scope.close(), transfer(scope))))
    expect(trace).toEqual(['credit', 'debit', 'completed'])
  })

  test('is recognised whatever formats the stack traces', async () => {
    const { context, trace, tx } = await bank()
    const { prepareStackTrace } = Error
    const mine = (Error.prepareStackTrace = thrower(boom))
    const work = context.withScope([], async (scope) => (scope.get(tx), await sleep(1), await scope.close()))
    await fastForward(work).finally(() => {
      trace.push(Error.prepareStackTrace === mine)
      Error.prepareStackTrace = prepareStackTrace
    })
    expect(trace).toEqual(['completed', true])
  })

  test('still finds the beans that had nothing to clean up, until it ends', async () => {
    const who = (tx) => [named('who', { deps: { user: current(user), tx: current(tx) }, factory: (deps) => deps })]
    const { context, extra, tx } = await bank({ beans: who })
    const found = () => Object.values(context.get(extra[0])).map((each) => each.find())
    async function work(scope) {
      scope.get(tx)
      await sleep(1)
      await scope.close()
      return [found(), sleep(1).then(found)]
    }
    const [during, later] = await fastForward(context.withScope([user.with('ada')], work))
    expect([during, await fastForward(later)]).toEqual([
      ['ada', undefined],
      [undefined, undefined],
    ])
  })
})

describe('the first bad result stands', () => {
  test.each([
    ['throws', thrower(boom), 'failed'],
    ['rejects', () => Promise.reject(boom), 'failed'],
    ['times out', never, 'aborted'],
  ])('when a clean-up %s, for those after it', async (_, destroy, outcome) => {
    const beans = (tx) => [named('unit', { scope: 'scoped', deps: { tx }, destroy })]
    const { context, trace, extra } = await bank({ beans })
    await fastForward(rejection(context.withScope([], (scope) => scope.get(extra[0]))))
    expect(trace).toEqual([outcome])
  })
})

describe('a close that asked for completed and did not get it', () => {
  const caught = (scope, tx) => (scope.get(tx), scope.run(() => Promise.reject(boom)).catch(() => {}))

  test('rejects withScope, with the cause and the remedy', async () => {
    const { context, tx } = await bank()
    const error = await rejection(context.withScope([], (scope) => caught(scope, tx)))
    expect([error.cause, error.message]).toEqual([boom, expect.stringMatching(/rolled back.*boom\n.*catch it inside/)])
  })

  test("rejects close() with the task's own error, so that a finally does not change it", async () => {
    const { context, tx } = await bank()
    const scope = context.openScope()
    await caught(scope, tx)
    expect(await rejection(scope.close())).toBe(boom)
    await scope.close('failed')
  })

  test.each(['failed', 'aborted'])('rejects after somebody has closed the scope as %s', async (outcome) => {
    const { context, tx } = await bank()
    const scope = context.openScope()
    scope.get(tx)
    await scope.close(outcome)
    await expect(scope.close()).rejects.toThrow(`told '${outcome}'`)
    await scope[Symbol.asyncDispose]()
  })

  test('is a warning under await using, whose block may be ending with that error', async () => {
    const { context, tx, logs } = await bank()
    for (const scope of [context.openScope(), context.openScope()]) {
      await caught(scope, tx)
      await scope[Symbol.asyncDispose]()
    }
    expect(logs).toEqual([expect.stringContaining('await using cannot say so')])
  })

  test('resolves if no clean-up has read the outcome, as nothing was rolled back', async () => {
    const { context, extra } = await bank({ beans: () => [named('file', { scope: 'scoped', destroy() {} })] })
    expect(await context.withScope([], (scope) => caught(scope, extra[0]).then(() => 'done'))).toBe('done')
  })
})

describe("a context's close", () => {
  test.each(['close', Symbol.asyncDispose])('aborts a scope that is left open, and %s then rejects', async (close) => {
    const { context, trace, transfer } = await bank()
    const scope = context.openScope()
    scope.waitUntil(transfer(scope))
    await fastForward(context.close())
    expect(trace).toEqual(['credit', 'debit', 'aborted'])
    expect(await rejection(scope[close]())).toMatchObject({ name: 'AbortError' })
  })

  test('lets an owner go from one run to the next, and then close', async () => {
    const { context, trace, transfer } = await bank()
    const scope = context.openScope()
    async function own() {
      for (let round = 0; round < 2; round++) await scope.run(() => transfer(scope))
      await scope.close()
    }
    await fastForward(Promise.all([own(), context.close()]))
    expect(trace).toEqual(['credit', 'debit', 'credit', 'debit', 'completed'])
  })

  test('does not let it do so for ever', async () => {
    const { context, trace, transfer } = await bank()
    const scope = context.openScope()
    async function own() {
      for (;;) await scope.run(() => transfer(scope, 70))
    }
    const [, error] = await fastForward(Promise.all([rejection(own()), rejection(context.close())]))
    expect([trace.at(-1), error.problems]).toMatchObject(['aborted', [{ _tag: 'Timeout', hook: 'scope.run' }]])
  })
})

describe('a listener that the publisher does not await', () => {
  const hearing =
    (handle, background = true) =>
    (tx) => [
      listener({
        name: 'points',
        on: placed,
        background,
        deps: { tx: current(tx), user: current(user), scopes: builtins.scopes },
        handle: (_, deps) => handle(deps),
      }),
    ]
  const order = ({ context, tx }, end = () => undefined) =>
    context.withScope([user.with('ada')], async (scope) => {
      scope.get(tx)('order')
      void context.publish(placed)
      await sleep(1)
      await end(scope)
    })
  const points = async ({ tx }) => (tx.get()('credit'), await sleep(50), tx.get()('debit'))

  test.each([true, false])('holds the scope once it has taken a bean with a clean-up (%s)', async (background) => {
    const made = await bank({ listeners: hearing(points, background) })
    await fastForward(order(made))
    expect(made.trace).toEqual(['order', 'credit', 'debit', 'completed'])
  })

  test('and then fails the scope if it throws', async () => {
    const made = await bank({ listeners: hearing((deps) => points(deps).then(thrower(boom))) })
    expect((await fastForward(rejection(order(made)))).cause).toBe(boom)
    expect(made.trace.at(-1)).toBe('failed')
  })

  test('and is named if it outlasts an abort', async () => {
    const made = await bank({ listeners: hearing(({ tx }) => (tx.get(), never())) })
    const error = await fastForward(rejection(order(made, (scope) => scope.close('aborted'))))
    expect([made.trace.at(-1), error.message]).toEqual(['aborted', expect.stringMatching(/'points'.* timed out/)])
  })

  test('neither holds nor fails it by reading an input, which it keeps seeing', async () => {
    async function mail({ user, tx }) {
      made.trace.push(user.get())
      await sleep(50)
      made.trace.push(`${user.get()} ${tx.find()}`)
      throw boom
    }
    const made = await bank({ listeners: hearing(mail) })
    await fastForward(order(made).then(() => sleep(100)))
    expect(made.trace).toEqual(['order', 'ada', 'completed', 'ada undefined'])
  })
})

describe("a publish while somebody else builds its listener's bean", () => {
  const withStock = (factory, handle) => {
    const stock = named('stock', { lazy: true, deps: { bus }, factory })
    return bank({
      beans: () => [stock, bus],
      listeners: () => [listener({ name: 'reserve', on: placed, deps: { stock }, handle })],
    })
  }
  const bus = named('bus', { deps: { events: builtins.events }, factory: ({ events }) => events })

  test('waits for the listener and gets its error', async () => {
    const { context } = await withStock(
      () => sleep(100),
      (row) => row === 2 && Promise.reject(boom),
    )
    const both = [1, 2].map((row) => context.get(bus).publish(placed, row))
    expect(await fastForward(Promise.allSettled(both))).toMatchObject([{ status: 'fulfilled' }, { reason: boom }])
  })

  test('goes on after stop-timeout if that build awaits it in a way that no stack trace shows', async () => {
    const handle = jest.fn()
    const factory = ({ bus }) => new Promise((resolve) => void bus.publish(placed).then(() => void resolve()))
    const { context, extra, logs } = await withStock(factory, handle)
    await fastForward(context.resolve(extra[0]).then(() => sleep(1)))
    expect([handle.mock.calls.length, logs]).toEqual([1, [expect.stringContaining('its publisher goes on without it')]])
  })
})

describe('find() on a bean that would have to wait', () => {
  const withFinder = (fields) =>
    bank({
      beans() {
        const slow = named('slow', { scope: 'scoped', ...fields })
        return [named('finder', { deps: { slow: current(slow) }, factory: ({ slow }) => slow }), slow]
      },
    })

  test('refuses and begins nothing, and gives the bean once it is built', async () => {
    const begun = jest.fn()
    const { context, extra } = await withFinder({ init: async () => begun() })
    const { find, resolve } = context.get(extra[0])
    await context.withScope([], async () => {
      expect(find).toThrow("current('slow').find() cannot wait")
      expect(begun).not.toHaveBeenCalled()
      expect(await resolve()).toBe(find())
    })
  })

  test('learns it of a plain function that returns a promise', async () => {
    const factory = jest.fn(() => Promise.resolve(1))
    const { context, extra } = await withFinder({ factory })
    for (let round = 0; round < 2; round++) {
      await expect(context.withScope([], context.get(extra[0]).find)).rejects.toThrow('Await resolve() first')
    }
    expect(factory).toHaveBeenCalledTimes(1)
  })
})

describe('a scope that its owner has left open when the context closes', () => {
  test.each([
    ['waitUntil', (scope, work) => scope.waitUntil(work())],
    ['run', (scope, work) => void scope.run(work)],
    ['no task', (scope, _, tx) => scope.get(tx)],
  ])('with %s is aborted, and a warning says so', async (_, begin) => {
    const { context, trace, logs, tx, transfer } = await bank()
    const scope = context.openScope()
    begin(scope, () => transfer(scope), tx)
    await fastForward(context.close())
    expect(trace.at(-1)).toBe('aborted')
    expect(logs).toEqual([expect.stringMatching(/still open when its context closed.*close\(\)/)])
  })

  test('gets no warning if no clean-up has read the outcome', async () => {
    const { context, logs } = await bank()
    context.openScope().waitUntil(sleep(50))
    await fastForward(context.close())
    expect(logs).toEqual([])
  })
})

test('work that begins only when it is awaited, as a query does, runs in the scope', async () => {
  const reader = bean({ name: 'reader', deps: { user: current(user) }, factory: ({ user }) => user })
  const { context } = await bank({ beans: () => [reader] })
  const query = () => ({ then: (resolve) => resolve(context.get(reader).find()) })
  expect(await context.withScope([user.with('ada')], query)).toBe('ada')
  expect(await context.openScope(user.with('bob')).run(query)).toBe('bob')
})
