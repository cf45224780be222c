import { Cron } from 'croner'
import * as t from 'io-ts'
import { same, textCodec } from '../environment/codecs.js'
import { parseDuration } from '../environment/conversions.js'
import { type Bean, settings } from '../index.js'
import { sleep, sleepUntil } from './sleep.js'

/** When a job runs. */
export type Timetable = { readonly every: number } | { readonly cron: string; readonly timeZone?: string }

/** With no function to call it sets no timer. `sloppyRanges` admits `0/15`, as Spring and Kubernetes do. */
const parseCron = (text: string, timezone?: string): Cron => new Cron(text, { timezone, sloppyRanges: true })

/** The library takes a date as well, and expressions that never come true, such as for 30 February. */
function isRecurring(text: string): boolean {
  const cron = parseCron(text)
  return cron.getPattern() !== undefined && cron.nextRun() !== null
}

/** A codec for text that passes a check, which may also refuse by throwing. */
const checkedText = (name: string, expected: string, check: (text: string) => unknown): t.Type<string, string> =>
  textCodec({
    name,
    expected,
    is(value): value is string {
      try {
        return typeof value === 'string' && value !== '' && Boolean(check(value))
      } catch {
        return false
      }
    },
    parse: (text) => text.trim(),
    encode: same,
  })

const cron = checkedText('cron', 'a cron expression that has a next run, such as "0 3 * * *" or @daily', isRecurring)
const timeZone = checkedText('timeZone', 'a time zone such as UTC or Europe/Paris', (timeZone) =>
  Intl.DateTimeFormat('en', { timeZone }),
)
const every = textCodec({
  name: 'every',
  expected: 'a duration of at least 1ms, such as 30s or 1h30m',
  is: (value): value is number => typeof value === 'number' && Number.isFinite(value) && value >= 1,
  parse: parseDuration,
  encode: same,
})

const BY_INTERVAL = t.intersection([t.type({ every }), t.partial({ cron, timeZone })])
const BY_CRON = t.intersection([t.type({ cron }), t.partial({ every, timeZone })])

/** A timetable of the other kind than the job's own can only have come from a property, and so replaces it. */
export function timetableIn(bound: Timetable, isCronJob: boolean): Timetable {
  if (isCronJob || !('cron' in bound)) return bound
  return { cron: bound.cron, timeZone: bound.timeZone }
}

/** As settings, a timetable has its placeholders resolved and its faults reported by the plan. */
export function timetableSettings(
  name: string,
  defaults: { readonly every?: string | number; readonly cron?: string; readonly timeZone?: string },
): Bean<Timetable> {
  const prefix = `app.scheduled.${name.replace(/[^\p{L}\d]+/gu, '-')}`
  const fields = { name: `${name}.timetable`, prefix, defaults }
  return defaults.cron === undefined
    ? settings({ ...fields, codec: BY_INTERVAL })
    : settings({ ...fields, codec: BY_CRON })
}

/** Calls `run` at each time of a timetable until the signal aborts. Times that pass during a run are not made up for. */
export async function follow(timetable: Timetable, signal: AbortSignal, run: () => Promise<void>): Promise<void> {
  if ('every' in timetable) {
    while (!signal.aborted) await Promise.all([sleep(timetable.every, signal), run()])
    return
  }
  const cron = parseCron(timetable.cron, timetable.timeZone)
  // Counting from the last time at the earliest keeps a clock that is set back from repeating a run.
  for (let due = cron.nextRun(); due !== null; due = cron.nextRun(new Date(Math.max(Date.now(), due.getTime())))) {
    await sleepUntil(due.getTime(), signal)
    if (signal.aborted) return
    await run()
  }
}
