import * as E from 'fp-ts/lib/Either.js'
import * as t from 'io-ts'
import { all, bean, command, constant, defineModule, lifecycle, listener, onProfile, parseArguments } from 'runnerbean'
import { plan, postProcessor, provider, runner, settings, token } from 'runnerbean'
import { carryOut, makePlan } from '../../lib/application/pipeline'
import { readCommandLine } from '../../lib/arguments/command-line'
import { Supervisor } from '../../lib/context/lifecycle/supervisor'
import { bareEnvironment } from '../../lib/environment/bare'
import { platform } from '../../lib/node/async-context'
import { rightOf } from '../environment/support'

const METHODS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal']
const loggerOf = (write) => ({
  ...Object.fromEntries(METHODS.map((name) => [name, write])),
  child: () => loggerOf(write),
})

/** A little of everything that a plan can hold. All its code goes through `call`. */
function shop() {
  const call = jest.fn((_what: string) => ({}))
  const hook = (what: string) => () => call(what)
  const Route = token('route').of<object>()
  const db = settings({ name: 'db', prefix: 'db', codec: t.type({ size: t.number }) })
  const pool = bean({
    name: 'pool',
    deps: { db },
    factory: hook('factory'),
    init: hook('init'),
    start: hook('start'),
    destroy: hook('destroy'),
  })
  const cart = bean({ name: 'cart', scope: 'prototype', deps: { pool }, factory: ({ pool }) => ({ pool }) })
  const session = bean({ name: 'session', scope: 'scoped', deps: { pool }, factory: ({ pool }) => ({ pool }) })
  const home = bean({
    name: 'home',
    provides: Route,
    order: 1,
    deps: { carts: provider(cart) },
    factory: hook('factory'),
  })
  const router = bean({ name: 'router', lazy: true, deps: { routes: all(Route) }, factory: hook('factory') })
  const module = defineModule({
    name: 'shop',
    beans: [db, pool, cart, session, home, router, constant({ name: 'off', when: onProfile('dev'), value: 1 })],
    listeners: [listener({ name: 'onReady', on: lifecycle.ready, deps: { router }, handle: hook('handle') })],
    postProcessors: [postProcessor({ name: 'blind', for: token('nobody').of(), afterInit: hook('afterInit') })],
    runners: [
      runner({ name: 'load', options: t.type({ batch: t.number }), run: hook('run') }),
      command({ name: 'serve', default: true }),
    ],
  })
  const request = (properties = { 'db.size': '4' }) => ({
    name: 'shop',
    modules: [module],
    environment: bareEnvironment(properties, [], undefined),
    isInstalled: () => false,
    overrides: new Map(),
    parent: undefined,
    invocation: {
      args: rightOf(parseArguments(['--batch=2'])),
      read: readCommandLine,
      parentRunners: [],
      isCheck: false,
      version: undefined,
    },
  })
  return { call, module, request, pool, cart, session }
}

/** Leaves out the environment, which notes what has been read of it, so that a secret read later is masked too. */
function freezeAll(value, seen = new Set()) {
  if (typeof value !== 'object' || value === null || seen.has(value)) return
  seen.add(value)
  if (value instanceof Map || value instanceof Set) {
    for (const entry of value.entries()) freezeAll(entry, seen)
    for (const method of ['set', 'add', 'delete', 'clear']) Object.defineProperty(value, method, { value: undefined })
  }
  // The user's codecs are not the plan's.
  if (value instanceof t.Type) return
  for (const [field, each] of Object.entries(value)) if (field !== 'environment') freezeAll(each, seen)
  Object.freeze(value)
}

afterEach(() => jest.restoreAllMocks())

test.each([
  ['a sound plan', '4', 0],
  ['one with problems', 'four', 1],
])('the same request gives %s again', (_, size, problemCount) => {
  const request = shop().request({ 'db.size': size })
  const [first, second] = [rightOf(makePlan(request)), rightOf(makePlan(request))]
  expect(first.problems).toHaveLength(problemCount)
  expect(second.sorted[0]).not.toBe(first.sorted[0])
  // The typed arguments are made of closures, which are never equal.
  const comparable = (blueprint) => ({ ...blueprint, typedArgs: blueprint.typedArgs.get('load').options })
  expect(comparable(second)).toEqual(comparable(first))
})

test('planning calls no factory, logger, clock or timer, and gives its warnings as data', () => {
  const { call, module, request } = shop()
  const input = request()
  const spies = [
    jest.spyOn(Date, 'now'),
    jest.spyOn(performance, 'now'),
    jest.spyOn(platform, 'now'),
    jest.spyOn(globalThis, 'setTimeout'),
    jest.spyOn(process.stderr, 'write'),
    jest.spyOn(console, 'warn'),
  ]
  const log = jest.fn()
  const inner = makePlan(input)
  const outer = plan(module, { properties: { 'db.size': 4 }, logger: loggerOf(log) } as never)
  const counts = [...spies, call, log].map(({ mock }) => mock.calls.length)
  jest.restoreAllMocks()

  expect(counts).toEqual([0, 0, 0, 0, 0, 0, 0, 0])
  const warnings = [expect.stringContaining("never sees 'nobody'")]
  expect([rightOf(inner).warnings, rightOf(outer).warnings]).toEqual([warnings, warnings])
})

test('one frozen plan serves two contexts, which share no bean', async () => {
  const { call, request, pool, cart, session } = shop()
  const blueprint = rightOf(makePlan(request()))
  freezeAll(blueprint)
  const logger = loggerOf(jest.fn())
  async function start() {
    const supervisor = new Supervisor({ name: 'shop', log: logger, platform }, undefined)
    return rightOf(await supervisor.supervise(carryOut(supervisor, { blueprint, logger }))).context
  }
  const contexts = await Promise.all([start(), start()])
  expect(contexts[0].get(pool)).not.toBe(contexts[1].get(pool))

  // This is often enough for each context to make its shortcuts.
  for (const context of contexts) {
    for (let turn = 0; turn < 150; turn++) {
      expect(context.get(cart).pool).toBe(context.get(pool))
      expect(await context.withScope([], (scope) => scope.get(session).pool)).toBe(context.get(pool))
    }
  }
  await Promise.all(contexts.map((context) => context.close()))
  const timesOf = (what) => call.mock.calls.filter(([each]) => each === what).length
  expect(['init', 'start', 'run', 'handle', 'destroy'].map(timesOf)).toEqual([2, 2, 2, 2, 2])
})

describe('the Left of a stage', () => {
  const supervisorOf = () => new Supervisor({ name: 'shop', log: loggerOf(jest.fn()), platform }, undefined)

  test('holds the problems of a hook that fails', async () => {
    const cause = new Error('down')
    const broken = defineModule({
      name: 'shop',
      beans: [bean({ name: 'a', factory: () => 1, start: () => Promise.reject(cause) })],
    })
    const blueprint = rightOf(makePlan({ ...shop().request(), modules: [broken] }))
    const outcome = await carryOut(supervisorOf(), { blueprint, logger: loggerOf(jest.fn()) })()
    expect(outcome).toMatchObject(E.left({ _tag: 'Failed', problems: [{ _tag: 'HookFailed', hook: 'start', cause }] }))
  })

  test('tells a crash from a request to close, after which no step is called', async () => {
    const [supervisor, error, step] = [supervisorOf(), new Error('defect'), jest.fn()]
    expect(await supervisor.stage(() => Promise.reject(error))(0)()).toEqual(E.left({ _tag: 'Crashed', error }))
    supervisor.close('close()')
    expect(await supervisor.stage(step)(0)()).toEqual(E.left({ _tag: 'CloseRequested' }))
    expect(step).not.toHaveBeenCalled()
  })
})
