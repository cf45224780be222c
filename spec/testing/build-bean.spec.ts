import * as t from 'io-ts'
import { all, bean, builtins, constant, onProfile, optional, provider, settings, token } from 'runnerbean'
import { httpServer } from 'runnerbean/http'
import { buildBean } from 'runnerbean/testing'

const Clock = token('clock').of<{ now(): number }>()
const clock = { now: () => 12 }
const stamp = bean({ name: 'stamp', deps: { clock: Clock }, factory: ({ clock }) => clock.now() })

test('runs the factory and each hook once, in order, with the fakes', async () => {
  const calls: unknown[] = []
  const note = (hook: string) => async (value: number, deps: object) => calls.push([hook, value, deps])
  const hooks = { init: note('init'), start: note('start'), stop: note('stop'), destroy: note('destroy') }
  const timer = bean({ name: 'timer', deps: { clock: Clock }, factory: async ({ clock }) => clock.now(), ...hooks })
  const built = await buildBean(timer, { clock })
  expect(built.instance).toBe(12)
  expect(calls).toHaveLength(2)
  await built.close()
  await built[Symbol.asyncDispose]()
  expect(calls).toEqual(['init', 'start', 'stop', 'destroy'].map((hook) => [hook, 12, { clock }]))
})

test('hands over each sort of dependency as it is given, and builds none', async () => {
  const factory = jest.fn()
  const real = bean({ name: 'real', factory })
  const deps = { real, some: all(Clock), later: provider(Clock), maybe: optional(Clock), log: builtins.logger }
  const fakes = { real: new Promise(() => {}), some: [clock], later: {} as never, log: {} as never }
  await using built = await buildBean(bean({ name: 'echo', deps, factory: (given) => given }), fakes)
  expect(built.instance).toStrictEqual({ ...fakes, maybe: undefined })
  expect(built.instance.real).toBe(fakes.real)
  expect(factory).not.toHaveBeenCalled()
})

test('takes fakes from getters of a class', async () => {
  class Fakes {
    get clock() {
      return clock
    }
  }
  await using built = await buildBean(stamp, new Fakes())
  expect(built.instance).toBe(12)
})

test.each([
  { scope: 'scoped' },
  { scope: 'prototype' },
  { lazy: true },
  { when: onProfile('prod') },
  { provides: Clock, fallback: true },
] as const)('builds a bean with %j', async (fields) => {
  const init = jest.fn()
  await using built = await buildBean(bean({ name: 'odd', factory: async () => clock, init, ...fields }))
  expect(built.instance).toBe(clock)
  expect(init).toHaveBeenCalledTimes(1)
})

test('a failed start hook rejects with its cause, after destroy', async () => {
  const [cause, destroy] = [new Error('boom'), jest.fn()]
  const broken = bean({ name: 'broken', factory: () => 1, start: () => Promise.reject(cause), destroy })
  await expect(buildBean(broken)).rejects.toMatchObject({ name: 'StartupError', cause })
  expect(destroy).toHaveBeenCalledTimes(1)
})

test("keeps the bean's timeout", async () => {
  const factory = (_: object, { signal }: { signal: AbortSignal }) =>
    new Promise((resolve) => signal.addEventListener('abort', resolve))
  await expect(buildBean(bean({ name: 'slow', timeout: 5, factory }))).rejects.toHaveProperty(
    'problems.0._tag',
    'Timeout',
  )
})

test.each<[unknown, unknown, string]>([
  [stamp, {}, "buildBean 'stamp': no fake is given for 'clock'"],
  [stamp, [clock], 'deps must be a record of fakes, but is a list'],
  [Clock, {}, "must be a bean, but is the token 'clock'"],
  [constant({ name: 'one', value: 1 }), {}, 'Start it with startTest'],
  [settings({ name: 'db', prefix: 'db', codec: t.type({}) }), {}, 'Start it with startTest'],
  [httpServer({ name: 'web', handler: () => () => {} }), {}, 'Start it with startTest'],
])('refuses misuse, case %#', async (descriptor, fakes, message) => {
  await expect(buildBean(descriptor as typeof stamp, fakes as never)).rejects.toThrow(message)
})

test.each(['completed', 'failed', 'aborted', undefined] as const)('close(%p) tells the clean-ups', async (given) => {
  const told = []
  const transaction = bean({
    name: 'transaction',
    scope: 'scoped',
    factory: (_, { defer }) => defer(({ outcome }) => told.push(`deferred ${outcome}`)),
    destroy: (_, __, { outcome }) => told.push(`destroy ${outcome}`),
  })
  await (await buildBean(transaction)).close(given)
  expect(told).toEqual([`destroy ${given ?? 'completed'}`, `deferred ${given ?? 'completed'}`])
})
