import * as RTE from 'fp-ts/lib/ReaderTaskEither.js'
import * as TE from 'fp-ts/lib/TaskEither.js'
import { application, bean, commandLineRunner, constant, createContext, defineModule } from 'runnerbean'
import { event, listener, runner, ShutdownError, StartupError } from 'runnerbean'
import { fromReaderTaskEither, fromTaskEither } from 'runnerbean/fp'
import { startTest } from 'runnerbean/testing'

const url = constant({ name: 'url', value: 'db://one' })
const placed = event('placed').of<number>()
const tools = expect.objectContaining({ signal: expect.any(AbortSignal) })

/** Puts the adapted program in every place that takes one, and runs the application from start to close. */
async function runEverywhere(adapt: (place: string) => (...args: never[]) => Promise<string>) {
  const deps = { url }
  const at = (place: string) => adapt(place) as () => Promise<string>
  const hooks = { init: at('init'), start: at('start'), stop: at('stop'), destroy: at('destroy') }
  const pool = bean({ name: 'pool', deps, factory: at('factory'), ...hooks })
  const shop = defineModule({
    name: 'shop',
    beans: [url, pool],
    listeners: [listener({ name: 'audit', on: placed, deps, handle: at('handle') })],
    runners: [runner({ name: 'seed', deps, run: at('run') }), commandLineRunner({ name: 'raw', deps, run: at('raw') })],
  })
  const context = await startTest(application('shop').use(shop), { runners: true, argv: ['x'] })
  expect(context.get(pool)).toBe('made by factory')
  await context.publish(placed, 7)
  await context.close()
}

test('fromReaderTaskEither reads the deps, wherever it is used', async () => {
  const read: unknown[] = []
  await runEverywhere((place) =>
    fromReaderTaskEither(RTE.asks((deps: object) => (read.push([place, deps]), `made by ${place}`))),
  )
  const places = ['factory', 'init', 'start', 'run', 'raw', 'handle', 'stop', 'destroy']
  expect(read).toEqual(places.map((place) => [place, { url: 'db://one' }]))
})

test('fromTaskEither hands on the arguments, and runs the task that comes back', async () => {
  const got: Record<string, unknown[]> = {}
  await runEverywhere((place) =>
    fromTaskEither((...args) => TE.fromIO(() => ((got[place] = args), `made by ${place}`))),
  )
  const deps = { url: 'db://one' }
  const hook = ['made by factory', deps, tools]
  expect(got).toEqual({
    factory: [deps, tools],
    init: hook,
    start: hook,
    run: [expect.objectContaining({ nonOptions: ['x'] }), deps, tools],
    raw: [['x'], deps, tools],
    handle: [7, deps, tools],
    stop: hook,
    destroy: hook,
  })
})

test('a bare TaskEither waits for its turn, and runs anew for each prototype', async () => {
  let runs = 0
  const ticket = bean({ name: 'ticket', scope: 'prototype', factory: fromTaskEither(TE.fromIO(() => ++runs)) })
  await using context = await createContext(defineModule({ name: 'desk', beans: [ticket] }))
  expect(runs).toBe(0)
  expect([await context.resolve(ticket), await context.resolve(ticket)]).toEqual([1, 2])
})

test('a Right that holds a function or an Either is the bean as it is', async () => {
  const values = [() => 1, { _tag: 'Left', left: 1 }, undefined]
  for (const value of values) expect(await fromTaskEither(TE.right(value))()).toBe(value)
})

describe.each([
  ['fromTaskEither', (left: unknown) => fromTaskEither(TE.left(left))],
  ['fromReaderTaskEither', (left: unknown) => fromReaderTaskEither(RTE.left(left))],
])('a Left from %s', (_, failing) => {
  test.each([
    [new Error('no route'), 'no route'],
    [{ _tag: 'Locked', by: 'replica-2' }, 'replica-2'],
    ['locked', 'locked'],
    [undefined, 'pool'],
  ])('fails the start with %p as the cause', async (left, shown) => {
    const pool = bean({ name: 'pool', factory: failing(left) })
    const error = await createContext(defineModule({ name: 'shop', beans: [pool] })).catch((caught) => caught)
    expect(error).toBeInstanceOf(StartupError)
    expect(error.cause).toBe(left)
    expect(error.problems).toMatchObject([{ _tag: 'HookFailed', bean: 'pool', hook: 'factory' }])
    expect(error.message).toContain(shown)
  })

  test('in a runner rolls the beans back', async () => {
    const destroy = jest.fn()
    const beans = [bean({ name: 'pool', factory: () => 1, destroy })]
    const shop = defineModule({ name: 'shop', beans, runners: [runner({ name: 'seed', run: failing('locked') })] })
    await expect(startTest(application('shop').use(shop), { runners: true })).rejects.toMatchObject({ cause: 'locked' })
    expect(destroy).toHaveBeenCalledTimes(1)
  })

  test('in a listener reaches the publisher, and in destroy fails the close', async () => {
    const beans = [bean({ name: 'pool', factory: () => 1, destroy: failing('stuck') })]
    const listeners = [listener({ name: 'audit', on: placed, handle: failing('full') })]
    const context = await createContext(defineModule({ name: 'shop', beans, listeners }))
    await expect(context.publish(placed, 1)).rejects.toBe('full')
    const error = await context.close().catch((caught) => caught)
    expect(error).toBeInstanceOf(ShutdownError)
    expect(error.errors).toEqual(['stuck'])
  })
})

test('a program that throws or rejects fails the hook in the same way', async () => {
  const boom = new Error('boom')
  const throwing = () => {
    throw boom
  }
  await expect(fromTaskEither(throwing)({}, {})).rejects.toBe(boom)
  await expect(fromTaskEither(() => Promise.reject(boom))()).rejects.toBe(boom)
})

test('what is no fp-ts program is refused', async () => {
  expect(() => fromTaskEither(undefined as never)).toThrow(/fromTaskEither\(\).*is undefined.*circular import/)
  expect(() => fromReaderTaskEither({} as never)).toThrow('must be a ReaderTaskEither, but is an object')
  await expect(fromTaskEither((async () => 1) as never)({}, {})).rejects.toThrow('gave 1 in place of an Either')
})

test('a program can defer a task, and read the outcome', async () => {
  const log: string[] = []
  const say = (line: string) => TE.fromIO(() => log.push(line))
  const pool = bean({
    name: 'pool',
    factory: fromTaskEither((_, { defer }) => TE.fromIO(() => defer(fromTaskEither(say('deferred'))))),
    destroy: fromTaskEither((_: void, __, { outcome }) => say(outcome)),
  })
  await (await createContext(defineModule({ name: 'm', beans: [pool] }))).close()
  expect(log).toEqual(['completed', 'deferred'])
})
