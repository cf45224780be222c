import * as E from 'fp-ts/lib/Either.js'
import { application, bean, createContext, defineModule, onProfile } from 'runnerbean'
import { healthCheck, httpServer } from 'runnerbean/http'
import { startTest } from 'runnerbean/testing'
import { runNode } from '../support/child.js'
import { repository } from '../support/project.js'
import { gate, moduleOf, never, rejection, settled, thrower } from '../support/wiring.js'
import { dial, get, hello, LOOPBACK, serve, until } from './serving.js'

const probe = async (port, path = '/readyz') => get(port, path).then(({ status, body }) => `${status} ${body}`)
const checking = (check, fields = {}) => serve(hello, { beans: [healthCheck({ name: 'db', check, ...fields })] })

describe('a health check', () => {
  it.each([undefined, true, 0, null, E.right(1), new Response(''), { status: 500 }])(
    'passes by returning %p',
    async (result) => {
      expect(await probe((await checking(() => result)).port)).toBe('200 accepting\n')
    },
  )

  it.each([
    ['throwing', thrower(new Error('secret')), 'secret'],
    ['rejecting', () => Promise.reject(new Error('secret')), 'secret'],
    ['returning false', async () => false, 'It returned false.'],
    ['returning an error', () => new Error('secret'), 'secret'],
    ['returning a Left of an error', async () => E.left(new Error('secret')), 'secret'],
    ['returning any other Left', () => E.left('down'), 'It returned a Left: down'],
    ['returning a Right of false', () => E.right(false), 'It returned false.'],
    ['returning a bad Response', async () => new Response('', { status: 404 }), 'It got the status 404.'],
    ['returning a result that is not ok', () => ({ ok: false }), 'It returned a result that is not ok.'],
    ['outlasting its timeout', never, 'It took longer than its timeout of 800 ms.'],
  ])('fails readiness alone by %s, and only the log says why', async (_, check, reason) => {
    const { port, logged } = await checking(check)
    expect([await probe(port), await probe(port, '/livez')]).toEqual(['503 failing: db\n', '200 live\n'])
    expect(logged).toMatchObject([[{ err: { message: reason } }, "The health check 'db' fails"]])
  })

  it('can be for liveness alone', async () => {
    const { port } = await checking(() => false, { probe: 'liveness' })
    expect([await probe(port), await probe(port, '/livez')]).toEqual(['200 accepting\n', '503 failing: db\n'])
  })

  it('is named with every other that fails, unless its condition leaves it out', async () => {
    const beans = [
      ...['db', 'cache', 'mail queue'].map((name) => healthCheck({ name, check: () => name === 'cache' })),
      healthCheck({ name: 'off', when: onProfile('prod'), check: () => false }),
    ]
    expect(await probe((await serve(hello, { beans })).port)).toBe('503 failing: db, mail queue\n')
  })

  it('has its signal aborted at its timeout, and is not started again until it has ended', async () => {
    const [signals, first] = [[], gate()]
    const check = (_, { signal }) => signals.push(signal) > 1 || first.promise
    const { port } = await checking(check, { timeout: '${wait:20ms}' })
    for (let count = 0; count < 3; count++) expect(await probe(port)).toBe('503 failing: db\n')
    expect(signals).toHaveLength(1)
    first.fail(new Error('late'))
    expect(await probe(port)).toBe('200 accepting\n')
    expect(signals.map(({ aborted }) => aborted)).toEqual([true, false])
  })

  it('is taken as lost after five minutes, then ten, so that a call which never ends is not the last', async () => {
    jest.useFakeTimers({ doNotFake: ['setImmediate', 'nextTick', 'queueMicrotask'] })
    try {
      const check = jest.fn().mockImplementationOnce(never).mockImplementationOnce(never)
      const db = healthCheck({ name: 'db', check })
      await using context = await createContext(moduleOf(db))
      const passedAt = []
      for (let minute = 0; minute < 20; minute++) {
        void context
          .get(db)
          .passes()
          .then((isPassing) => isPassing && passedAt.push(minute))
        await jest.advanceTimersByTimeAsync(60_000)
      }
      expect(passedAt).toEqual([17, 18, 19])
      expect(check).toHaveBeenCalledTimes(5)
    } finally {
      jest.useRealTimers()
    }
  })

  it('runs once for probes that arrive together', async () => {
    const result = gate()
    const check = jest.fn(() => result.promise)
    const { port } = await checking(check, { timeout: '1m' })
    const clients = await Promise.all([dial(port), dial(port), dial(port)])
    clients.forEach((client) => client.ask('/readyz'))
    await get(port)
    result.open(false)
    await Promise.all(clients.map((client) => client.until('failing: db')))
    expect(check).toHaveBeenCalledTimes(1)
  })

  it('is not run while the application refuses traffic, and cannot outvote a refusal that comes during it', async () => {
    const check = jest.fn(() => context.availability.set('refusing'))
    const { context, port } = await checking(check)
    expect([await probe(port), await probe(port)]).toEqual(['503 refusing\n', '503 refusing\n'])
    expect(check).toHaveBeenCalledTimes(1)
  })

  it('keeps its dependencies until a run has ended, though the probe has gone', async () => {
    const [result, destroy] = [gate(), jest.fn()]
    const check = jest.fn(() => result.promise)
    const pool = bean({ name: 'pool', factory() {}, destroy })
    const beans = [pool, healthCheck({ name: 'db', deps: { pool }, timeout: '1m', check })]
    const { context, port, server } = await serve(hello, { beans })
    const client = await dial(port)
    client.ask('/readyz')
    await until(() => check.mock.calls.length > 0)
    client.socket.destroy()
    const closing = context.close()
    await new Promise((resolve) => server.on('close', resolve)).then(settled)
    expect(destroy).not.toHaveBeenCalled()
    result.open()
    await closing
  })

  it.each([
    [{ check: undefined }, /healthCheck 'db': check is missing/],
    [{ probe: 'startup' }, /'db': probe must be 'readiness' or 'liveness'/],
    [{ timeout: 0 }, /'db': timeout must be a number of milliseconds above 0/],
    [{ timout: 1 }, /'db'.*Did you mean 'timeout'/],
    [{ deps: { pool: undefined } }, /'db': deps\.pool must be/],
  ])('is refused with %j', (fields, message) => {
    expect(() => healthCheck({ name: 'db', check() {}, ...fields })).toThrow(message)
  })
})

it('--app.inspect shows a check with its dependencies, and a server of your own', async () => {
  const program = `
    const { application, bean, defineModule } = require('runnerbean')
    const { healthCheck, httpServer } = require('runnerbean/http')
    const pool = bean({ name: 'pool', factory() {} })
    const beans = [pool, healthCheck({ name: 'db', deps: { pool }, check() {} }), httpServer({ name: 'web', server() {} })]
    application('shop').use(defineModule({ name: 'shop', beans })).main({ argv: ['--app.inspect=beans'] })`
  const { code, stdout } = await runNode(['--eval', program], { cwd: repository })
  expect(stdout).toMatch(/ db +shop +singleton +healthCheck +pool.* web +shop/s)
  expect(code).toBe(0)
})

describe('under startTest', () => {
  const web = httpServer({ name: 'web', handler: () => hello })
  const appOf = (...beans) =>
    application('shop')
      .use(defineModule({ name: 'shop', beans: [web, ...beans] }))
      .properties({ server: { host: LOOPBACK, port: 0 } })

  it('each change of state is logged once', async () => {
    const results = [true, false, false, true, true]
    const state = bean({ name: 'state', factory: () => [...results] })
    const db = healthCheck({ name: 'db', deps: { state }, check: ({ state }) => state.shift() })
    await using context = await startTest(appOf(db, state), { only: [web] })
    for (const isUp of results) expect((await get(context.get(web).port, '/readyz')).status).toBe(isUp ? 200 : 503)
    expect(context.logs.map(({ message }) => message).filter((text) => text.includes('health'))).toEqual([
      "The health check 'db' fails",
      "The health check 'db' passes again",
    ])
  })

  it('the plan lists a check, and reports a bad duration with the other problems', async () => {
    await using context = await startTest(appOf(healthCheck({ name: 'db', check() {} })))
    expect(context.plan.beans.map(({ name }) => name)).toContain('db')
    const pool = bean({ name: 'pool', factory() {} })
    const { message } = await rejection(
      startTest(appOf(healthCheck({ name: 'db', deps: { pool }, timeout: 'soon', check() {} }))),
    )
    expect(message).toMatch(/app\.health\.db\.timeout must be a valid duration.*soon/)
    expect(message).toContain("'pool'")
  })
})
