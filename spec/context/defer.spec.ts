import { createContext } from 'runnerbean'
import { fastForward, sleep, useVirtualClock } from '../support/clock'
import { contextOf, moduleOf, named, never, rejection, thrower, tracing } from '../support/wiring'

useVirtualClock()

function opening() {
  const { trace, note } = tracing()
  const open = (defer, name, time = 0) =>
    defer(async ({ outcome }) => (await sleep(time), trace.push(`close ${name} ${outcome}`)))
  return { trace, note, open, base: named('base', { destroy: note('destroy base') }) }
}

test('clean-ups run after destroy, latest first, and before any dependency', async () => {
  const { trace, note, open, base } = opening()
  const db = named('db', {
    deps: { base },
    factory: (_, { defer }) => (open(defer, 'tunnel'), open(defer, 'socket', 50)),
    init: (_, __, { defer }) => open(defer, 'lock', 100),
    destroy: note('destroy db'),
  })
  await fastForward((await contextOf(base, db)).close())
  const closes = ['lock', 'socket', 'tunnel'].map((name) => `close ${name} completed`)
  expect(trace).toEqual(['destroy db', ...closes, 'destroy base'])
})

test.each([
  ['init throws', { init: thrower(new Error('no')) }],
  ['init times out', { timeout: 100, init: never }],
  ['the start times out', { init: never }],
])('they run when %s, though destroy does not', async (_, fields) => {
  const { trace, note, open, base } = opening()
  const factory = (_, { defer }) => open(defer, 'socket', 50)
  const db = named('db', { deps: { base }, factory, destroy: note('destroy db'), ...fields })
  const properties = { 'app.lifecycle.startup-timeout': '1s' }
  await rejection(fastForward(createContext(moduleOf(base, db), { properties })))
  expect([trace, jest.getTimerCount()]).toEqual([['close socket failed', 'destroy base'], 0])
})

test('a factory that ends after an abort gets no init, and leaks nothing', async () => {
  const { trace, note, open, base } = opening()
  const controller = new AbortController()
  async function factory(_, { defer }) {
    open(defer, 'early')
    controller.abort()
    await sleep(100)
    trace.push('factory ends')
    open(defer, 'late')
  }
  const db = named('db', { deps: { base }, factory, init: note('init') })
  await rejection(fastForward(createContext(moduleOf(base, db), { signal: controller.signal })))
  expect(trace).toEqual(['factory ends', 'close late failed', 'close early failed', 'destroy base'])
})

test('those of a lazy bean run as soon as its build fails, and one that comes later runs at once', async () => {
  const { trace, open } = opening()
  const factory = async (_, { defer }) => (open(defer, 'first'), await sleep(500), open(defer, 'second'))
  const db = named('db', { lazy: true, timeout: 100, factory })
  const context = await contextOf(db)
  await rejection(fastForward(context.resolve(db)))
  await fastForward(sleep(10))
  expect(trace).toEqual(['close first failed'])
  await fastForward(sleep(500))
  expect(trace).toEqual(['close first failed', 'close second failed'])
  await context.close()
  expect(trace).toHaveLength(2)
})

test('a failing one skips no other, and is reported', async () => {
  const { trace, open } = opening()
  const boom = new Error('boom')
  const db = named('db', { factory: (_, { defer }) => (open(defer, 'socket'), defer(thrower(boom))) })
  const error = await rejection(fastForward((await contextOf(db)).close()))
  expect(error.problems).toMatchObject([{ bean: 'db', hook: 'defer', cause: boom }])
  expect(trace).toEqual(['close socket completed'])
})

test('it is refused in a prototype, and for what is no function', async () => {
  const ticket = named('ticket', { scope: 'prototype', factory: (_, { defer }) => defer(() => {}) })
  const odd = named('odd', { lazy: true, factory: (_, { defer }) => defer(Promise.resolve()) })
  const context = await contextOf(ticket, odd)
  expect(() => context.get(ticket)).toThrow(/'ticket'.*refused in a prototype.*scope: 'scoped'/s)
  expect(() => context.get(odd)).toThrow('tools.defer() takes a function, but got an object.')
})
