import { anyEvent, application, createContext, defineModule, event, lifecycle, listener } from 'runnerbean'
import { postProcessor, runner } from 'runnerbean'
import { startTest } from 'runnerbean/testing'
import { program } from '../process/programs.js'
import { fastForward, sleep, useVirtualClock } from '../support/clock.js'
import { named, rejection, thrower, tracing } from '../support/wiring.js'

const boom = new Error('boom')
const moduleOf = (fields) => defineModule({ name: 'app', ...fields })
const appOf = (fields) => application('shop').use(moduleOf(fields))

describe('beforeDestroy', () => {
  const noting = (trace, name, fields = {}) =>
    postProcessor({ name, beforeDestroy: async (value) => void trace.push(`${name} sees ${await value}`), ...fields })

  test('is awaited by order, ahead of destroy, and gets the bean as destroy does', async () => {
    const { trace, traced } = tracing()
    const postProcessors = [
      noting(trace, 'late', { order: 2, afterInit: () => 'wrapped' }),
      noting(trace, 'early', { order: 1 }),
    ]
    await (await createContext(moduleOf({ beans: [traced('pool'), named('plain')], postProcessors }))).close()
    expect(trace.slice(2)).toEqual([
      'early sees plain',
      'late sees plain',
      'early sees pool',
      'late sees pool',
      'destroy pool',
    ])
  })

  test('keeps to for, and gets the name and its own deps, which are still alive', async () => {
    const { trace, traced } = tracing()
    const [audit, pool] = [traced('audit'), traced('pool')]
    const beforeDestroy = (_, { name }, deps) => trace.push(`${deps.audit} notes ${name}`)
    const postProcessors = [postProcessor({ name: 'p', for: pool, deps: { audit }, beforeDestroy })]
    await (await createContext(moduleOf({ beans: [pool, named('other'), audit], postProcessors }))).close()
    expect(trace.slice(4)).toEqual(['audit notes pool', 'destroy pool', 'destroy audit'])
  })

  test('sees a scoped bean as its scope closes, and no prototype', async () => {
    const trace = []
    const beans = [named('unit', { scope: 'scoped' }), named('part', { scope: 'prototype' })]
    await using context = await createContext(moduleOf({ beans, postProcessors: [noting(trace, 'p')] }))
    await context.withScope([], (scope) => beans.map((key) => scope.get(key)))
    expect(trace).toEqual(['p sees unit'])
  })

  test('runs in a rollback, but not for the bean whose init failed', async () => {
    const trace = []
    const beans = [named('pool'), named('mail', { init: thrower(boom) })]
    await rejection(createContext(moduleOf({ beans, postProcessors: [noting(trace, 'p')] })))
    expect(trace).toEqual(['p sees pool'])
  })

  test('that fails is named, and skips no destroy', async () => {
    const { trace, traced } = tracing()
    const postProcessors = [postProcessor({ name: 'p', beforeDestroy: thrower(boom) })]
    const error = await rejection((await createContext(moduleOf({ beans: [traced('pool')], postProcessors }))).close())
    expect(error.problems).toMatchObject([{ bean: 'p', hook: 'beforeDestroy', cause: boom }])
    expect(trace.at(-1)).toBe('destroy pool')
  })
})

describe('a listener of several events', () => {
  const [sold, returned, counted] = ['sold', 'returned', 'counted'].map((name) => event(name).of<number>())

  test('hears each of its list once, and is told which', async () => {
    const heard = []
    const handle = (payload, _, { event }) => heard.push([event, payload])
    await using context = await createContext(
      moduleOf({ listeners: [listener({ name: 'ear', on: [sold, returned, sold], handle })] }),
    )
    for (const [index, type] of [returned, counted, sold].entries()) await context.publish(type, index)
    expect(heard).toEqual([
      [returned, 0],
      [sold, 2],
    ])
  })

  test('hears everything with anyEvent; with deps, all that comes once the beans exist', async () => {
    const [all, late] = [[], []]
    const pool = named('pool')
    const listeners = [
      listener({ name: 'all', on: anyEvent, handle: (_, __, { event }) => all.push(event.name) }),
      listener({
        name: 'late',
        on: anyEvent,
        deps: { pool },
        handle: (_, { pool }, { event }) => pool && late.push(event.name),
      }),
    ]
    const context = await startTest(appOf({ beans: [pool], listeners }))
    await context.publish(sold, 1)
    await context.close()
    expect(all).toEqual(context.events.map(({ name }) => name))
    expect(all).toEqual(expect.arrayContaining(['starting', 'sold', 'closing']))
    expect(late).toEqual(all.slice(all.indexOf('refreshed')))
  })

  test('is told the event in the background too', async () => {
    const handle = jest.fn()
    const context = await createContext(
      moduleOf({ listeners: [listener({ name: 'ear', on: [sold, returned], background: true, handle })] }),
    )
    await context.publish(returned, 1)
    await context.close()
    expect(handle.mock.calls.map(([, , { event }]) => event)).toEqual([returned])
  })

  test('is refused an empty list, a stranger in it, and deps with an early event', async () => {
    const describing = (on) => () => listener({ name: 'ear', on, handle() {} })
    expect(describing([])).toThrow("listener 'ear': on is an empty list")
    expect(describing([sold, undefined])).toThrow("listener 'ear': on[1] must be an event type")
    const pool = named('pool')
    const early = listener({ name: 'ear', on: [lifecycle.ready, lifecycle.starting], deps: { pool }, handle() {} })
    await expect(startTest(appOf({ beans: [pool], listeners: [early] }))).rejects.toThrow('listens to starting')
  })
})

describe('timeTaken', () => {
  useVirtualClock()

  test('counts from the beginning of start-up, to started and to ready', async () => {
    const app = appOf({
      listeners: [listener({ name: 'first', on: lifecycle.starting, handle: () => sleep(5) })],
      beans: [named('pool', { factory: () => sleep(20) })],
      runners: [runner({ name: 'seed', run: () => sleep(300) })],
    })
    await using context = await fastForward(startTest(app, { runners: true }))
    expect(context.published(lifecycle.started)[0].timeTaken).toBeCloseTo(25)
    expect(context.published(lifecycle.ready)[0].timeTaken).toBeCloseTo(325)
  })
})

describe("a failure analysis's exitCode", () => {
  const ending = (fields, exitCode) =>
    program(`
      const fail = () => { throw new Error('wrapped', { cause: Object.assign(new Error('refused'), { code: 'ECONNREFUSED' }) }) }
      const analyze = (error) => error.code && { description: 'The database is down.', action: 'Start it.', exitCode: ${exitCode} }
      const listeners = [listener({ name: 'code', on: lifecycle.exitCode, handle: ({ code }) => console.log(code) })]
      await appOf({ ${fields}, listeners, failureAnalyzers: [{ name: 'db', analyze }] }).main()`).ended

  test.each([
    ['a failed start', "beans: [bean({ name: 'pool', factory: fail })]", 69, 69],
    ['a failed close', "beans: [bean({ name: 'pool', factory() {}, destroy: fail })]", 69, 69],
    ['a failed start, unless it is no failure code', "beans: [bean({ name: 'pool', factory: fail })]", 256, 1],
  ])('is the code of %s', async (_, fields, given, code) => {
    const ended = await ending(fields, given)
    expect(ended).toMatchObject({ code, stdout: `${code}\n`, stderr: expect.stringContaining('The database is down.') })
  })
})
