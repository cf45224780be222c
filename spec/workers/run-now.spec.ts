import { runInThisContext } from 'node:vm'
import { anyEvent, bean, command, commandLineRunner, listener } from 'runnerbean'
import { fake, startTest } from 'runnerbean/testing'
import { transactional } from 'runnerbean/transactions'
import { runNow, scheduled, scheduledRunEnded, worker } from 'runnerbean/workers'
import { aborted, appOf, linesOf, pass, startWorkers } from './support.js'

function gate() {
  let open
  const opened = new Promise<void>((resolve) => (open = resolve))
  return { opened, open }
}

const jobOf = (run, fields = {}) => scheduled({ name: 'prune', every: '1h', run, ...fields })
const hearing = (handle) => ({ listeners: [listener({ name: 'ear', on: scheduledRunEnded, handle })] })

beforeEach(() => void jest.useFakeTimers({ now: new Date('2030-01-01T12:34:56.789Z') }))
afterEach(() => void jest.useRealTimers())

describe('runNow', () => {
  it.each([
    ['every worker', {}, false],
    ['this job', { 'app.scheduled.prune.enabled': false }, true],
  ])('makes one run with the time now, though %s is switched off', async (_, properties, workers) => {
    const run = jest.fn((_deps, { scheduledAt }) => scheduledAt.toISOString())
    const job = jobOf(run)
    await using context = await startTest(appOf([job]).properties(properties), { workers })

    expect(await runNow(context.get(job))).toBe('2030-01-01T12:34:56.789Z')
    await pass(2 * 3_600_000)
    expect(run).toHaveBeenCalledTimes(1)
  })

  it('gives the error to its caller and not to the log, once the scope has closed as failed', async () => {
    const outcomes: string[] = []
    const destroy = (_, __, { outcome }) => outcomes.push(outcome)
    const unit = bean({ name: 'unit', scope: 'scoped', factory() {}, destroy })
    const error = new Error('disk full')
    const job = jobOf(() => Promise.reject(error), { deps: { unit } })
    await using context = await startTest(appOf([unit, job]))

    await expect(runNow(context.get(job))).rejects.toBe(error)
    expect(outcomes).toEqual(['failed'])
    expect(linesOf(context).filter((line) => line.startsWith('error'))).toEqual([])
  })

  it("runs outside its caller's transaction", async () => {
    const db = transactional({ name: 'db', client: () => 'pool', begin: (_, work) => work('tx') })
    const job = jobOf(({ db }) => db.current(), { deps: { db } })
    await using context = await startTest(appOf([db, job]))

    const seen = await context.get(db).run(async () => [context.get(db).current(), await runNow(context.get(job))])
    expect(seen).toEqual(['tx', 'pool'])
  })

  it('obeys the timeout', async () => {
    const job = jobOf((_, { signal }) => aborted(signal).then(() => signal.throwIfAborted()), { timeout: '1s' })
    await using context = await startTest(appOf([job]))
    const running = expect(runNow(context.get(job))).rejects.toThrow("A run of 'prune' timed out")
    await pass(1000)
    await running
  })

  it("never overlaps with another call or with the timetable's runs", async () => {
    const trace: string[] = []
    async function run() {
      trace.push('begin')
      await new Promise((resolve) => setTimeout(resolve, 400))
      trace.push('end')
    }
    const job = jobOf(run, { every: '1s' })
    await using context = await startWorkers([job])
    await pass(1)
    const both = Promise.all([runNow(context.get(job)), runNow(context.get(job))])
    await pass(1700)
    await both
    expect(trace).toEqual(Array(4).fill(['begin', 'end']).flat())
  })

  it.each([true, false])("is refused from the job's own run (by the timetable: %s)", async (workers) => {
    const errors: string[] = []
    const job = jobOf(async () => {
      await new Promise((resolve) => setTimeout(resolve, 10))
      await runNow(context.get(job)).catch(({ message }) => errors.push(message))
    })
    await using context = await startTest(appOf([job]), { workers })
    await Promise.all([workers || runNow(context.get(job)), pass(20)])
    expect(errors).toEqual([expect.stringContaining("runNow() was called from a run of 'prune'")])
  })

  it('is refused where two jobs would wait for each other', async () => {
    const first = jobOf(() => runNow(context.get(second)))
    const second = jobOf(() => runNow(context.get(first)), { name: 'second' })
    await using context = await startTest(appOf([first, second]))
    await expect(runNow(context.get(first))).rejects.toThrow("from a run of 'prune'")
  })

  it('is allowed from what a run has left behind', async () => {
    const later = gate()
    let again
    let runs = 0
    const job = jobOf(() => ((again ??= later.opened.then(() => runNow(context.get(job)))), ++runs))
    await using context = await startTest(appOf([job]))
    await runNow(context.get(job))
    later.open()
    expect(await again).toBe(2)
  })

  it('is aborted and awaited by a close, which refuses the calls that wait or come later', async () => {
    const [began, trace] = [gate(), [] as string[]]
    const pool = bean({ name: 'pool', factory() {}, stop: () => trace.push('pool stopped') })
    const job = jobOf(async (_, { signal }) => {
      began.open()
      await aborted(signal)
      await new Promise((resolve) => setTimeout(resolve, 100))
      return trace.push('run ended')
    })
    const context = await startTest(appOf([pool, job]))
    const value = context.get(job)
    const early = [runNow(value), runNow(value)]
    await began.opened
    const all = Promise.allSettled([context.close(), ...early, runNow(value)])
    await pass(100)

    const refused = { reason: { name: 'AbortError', message: expect.stringContaining('its application is closing') } }
    expect(await all).toMatchObject([{ status: 'fulfilled' }, { value: 1 }, refused, refused])
    expect(trace).toEqual(['run ended', 'pool stopped'])
    await expect(runNow(value)).rejects.toThrow('its application is closing')
  })

  it('is refused as soon as a close begins, so that an earlier phase can wait for its caller', async () => {
    const job = jobOf((_, { signal }) => aborted(signal))
    const server = bean({ name: 'server', phase: 2 ** 31 - 1, factory() {}, stop: () => waiting })
    const context = await startWorkers([job, server])
    await pass(1)
    const waiting = runNow(context.get(job)).catch(({ message }) => message)
    const closing = expect(context.close()).resolves.toBeUndefined()
    await pass(60_000)
    await closing
    expect(await waiting).toContain('its application is closing')
  })

  it('lets many calls wait, with no warning of too many listeners', async () => {
    const warn = jest.spyOn(runInThisContext('process'), 'emitWarning')
    const job = jobOf(() => 1)
    await using context = await startTest(appOf([job]))
    await Promise.all(Array.from({ length: 20 }, () => runNow(context.get(job))))
    expect(warn).not.toHaveBeenCalled()
    warn.mockRestore()
  })

  it('works on a stopped context, with a fresh signal', async () => {
    const job = jobOf((_, { signal }) => signal.aborted)
    await using context = await startWorkers([job])
    await context.stop()
    expect(await runNow(context.get(job))).toBe(false)
  })

  it('is aborted when the start that awaits it is cut short', async () => {
    const [began, abort] = [gate(), new AbortController()]
    const ended = jest.fn()
    const job = jobOf((_, { signal }) => (began.open(), aborted(signal).then(ended)))
    const runners = [commandLineRunner({ name: 'now', deps: { job }, run: (_, { job }) => runNow(job) })]
    const starting = startTest(appOf([job], { runners }), { runners: true, signal: abort.signal })
    await began.opened
    abort.abort()
    await expect(starting).rejects.toThrow()
    expect(ended).toHaveBeenCalled()
  })

  it.each([
    ['a command keeps the timetable from beginning', command, ['now'], 1],
    ['a plain runner leaves the timetable alone', commandLineRunner, [], 2],
  ])('in %s', async (_, describeRunner, argv, times) => {
    const run = jest.fn()
    const job = jobOf(run)
    const runners = [describeRunner({ name: 'now', deps: { job }, run: (_, { job }) => runNow(job) })]
    const context = await startTest(appOf([job], { runners }), { runners: true, workers: true, argv })
    await pass(1000)
    await context.close()
    expect(run).toHaveBeenCalledTimes(times)
  })

  it('refuses all but the value of a scheduled job', async () => {
    const [job, loop] = [jobOf(() => {}), worker({ name: 'loop', run() {} })]
    await using context = await startTest(appOf([job, loop]))
    await expect(runNow(job)).rejects.toThrow(/got the bean 'prune'.*context\.get\(job\)/)
    await expect(runNow(context.get(loop))).rejects.toThrow('that of a worker')
    await expect(runNow(fake({}))).rejects.toThrow('takes the value of a scheduled job, but got an object')
    await expect(runNow(undefined)).rejects.toThrow(TypeError)
  })
})

describe('scheduledRunEnded', () => {
  it('tells of each run, by the timetable or by hand', async () => {
    const error = new Error('disk full')
    const slow = () => new Promise((resolve) => setTimeout(resolve, 250))
    const job = jobOf(jest.fn().mockImplementationOnce(slow).mockRejectedValue(error))
    await using context = await startTest(appOf([job], hearing(jest.fn())), { workers: true })
    await pass(250)
    await runNow(context.get(job)).catch(() => undefined)

    expect(context.published(scheduledRunEnded)).toEqual([
      { name: 'prune', scheduledAt: new Date('2030-01-01T12:00Z'), duration: expect.any(Number), error: undefined },
      { name: 'prune', scheduledAt: new Date(), duration: expect.any(Number), error },
    ])
  })

  it('is not published for a listener of every event alone', async () => {
    const job = jobOf(() => {})
    const listeners = [listener({ name: 'all', on: anyEvent, handle() {} })]
    await using context = await startTest(appOf([job], { listeners }))
    await runNow(context.get(job))
    expect(context.published(scheduledRunEnded)).toEqual([])
  })

  it('has a listener whose failure is logged, and changes neither the result nor the timetable', async () => {
    const run = jest.fn(() => 'done')
    const job = jobOf(run)
    const failing = hearing(() => Promise.reject(new Error('tracker down')))
    await using context = await startTest(appOf([job], failing), { workers: true })
    await pass(3_600_000)
    expect(await runNow(context.get(job))).toBe('done')
    expect(linesOf(context)).toEqual(Array(3).fill(expect.stringMatching(/^error A listener of scheduledRunEnded/)))
  })

  it('has a listener that may run the job again', async () => {
    const run = jest.fn().mockRejectedValueOnce(new Error('busy'))
    const job = jobOf(run)
    const retrying = hearing(({ error }) => error && runNow(context.get(job)))
    await using context = await startTest(appOf([job], retrying))
    await expect(runNow(context.get(job))).rejects.toThrow('busy')
    expect(run).toHaveBeenCalledTimes(2)
  })

  it('reaches a listener with its beans when a close ends the run', async () => {
    const heard: unknown[] = []
    const tracker = bean({ name: 'tracker', factory: () => heard, destroy: () => heard.push('destroyed') })
    const handle = ({ error }, { tracker }) => tracker.push(error.name)
    const listeners = [listener({ name: 'ear', on: scheduledRunEnded, deps: { tracker }, handle })]
    const job = jobOf((_, { signal }) => aborted(signal).then(() => signal.throwIfAborted()))
    const context = await startTest(appOf([tracker, job], { listeners }), { workers: true })
    await pass(1)
    await context.close()
    expect(heard).toEqual(['AbortError', 'destroyed'])
  })
})
