/** The plain API warns where it drops an fp-ts task or a Left, and otherwise does what it always did. */
import * as E from 'fp-ts/lib/Either.js'
import * as RTE from 'fp-ts/lib/ReaderTaskEither.js'
import * as TE from 'fp-ts/lib/TaskEither.js'
import {
  application,
  bean,
  command,
  commandLineRunner,
  createContext,
  defineModule,
  event,
  lifecycle,
  listener,
  postProcessor,
  runner,
} from 'runnerbean'
import { named } from '../support/wiring'

const placed = event('placed').of()

function recorder() {
  const [warnings, fields] = [[], []]
  const warn = (...words) => void (warnings.push(words.at(-1)), fields.push(words[0]))
  const logger = { trace() {}, debug() {}, info() {}, warn, error: warn, fatal: warn, child: () => logger }
  return { warnings, fields, logger }
}

/** Starts the parts, uses each of them twice, and closes. */
async function play(parts, argv = []) {
  const { logger, ...recorded } = recorder()
  const app = application('shop').use(defineModule({ name: 'main', ...parts }))
  const context = await app.logger(logger).start({ argv, env: {} })
  for (let round = 0; round < 2; round++) {
    await context.publish(placed)
    await context.withScope([], (scope) => Promise.all((parts.beans ?? []).map((each) => scope.resolve(each))))
    await context.stop()
    await context.start()
  }
  await context.close()
  return recorded
}

const withBean = (fields) => ({ beans: [named('it', fields)] })
const withListener = (fields) => ({ listeners: [listener({ name: 'it', on: placed, ...fields })] })

const PLACES = [
  ['init', 'bean', (init) => withBean({ init })],
  ['a scoped init', 'bean', (init) => withBean({ init, scope: 'scoped' })],
  ['stop', 'bean', (stop) => withBean({ stop })],
  ['destroy', 'bean', (destroy) => withBean({ destroy })],
  ['a scoped destroy', 'bean', (destroy) => withBean({ destroy, scope: 'scoped' })],
  ['a deferred clean-up', 'fromTaskEither', (undo) => withBean({ factory: (_, { defer }) => defer(undo) })],
  ['a runner', 'runner', (run) => ({ runners: [runner({ name: 'it', run })] })],
  ['a command', 'command', (run) => ({ runners: [command({ name: 'it', default: true, run })] })],
  ['a command-line runner', 'fromTaskEither', (run) => ({ runners: [commandLineRunner({ name: 'it', run })] })],
  ['a listener', 'listener', (handle) => withListener({ handle })],
  ['a background listener', 'listener', (handle) => withListener({ handle, background: true })],
  ['a listener of the start', 'listener', (handle) => withListener({ handle, on: lifecycle.started })],
  ['a listener of the close', 'listener', (handle) => withListener({ handle, on: lifecycle.closing })],
  [
    'beforeDestroy',
    'fromTaskEither',
    (beforeDestroy) => ({ beans: [named('other')], postProcessors: [postProcessor({ name: 'it', beforeDestroy })] }),
  ],
]

describe.each(PLACES)('%s', (_, fpFunction, partsWith) => {
  const warning = (what) => expect.stringMatching(`'it'.*${what}.*use ${fpFunction}\\(\\) of runnerbean/fp`)

  test('gets one warning for a task, which is not run', async () => {
    const work = jest.fn()
    for (const hook of [() => TE.fromIO(work), async () => TE.fromIO(work), () => RTE.fromIO(work)]) {
      expect((await play(partsWith(hook))).warnings).toEqual([warning('never called')])
    }
    expect(work).not.toHaveBeenCalled()
  })

  test('gets one warning for a Left, which holds its error and fails nothing', async () => {
    const err = new Error('refused')
    for (const hook of [() => E.left(err), TE.left(err)]) {
      const { warnings, fields } = await play(partsWith(hook))
      expect(warnings).toEqual([warning('a Left')])
      expect(fields[0].err.message).toBe('refused')
    }
  })

  test('gets none for a Right, a service that is a function, a class or a strict proxy', async () => {
    const strict = new Proxy({}, { get: (_, field) => (field === 'then' ? undefined : thrown(field)) })
    const thrown = (field) => {
      throw new Error(`${String(field)} was read`)
    }
    const results = [E.right(1), Object.assign(() => 1, { use() {} }), (_request, _response) => 1, class {}, strict]
    for (const result of results) expect((await play(partsWith(() => result))).warnings).toEqual([])
  })
})

test('a start hook gets a warning for a Left, and none for a function that unsubscribes', async () => {
  const unsubscribe = () => void calls++
  let calls = 0
  expect((await play(withBean({ start: () => unsubscribe }))).warnings).toEqual([])
  expect(calls).toBe(0)
  expect((await play(withBean({ start: TE.left('no') }))).warnings).toEqual([expect.stringMatching(/start hook.*Left/)])
})

test('a factory may give a function or a Left, and an init may give its bean back', async () => {
  const beans = [
    bean({ name: 'task', factory: () => TE.right(1), init: (task) => task }),
    bean({ name: 'parsed', factory: () => E.left('bad') }),
  ]
  expect((await play({ beans })).warnings).toEqual([])
})

describe('in a scope', () => {
  const tx = named('tx', { scope: 'scoped', destroy: (_, __, { outcome }) => outcome })
  async function open() {
    const { logger, warnings } = recorder()
    return { context: await createContext(defineModule({ name: 'bank', beans: [tx] }), { logger }), warnings }
  }

  test('a Left that waitUntil drops gets a warning', async () => {
    const { context, warnings } = await open()
    await context.withScope([], (scope) => scope.waitUntil(TE.left('no')()))
    expect(warnings).toEqual([expect.stringMatching(/waitUntil.*a Left/)])
  })

  test('withScope hands a Left back, and warns only if a clean-up has taken it for success', async () => {
    const { context, warnings } = await open()
    expect(await context.withScope([], TE.left('no'))).toEqual(E.left('no'))
    expect(warnings).toEqual([])
    expect(await context.withScope([], (scope) => E.left(scope.get(tx)))).toEqual(E.left('tx'))
    expect(warnings).toEqual([expect.stringMatching(/gave a Left.*'completed'.*fromTaskEither/)])
  })
})
