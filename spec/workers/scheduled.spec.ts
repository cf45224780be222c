import { bean, current, token } from 'runnerbean'
import { startTest } from 'runnerbean/testing'
import { scheduled } from 'runnerbean/workers'
import { fastForward, sleep, useVirtualClock } from '../support/clock.js'
import { moduleOf, never, refused, rejection, settled, thrower, tracing } from '../support/wiring.js'
import { aborted, appOf, linesOf, pass, startWorkers } from './support.js'

useVirtualClock()

const HOUR = 3_600_000
const DAY = 24 * HOUR

/** When a job's runs begin, within a span of time from `from`. */
async function timesOf(fields, span, { from = '2030-01-01T00:00:00Z', properties = {}, lasts = 0 } = {}) {
  jest.setSystemTime(new Date(from))
  const times: Date[] = []
  const run = () => (times.push(new Date()), lasts && sleep(lasts))
  const context = await startWorkers([scheduled({ name: 'job', run, ...fields })], properties)
  await pass(span)
  await fastForward(context.close())
  expect(linesOf(context)).toEqual([])
  return {
    stamps: times.map((time) => time.toISOString().slice(5, 19)),
    offsets: times.map((time) => +time - +new Date(from)),
  }
}

describe('every', () => {
  test('runs at once, and then counts from the start of each run', async () => {
    expect((await timesOf({ every: '1s' }, 3500, { lasts: 300 })).offsets).toEqual([0, 1000, 2000, 3000])
    expect(jest.getTimerCount()).toBe(0)
  })

  test('and cron replace each other when a property says so', async () => {
    const byProperty = async (fields, key, value) =>
      (await timesOf(fields, 2500, { properties: { [`app.scheduled.job.${key}`]: value } })).offsets
    expect(await byProperty({ cron: '@daily' }, 'every', '1s')).toEqual([0, 1000, 2000])
    expect(await byProperty({ every: '1s' }, 'cron', '*/2 * * * * *')).toEqual([2000])
  })

  test('says so when a run returns after its signal has aborted', async () => {
    const context = await startWorkers([
      scheduled({ name: 'job', every: '1s', run: (_, { signal }) => aborted(signal) }),
    ])
    await pass(10)
    await fastForward(context.close())
    expect(context.logs.at(-1).message).toContain("A run of 'job' returned after its signal aborted")
  })

  test('waits for a run that is longer', async () => {
    expect((await timesOf({ every: 1000 }, 6000, { lasts: 2500 })).offsets).toEqual([0, 2500, 5000])
  })

  test('may be longer than a timer can', async () => {
    expect((await timesOf({ every: '60d' }, 121 * DAY)).offsets).toEqual([0, 60 * DAY, 120 * DAY])
  })

  test('takes a placeholder, and gives way to its own property', async () => {
    const every = '${sweep.every:1s}'
    expect((await timesOf({ every }, 1500)).offsets).toEqual([0, 1000])
    expect((await timesOf({ every }, 1500, { properties: { 'sweep.every': 600 } })).offsets).toEqual([0, 600, 1200])
    expect((await timesOf({ every }, 1500, { properties: { 'app.scheduled.job.every': '2s' } })).offsets).toEqual([0])
  })

  test.each(['enabled', 'a.b[0] c', '夜間', '***', '0'])('works under the name %s', async (name) => {
    expect((await timesOf({ name, every: 1000 }, 1500)).offsets).toEqual([0, 1000])
  })
})

describe('cron', () => {
  test('follows a time zone, and runs once a night as summer time begins and ends', async () => {
    const job = { cron: '30 2 * * *', timeZone: '${zone:Europe/Paris}' }
    const spring = await timesOf(job, 3 * DAY, { from: '2030-03-30T00:00:00Z' })
    expect(spring.stamps.map((stamp) => stamp.slice(0, 5))).toEqual(['03-30', '03-31', '04-01'])
    expect([spring.stamps[0], spring.stamps[2]]).toEqual(['03-30T01:30:00', '04-01T00:30:00'])
    const autumn = await timesOf(job, 3 * DAY, { from: '2030-10-26T00:00:00Z' })
    expect(autumn.stamps).toEqual(['10-26T00:30:00', '10-27T00:30:00', '10-28T01:30:00'])
  })

  test('takes seconds, and skips the times that pass during a run', async () => {
    expect((await timesOf({ cron: '0/2 * * * * *' }, 11_000, { lasts: 3000 })).offsets).toEqual([2000, 6000, 10_000])
  })

  test('may be further off than a timer can', async () => {
    expect((await timesOf({ cron: '@monthly', timeZone: 'UTC' }, 32 * DAY)).stamps).toEqual(['02-01T00:00:00'])
  })

  test('repeats no run when the clock is set back', async () => {
    jest.setSystemTime(new Date('2030-01-01T02:59:00Z'))
    const run = jest.fn(() => jest.setSystemTime(Date.now() - 30_000))
    const context = await startWorkers([scheduled({ name: 'job', cron: '0 3 * * *', timeZone: 'UTC', run })])
    await pass(HOUR)
    expect(run).toHaveBeenCalledTimes(1)
    await context.close()
  })
})

describe('a run', () => {
  function withTransactions() {
    const { trace, traced } = tracing()
    const pool = traced('pool')
    let serial = 0
    const tx = bean({
      name: 'tx',
      scope: 'scoped',
      deps: { pool },
      factory: async () => ++serial,
      destroy: (id, _, { outcome }) => void trace.push(`tx ${id} ${outcome}`),
    })
    const start = (run, every = '1s') => startWorkers([pool, tx, scheduled({ name: 'job', every, deps: { tx }, run })])
    return { trace, pool, tx, start }
  }

  test('has a scope of its own, which hears of its failure, and the schedule goes on', async () => {
    const { trace, start } = withTransactions()
    const boom = new Error('boom')
    await using context = await start(({ tx }) => tx === 2 && Promise.reject(boom))
    await pass(2500)
    expect(trace.slice(2)).toEqual(['tx 1 completed', 'tx 2 failed', 'tx 3 completed'])
    expect(context.logs.filter(({ level }) => level === 'error')).toMatchObject([
      { message: "A run of 'job' has failed", fields: { err: boom } },
    ])
  })

  test('is the current scope', async () => {
    const { pool, tx } = withTransactions()
    const ledger = bean({ name: 'ledger', deps: { tx: current(tx) }, factory: ({ tx }) => tx })
    const seen = []
    const run = async ({ tx, ledger }) => (await sleep(1), seen.push([tx, ledger.get()]))
    const context = await startWorkers([
      pool,
      tx,
      ledger,
      scheduled({ name: 'job', every: 10, deps: { tx, ledger }, run }),
    ])
    await pass(15)
    expect(seen).toEqual([
      [1, 1],
      [2, 2],
    ])
    await context.close()
  })

  test('is awaited by a close, with its beans alive', async () => {
    const { trace, start } = withTransactions()
    const context = await start((_, { signal }) =>
      aborted(signal)
        .then(() => sleep(5000))
        .then(() => trace.push('ran')),
    )
    await settled()
    await fastForward(context.close())
    expect(trace.slice(2)).toEqual(['ran', 'tx 1 completed', 'destroy pool'])
  })

  test('that gives way to a close is rolled back, and not logged', async () => {
    const { trace, start } = withTransactions()
    const context = await start((_, { signal }) => aborted(signal).then(() => signal.throwIfAborted()))
    await settled()
    await context.close()
    expect(trace.slice(2)).toEqual(['tx 1 failed', 'destroy pool'])
    expect(linesOf(context)).toEqual([])
  })

  test('that outlasts a close is named, and its scope is aborted', async () => {
    const { trace, start } = withTransactions()
    const context = await start(never)
    await settled()
    const error = await rejection(fastForward(context.close()))
    expect(new Set(error.problems.map(({ _tag, bean }) => `${_tag} ${bean}`))).toEqual(new Set(['Timeout job']))
    expect(trace.slice(2)).toEqual(['tx 1 aborted', 'destroy pool'])
  })

  test.each([
    ['gives up', (signal) => signal.throwIfAborted()],
    ['finishes', () => 'lock'],
  ])('does not begin after a close, when the factory that it waits for %s', async (_, end) => {
    const lock = bean({
      name: 'lock',
      scope: 'scoped',
      factory: (_, { signal }) => aborted(signal).then(() => end(signal)),
    })
    const run = jest.fn()
    const context = await startWorkers([lock, scheduled({ name: 'job', every: '1s', deps: { lock }, run })])
    await settled()
    await context.close()
    expect(run).not.toHaveBeenCalled()
    expect(linesOf(context)).toEqual([])
  })

  test.each(['factory', 'destroy'])('is logged if the %s of one of its beans fails', async (hook) => {
    const tx = bean({ name: 'tx', scope: 'scoped', factory: () => 1, [hook]: thrower(new Error('down')) })
    await using context = await startWorkers([tx, scheduled({ name: 'job', every: '1s', deps: { tx }, run() {} })])
    await pass(1500)
    expect(linesOf(context)).toEqual(Array(2).fill("error A run of 'job' has failed"))
  })

  test('does not come between stop() and start(), nor once a close has begun', async () => {
    const run = jest.fn()
    const server = bean({ name: 'server', phase: 2 ** 31, factory: () => 1, stop: () => sleep(5000) })
    const context = await startWorkers([server, scheduled({ name: 'job', cron: '0 * * * * *', run })])
    await fastForward(context.stop())
    run.mockClear()
    await pass(HOUR)
    expect(run).not.toHaveBeenCalled()
    jest.setSystemTime(new Date('2040-01-01T00:00:58Z'))
    await context.start()
    await pass(60_000)
    expect(run).toHaveBeenCalledTimes(1)
    await fastForward(context.close())
    expect(run).toHaveBeenCalledTimes(1)
  })

  test('comes under startTest only when asked, and only brings its deps', async () => {
    const { pool, tx } = withTransactions()
    const run = jest.fn()
    const job = scheduled({ name: 'job', every: '1h', deps: { tx }, run })
    const idle = await startTest(appOf([pool, tx, job]))
    await pass(DAY)
    expect(run).not.toHaveBeenCalled()
    const asked = await startTest(appOf([pool, tx, job]), { workers: true, only: [job] })
    await pass(1)
    expect(run).toHaveBeenCalledWith({ tx: 1 }, { signal: expect.anything() })
    await idle.close()
    await asked.close()
  })
})

describe("a run's signal", () => {
  /** A scoped bean whose queries follow the signal that its factory was given. */
  const connectionOf = (outcomes) =>
    bean({
      name: 'connection',
      scope: 'scoped',
      factory: (_, { signal }) => ({ query: () => aborted(signal).then(() => signal.throwIfAborted()) }),
      destroy: (_, __, { outcome }) => void outcomes.push(outcome),
    })
  const querying = (outcomes, fields = {}) => {
    const connection = connectionOf(outcomes)
    const run = ({ connection }) => connection.query()
    return [connection, scheduled({ name: 'job', every: '1m', deps: { connection }, run, ...fields })]
  }
  const TIMED_OUT = expect.stringMatching(/^error A run of 'job' timed out after 5 s/)

  test('reaches its scoped beans on a close, which takes no time', async () => {
    const outcomes = []
    const context = await startWorkers(querying(outcomes))
    await settled()
    const began = Date.now()
    await fastForward(context.close())
    expect([Date.now() - began, outcomes, linesOf(context)]).toEqual([0, ['failed'], []])
  })

  test('reaches them at its timeout, which is logged once, and the schedule goes on', async () => {
    const outcomes = []
    await using context = await startWorkers(querying(outcomes, { timeout: '5s' }))
    await pass(70_000)
    expect([outcomes, linesOf(context)]).toEqual([Array(2).fill('failed'), [TIMED_OUT, TIMED_OUT]])
  })

  test('aborts at the timeout that a property gives, and not after the run has ended', async () => {
    const signals = []
    const run = (_, { signal }) => signals.push(signal) === 1 && aborted(signal).then(thrower(new Error('torn')))
    const job = scheduled({ name: 'job', every: '1m', timeout: '1h', run })
    await using context = await startWorkers([job], { 'app.scheduled.job.timeout': '5s' })
    await pass(70_000)
    expect(signals.map(({ reason }) => reason?.message)).toEqual(["A run of 'job' timed out after 5 s", undefined])
    expect(linesOf(context)).toEqual([TIMED_OUT, "error A run of 'job' has failed"])
  })

  test('gives up at the timeout a run whose bean is still being built', async () => {
    const factory = (_, { signal }) => aborted(signal).then(() => signal.throwIfAborted())
    const [lock, run] = [bean({ name: 'lock', scope: 'scoped', factory }), jest.fn()]
    const job = scheduled({ name: 'job', every: '1m', timeout: 5000, deps: { lock }, run })
    await using context = await startWorkers([lock, job])
    await pass(70_000)
    expect([run.mock.calls, linesOf(context)]).toEqual([[], [TIMED_OUT, TIMED_OUT]])
  })
})

describe('a scheduled job is checked', () => {
  const job = (name, fields) => scheduled({ name, run() {}, ...fields })

  test.each([
    [{}, 'it needs either every'],
    [{ every: '1s', cron: '@daily' }, 'it needs either every'],
    [{ every: '1s', timeZone: 'UTC' }, 'timeZone means nothing to every'],
    [{ every: true }, 'every must be a duration'],
    [{ cron: '@daily', timezone: 'UTC' }, "there is no field 'timezone'. Did you mean 'timeZone'?"],
  ])('as it is described: %j', (fields, message) => expect(() => job('a', fields)).toThrow(`scheduled 'a': ${message}`))

  test.each([
    ...['61 * * * *', '* * * *', '0 0 30 2 *', '2099-01-01T00:00:00', '@reboot', '', '${unset}'].map((cron) => ({
      cron,
    })),
    ...['soon', '0s', '-1s', 0, NaN, Infinity, '', '${unset}'].map((every) => ({ every })),
    ...['soon', 0].map((timeout) => ({ timeout, every: '1s' })),
    ...['Mars/Olympus', '${unset}'].map((timeZone) => ({ timeZone, cron: '@daily' })),
  ])('by the plan: %p', (fields) => {
    const key = expect.stringMatching(/^app\.scheduled\.a\.(cron|every|time-zone|timeout)$/)
    expect(refused(moduleOf(job('a', fields))).problems).toMatchObject([{ _tag: 'BadSetting', key }])
  })

  test('together with the other problems', () => {
    const nightly = job('nightly', { cron: '${at}', timeZone: 'Paris', deps: { db: token('db').of() } })
    expect(refused(moduleOf(nightly), { properties: { at: '0 25 * * *' } }).message).toMatchInlineSnapshot(`
     "app failed to start: 3 problems

     1. No bean provides 'db'.
        Needed by: nightly (module app) -> db
        Add a module that provides 'db'.

     2. app.scheduled.nightly.cron must be a cron expression that has a next run, such as "0 3 * * *" or @daily, but is "0 25 * * *" (defaults of nightly, from properties).

     3. app.scheduled.nightly.time-zone must be a time zone such as UTC or Europe/Paris, but is "Paris" (defaults of nightly)."
    `)
  })
})
