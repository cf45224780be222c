import * as E from 'fp-ts/lib/Either.js'
import * as RTE from 'fp-ts/lib/ReaderTaskEither.js'
import * as TE from 'fp-ts/lib/TaskEither.js'
import * as t from 'io-ts'
import * as plain from 'runnerbean'
import { application, constant, defineModule, event, StartupError } from 'runnerbean'
import { bean, command, listener, runner } from 'runnerbean/fp'
import { startTest } from 'runnerbean/testing'

const url = constant({ name: 'url', value: 'db://one' })
const placed = event('placed').of<number>()
const tools = expect.objectContaining({ signal: expect.any(AbortSignal) })
const PLACES = ['factory', 'init', 'start', 'run', 'command', 'handle', 'stop', 'destroy']

/** Puts a function in every place that takes one, and runs the application from start to close. */
async function runEverywhere(at) {
  const deps = { url }
  const hooks = { init: at('init'), start: at('start'), stop: at('stop'), destroy: at('destroy') }
  const pool = bean({ name: 'pool', deps, factory: at('factory'), ...hooks })
  const shop = defineModule({
    name: 'shop',
    beans: [url, pool],
    listeners: [listener({ name: 'audit', on: placed, deps, handle: at('handle') })],
    runners: [
      runner({ name: 'seed', order: 1, deps, run: at('run') }),
      plain.runner({ name: 'usesPool', deps: { pool }, run() {} }),
      command({ name: 'go', order: 2, deps, options: t.type({ limit: t.number }), run: at('command') }),
    ],
  })
  const context = await startTest(application('shop').use(shop), { runners: true, argv: ['go', '--limit=3'] })
  const made = context.get(pool)
  try {
    await context.publish(placed, 7)
  } finally {
    await context.close()
  }
  return made
}

test('each function gets its usual arguments, its task is run, and the Right of the factory is the bean', async () => {
  const got: [string, ...unknown[]][] = []
  const made = await runEverywhere(
    (place) =>
      (...args) =>
        TE.fromIO(() => (got.push([place, ...args]), `made by ${place}`)),
  )
  const deps = { url: 'db://one' }
  expect(made).toBe('made by factory')
  expect(got).toEqual([
    ['factory', deps, tools],
    ['init', made, deps, tools],
    ['start', made, deps, tools],
    ['run', expect.objectContaining({ command: 'go' }), deps, tools],
    ['command', expect.objectContaining({ options: { limit: 3 } }), deps, tools],
    ['handle', 7, deps, tools],
    ['stop', made, deps, tools],
    ['destroy', made, deps, tools],
  ])
})

test('a ReaderTaskEither is a factory, and one that a hook returns reads the deps', async () => {
  const read: unknown[] = []
  await runEverywhere((place) => {
    const program = RTE.asks((deps) => read.push([place, deps]))
    return place === 'factory' ? program : () => program
  })
  expect(read).toEqual(PLACES.map((place) => [place, { url: 'db://one' }]))
})

const failureWith = (failing: string, result: () => unknown) =>
  runEverywhere((place) => (place === failing ? result : () => TE.right(1))).then(
    () => 'no failure',
    (error) => (failing === 'handle' ? { cause: error } : error),
  )

test.each(PLACES)('a Left of %s is the cause of the failure', async (place) => {
  const left = { _tag: 'Refused' }
  expect((await failureWith(place, () => TE.left(left))).cause).toBe(left)
})

test.each([undefined, null, 0, ''])('a Left of %p fails the start too', async (left) => {
  const error = await failureWith('run', () => TE.left(left))
  expect(error).toBeInstanceOf(StartupError)
  expect(error.problems).toMatchObject([{ _tag: 'HookFailed', bean: 'seed', cause: left }])
})

test.each(PLACES)('a promise from %s is refused, and its rejection is not left unhandled', async (place) => {
  const { cause } = await failureWith(place, () => Promise.reject(new Error('late')))
  expect(cause).toBeInstanceOf(TypeError)
  expect(cause.message).toMatch(/^\w+ '\w+': \w+ must return a TaskEither.*returned a promise.*from 'runnerbean'\.$/)
})

test.each([
  [undefined, 'but returned undefined.'],
  [7, 'but returned 7.'],
  [E.right(1), 'but returned an Either.'],
  [async () => 7, 'the program gave 7 in place of an Either.'],
])('%p in place of a program is refused', async (result, complaint) => {
  const { cause } = await failureWith('run', () => result)
  expect(cause.message).toContain("runner 'seed': ")
  expect(cause.message).toContain(complaint)
})

test.each([
  ['bean', undefined],
  ['bean', { name: 'a' }],
  ['bean', { name: 'a', factory: class Pool {} }],
  ['bean', { name: 'a', factory() {}, destory() {} }],
  ['bean', { name: 'a', factory() {}, init: 1 }],
  ['bean', { name: 'a', factory() {}, scope: 'prototype', destroy() {} }],
  ['runner', { name: 'a', run() {}, aliases: { v: 'verbose' } }],
  ['command', { name: 'a', run: undefined }],
  ['listener', { name: 'a', on: [], handle() {} }],
])('%s(%p) is refused in the words of its namesake', (name, spec) => {
  const complaintOf = (describe) => E.tryCatch(() => describe(spec), String)
  expect(complaintOf(plain[name])).toMatchObject({ left: expect.stringContaining('TypeError') })
  expect(complaintOf({ bean, runner, command, listener }[name])).toEqual(complaintOf(plain[name]))
})

test('a command without run starts the whole application', async () => {
  const start = jest.fn(() => TE.right(undefined))
  const server = bean({ name: 'server', factory: () => TE.right({}), start })
  const shop = defineModule({ name: 'shop', beans: [server], runners: [command({ name: 'serve' })] })
  await (await startTest(application('shop').use(shop), { runners: true, argv: ['serve'] })).close()
  expect(start).toHaveBeenCalledTimes(1)
})

test('only and handOver work as in the namesakes', async () => {
  const calls: string[] = []
  const noted = (call: string) => () => TE.fromIO(() => calls.push(call))
  const vault = bean({ name: 'vault', handOver: true, factory: noted('open'), destroy: noted('close') })
  const unwanted = bean({ name: 'unwanted', factory: noted('unwanted') })
  const shop = defineModule({
    name: 'shop',
    bootstrap: [vault],
    environmentProcessors: [plain.environmentProcessor({ name: 'secrets', deps: { vault }, process() {} })],
    beans: [vault, unwanted],
    runners: [command({ name: 'work', only: [vault] })],
  })
  const context = await startTest(application('shop').use(shop), { runners: true, argv: ['work'] })
  expect(calls).toEqual(['open'])
  await context.close()
  expect(calls).toEqual(['open', 'close'])
})
