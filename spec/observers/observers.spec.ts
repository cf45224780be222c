import { application, createContext, defineModule, environmentProcessor, event, lifecycle, listener } from 'runnerbean'
import { constant, observer, onProfile, postProcessor, runner, type StepSequence } from 'runnerbean'
import { startTest } from 'runnerbean/testing'
import { fastForward, sleep, useVirtualClock } from '../support/clock.js'
import { named, never, rejection, settled, thrower } from '../support/wiring.js'

useVirtualClock()

const boom = new Error('boom')
const nothing = () => undefined
const pool = named('pool', { init: nothing, start: nothing, stop: nothing, destroy: nothing })
const appOf = (fields) => application('shop').use(defineModule({ name: 'db', ...fields }))

function watching() {
  const begun: string[] = []
  const ended = new Map()
  const sequences = new Set<StepSequence>()
  const spy = observer({
    name: 'spy',
    onStep({ name, hook }, sequence) {
      begun.push(`${sequence?.kind ?? 'between'}: ${hook} ${name}`)
      sequences.add(sequence)
      return (end) => void ended.set(`${hook} ${name}`, [...(ended.get(`${hook} ${name}`) ?? []), end])
    },
  })
  return { begun, ended, sequences, observers: [spy] }
}

describe('an observer', () => {
  test('hears of every step of a start and a close, bootstrap included', async () => {
    const { begun, ended, sequences, observers } = watching()
    const vault = named('vault', { destroy: nothing })
    const app = appOf({
      observers,
      bootstrap: [vault],
      environmentProcessors: [environmentProcessor({ name: 'secrets', deps: { vault }, process: nothing })],
      beans: [pool, named('file', { factory: (_, { defer }) => defer(nothing) }), constant({ name: 'c', value: 1 })],
      postProcessors: [postProcessor({ name: 'wrap', for: pool, afterInit: nothing, beforeDestroy: nothing })],
      runners: [runner({ name: 'seed', run: nothing })],
      listeners: [listener({ name: 'ear', on: [lifecycle.ready, lifecycle.closing], handle: nothing })],
    })
    await (await startTest(app, { runners: true })).close()
    // A bean of runnerbean's own gathers the deps of each processor.
    expect(begun.filter((step) => !step.includes('factory processor'))).toEqual([
      ...['factory vault', 'process secrets', 'destroy vault'].map((step) => `start: ${step}`),
      ...['factory pool', 'init pool', 'afterInit wrap', 'factory file'].map((step) => `start: ${step}`),
      ...['start pool', 'run seed', 'handle ear'].map((step) => `start: ${step}`),
      ...['handle ear', 'stop pool', 'defer file', 'beforeDestroy wrap', 'destroy pool'].map(
        (step) => `close: ${step}`,
      ),
    ])
    expect([...ended.values()].flat().map(({ error }) => error)).toEqual(begun.map(nothing))
    expect([...sequences]).toMatchObject([{ application: 'shop' }, { application: 'shop' }])
  })

  test('gets the module, the duration and the error, and hears of the rollback', async () => {
    const { begun, ended, sequences, observers } = watching()
    const onStep = jest.fn()
    const beans = [pool, named('mail', { start: () => sleep(40).then(thrower(boom)) })]
    const module = defineModule({ name: 'db', beans, observers: [...observers, { name: 'plain', onStep }] })
    const error = await rejection(fastForward(createContext(module)))
    expect(onStep.mock.calls[0][0]).toEqual({ name: 'pool', module: 'db', hook: 'factory' })
    expect(begun.slice(-3)).toEqual(['start: start mail', 'start: stop pool', 'start: destroy pool'])
    expect(ended.get('start mail')).toEqual([{ duration: expect.closeTo(40), error: boom }])
    expect(await Promise.all([...sequences].map((each) => each.ended))).toEqual([
      { duration: expect.closeTo(40), error },
    ])
  })

  test('hears once of the end of a step that times out and then finishes', async () => {
    const { ended, observers } = watching()
    await rejection(
      fastForward(startTest(appOf({ observers, beans: [named('x', { timeout: 10, factory: () => sleep(20) })] }))),
    )
    expect(ended.get('factory x')).toMatchObject([{ error: { message: expect.stringContaining('timed out') } }])
  })

  test('gets an error from a step that rejects with nothing', async () => {
    const { ended, observers } = watching()
    await rejection(startTest(appOf({ observers, beans: [named('x', { factory: () => Promise.reject() })] })))
    expect(ended.get('factory x')[0].error).toBeDefined()
  })

  test("hears of a lazy bean, and not of scoped beans, prototypes or the user's events", async () => {
    const { begun, observers } = watching()
    const beans = [
      named('lazy', { lazy: true }),
      named('a', { scope: 'scoped', destroy: nothing }),
      named('b', { scope: 'prototype' }),
    ]
    const sold = event('sold').of()
    await using context = await startTest(
      appOf({ observers, beans, listeners: [listener({ name: 'ear', on: sold, handle: nothing })] }),
    )
    await context.withScope([], (scope) => beans.map((key) => scope.get(key)))
    await context.publish(sold)
    expect(begun).toEqual(['between: factory lazy'])
  })

  test('hears nothing from a plan, or if its module is off', async () => {
    const { begun, observers } = watching()
    await appOf({ observers, bootstrap: [named('vault')], beans: [pool] }).plan({ argv: [], env: {} })
    const off = defineModule({ name: 'off', when: onProfile('prod'), observers })
    await (await startTest(appOf({ imports: [off], beans: [pool] }))).close()
    expect(begun).toEqual([])
  })

  test.each([
    ['throws', thrower(boom), 5],
    ['rejects', () => Promise.reject(boom), 5],
    ['throws at the end', () => thrower(boom), 5],
    ['rejects at the end', () => () => Promise.reject(boom), 5],
    ['never answers', never, 0],
    ['never answers at the end', () => never, 0],
  ])('that %s neither fails nor delays a step, nor the next observer', async (_, onStep, warnings) => {
    const { ended, observers } = watching()
    const context = await startTest(appOf({ beans: [pool], observers: [{ name: 'bad', onStep }, ...observers] }))
    await context.close()
    await settled()
    expect(ended.size).toBe(5)
    expect(context.logs.filter(({ level }) => level === 'warn')).toMatchObject(
      Array(warnings).fill({ message: "The observer 'bad' failed", fields: { err: boom } }),
    )
  })

  test('that is malformed is refused by name', () => {
    expect(() => observer({ name: 'spy' } as never)).toThrow("observer 'spy': onStep is missing")
    expect(() => defineModule({ name: 'm', observers: [{ name: 'spy', onstep: nothing } as never] })).toThrow(
      "'onStep'?",
    )
  })
})

describe('the debug log', () => {
  async function linesWith(properties, beans = [named('pool', { factory: () => sleep(12), destroy: thrower(boom) })]) {
    const context = await fastForward(startTest(appOf({ beans }).properties(properties)))
    await rejection(context.close())
    return context.logs.filter(({ level }) => level === 'debug').map(({ name, message }) => `${name}: ${message}`)
  }

  test.each([{ 'logging.level.runnerbean': 'debug' }, { 'logging.level.root': 'trace' }])(
    'has each step under %j',
    async (level) =>
      expect(await linesWith(level)).toEqual([
        "runnerbean: Calling the factory of 'pool' (module db)",
        "runnerbean: Finished the factory of 'pool' (module db) after 12 ms",
        "runnerbean: Calling the destroy hook of 'pool' (module db)",
        "runnerbean: Failed in the destroy hook of 'pool' (module db) after 0 ms",
      ]),
  )

  test('is off by default', async () => expect(await linesWith({})).toEqual([]))
})
