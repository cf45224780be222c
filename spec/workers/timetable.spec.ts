import { scheduled } from 'runnerbean/workers'
import { fastForward, sleep, useVirtualClock } from '../support/clock.js'
import { never } from '../support/wiring.js'
import { linesOf, pass, startWorkers } from './support.js'

useVirtualClock()

const MINUTE = 60_000
const HOUR = 60 * MINUTE
const DAY = 24 * HOUR

/** Starts a job at a time, and records when each run began and for when it was planned. */
async function startJob(from, fields, { properties = {}, work = (): unknown => undefined } = {}) {
  jest.setSystemTime(new Date(`2030-${from}Z`))
  const [began, planned] = [[], []]
  const stamp = (time) => time.toISOString().slice(5, 19)
  const run = (_, { scheduledAt }) => (began.push(stamp(new Date())), planned.push(stamp(scheduledAt)), work())
  const context = await startWorkers([scheduled({ name: 'job', run, ...fields })], properties)
  const skips = () => context.logs.filter(({ name, level }) => name === 'runnerbean.workers.skips' && level === 'warn')
  return { context, began, planned, skips, [Symbol.asyncDispose]: () => fastForward(context.close()) }
}

/** Timers keep the time that they have left, as on a real machine. */
const moveClock = (milliseconds) => jest.setSystemTime(Date.now() + milliseconds)
const utc = (cron) => ({ cron, timeZone: 'UTC' })

describe('when the clock is set back', () => {
  test.each([10 * MINUTE, 2 * HOUR, DAY, 400 * DAY])('by %d ms, a job for each minute goes on', async (step) => {
    await using job = await startJob('01-02T00:00:30', utc('* * * * *'))
    await pass(2 * MINUTE)
    moveClock(-step)
    await pass(5 * MINUTE)
    expect(job.began).toHaveLength(7)
  })

  test('by a little, a daily job does not run twice', async () => {
    await using job = await startJob('01-02T02:59:00', utc('0 3 * * *'))
    await pass(10 * MINUTE)
    moveClock(-2 * HOUR)
    await pass(DAY + 3 * HOUR)
    expect(job.began).toEqual(['01-02T03:00:00', '01-03T03:00:00'])
  })

  test('by a day, a daily job runs at its next time', async () => {
    await using job = await startJob('01-02T02:59:00', utc('0 3 * * *'))
    await pass(10 * MINUTE)
    moveClock(-DAY)
    await pass(DAY)
    expect(job.began).toEqual(['01-02T03:00:00', '01-02T03:00:00'])
  })

  test('an interval keeps its length', async () => {
    await using job = await startJob('01-02T00:00:00', { every: '1h' })
    await pass(10 * MINUTE)
    moveClock(-DAY)
    await pass(2 * HOUR)
    expect(job.began).toEqual(['01-02T00:00:00', '01-01T01:00:00', '01-01T02:00:00'])
  })
})

describe('after the machine has slept', () => {
  test.each([utc('0 3 * * *'), { every: '3h' }])('%j runs on time', async (fields) => {
    await using job = await startJob('01-02T00:00:00', fields)
    await pass(MINUTE)
    moveClock(2 * HOUR + 50 * MINUTE)
    await pass(HOUR)
    expect(job.began.at(-1)).toBe('01-02T03:00:00')
  })

  test('a job that has missed several times runs once', async () => {
    await using job = await startJob('01-02T00:00:00', utc('0 * * * *'))
    await pass(MINUTE)
    moveClock(5 * HOUR)
    await pass(HOUR)
    expect(job.began).toEqual(['01-02T05:01:30', '01-02T06:00:00'])
  })
})

test.each([
  ['30 2,14 * * *', '03-31', ['01:00', '12:30']],
  ['30 2,14 * * *', '10-27', ['00:30', '13:30']],
  ['30 2-3 * * *', '03-31', ['01:00', '01:30']],
  ['30 2-3 * * *', '10-27', ['00:30', '02:30']],
])('the hours of %s run once each as summer time changes on %s', async (cron, day, times) => {
  await using job = await startJob(`${day}T00:00:00`, { cron, timeZone: 'Europe/Paris' })
  await pass(20 * HOUR)
  expect(job.began).toEqual(times.map((time) => `${day}T${time}:00`))
})

describe('the two day fields', () => {
  const daysOf = async (cron) => {
    await using job = await startJob('01-01T00:00:00', utc(cron))
    await pass(13 * DAY)
    return { days: job.began.map((stamp) => Number(stamp.slice(3, 5))), lines: linesOf(job.context) }
  }

  test.each(['0 0 8 1-7 * ', '0 8 1-7 * '])(
    'of %sSAT mean either, with a warning that shows both ways',
    async (head) => {
      const { days, lines } = await daysOf(`${head}SAT`)
      expect(days).toEqual([1, 2, 3, 4, 5, 6, 7, 12])
      expect(lines).toEqual([expect.stringMatching(/^warn The scheduled job 'job'/)])
      const [, ...advised] = [...lines[0].matchAll(/"(.*?)"/g)].map(([, cron]) => cron)
      const outcomes = []
      for (const cron of advised) outcomes.push(await daysOf(cron))
      expect(outcomes).toEqual([[5], [1, 2, 3, 4, 5, 6, 7], [5, 12]].map((days) => ({ days, lines: [] })))
    },
  )

  test.each([
    ['0 0 8 ? * SAT', [5, 12]],
    ['0 0 8 5 * ?', [5]],
  ])("take Spring's question mark in %s", async (cron, days) => expect(await daysOf(cron)).toEqual({ days, lines: [] }))
})

describe('scheduledAt', () => {
  test('is the time of the cron, however late the run', async () => {
    await using job = await startJob('01-02T02:59:50', utc('0 3 * * *'))
    await pass(1000)
    moveClock(7000)
    await pass(MINUTE)
    expect([job.began, job.planned]).toEqual([['01-02T03:00:07'], ['01-02T03:00:00']])
  })

  test.each(['00:05:00', '00:07:13', '00:09:59.999'])('is the same for replicas that begin at %s', async (time) => {
    await using job = await startJob(`01-02T${time}`, { every: '5m' })
    await pass(11 * MINUTE)
    expect(job.planned).toEqual(['01-02T00:05:00', '01-02T00:10:00', '01-02T00:15:00'])
  })

  test('loses no tick to timers that are late', async () => {
    const work = () => void sleep(500).then(() => moveClock(5))
    await using job = await startJob('01-02T00:00:00.990', { every: '1s' }, { work })
    await pass(4500)
    expect(job.planned.map((stamp) => stamp.slice(-2))).toEqual(['00', '01', '02', '03', '04'])
  })
})

describe.each([utc('* * * * *'), { every: '1m' }])('under %j', (fields) => {
  test('a run that hangs is warned of once, as soon as the next is due', async () => {
    const job = await startJob('01-02T00:00:59', fields, { work: never })
    await pass(59_000)
    expect(job.skips()).toEqual([])
    await pass(3000)
    expect(job.skips()).toMatchObject([{ message: expect.stringMatching(/^A run of 'job' .* skips .*timeout/) }])
    await pass(HOUR)
    expect([job.skips().length, job.began.length]).toEqual([1, 1])
    await expect(fastForward(job.context.close())).rejects.toThrow('timed out')
    expect(jest.getTimerCount()).toBe(0)
  })

  test('so is one that blocks the thread', async () => {
    await using job = await startJob('01-02T00:00:59', fields, {
      work: jest.fn().mockImplementationOnce(() => moveClock(90_000)),
    })
    await pass(5 * MINUTE)
    expect(job.skips()).toHaveLength(1)
  })

  test('one that ends in time is not', async () => {
    await using job = await startJob('01-02T00:00:59', fields, { work: () => sleep(59_000) })
    await pass(5 * MINUTE - 500)
    expect(job.skips()).toEqual([])
  })

  test('app.scheduled.<name>.enabled switches the job off', async () => {
    await using job = await startJob('01-02T00:00:59', fields, { properties: { 'app.scheduled.job.enabled': 'false' } })
    await pass(HOUR)
    expect(job.began).toEqual([])
    expect(linesOf(job.context)).toEqual([expect.stringMatching(/^info .*app.scheduled.job.enabled is false/)])
  })
})
