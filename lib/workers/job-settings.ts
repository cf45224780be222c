import * as t from 'io-ts'
import { parseDuration, textCodec } from '../for-add-ons.js'
import { type Bean, settings } from '../index.js'
import { isRecurring, type Timetable } from './timetable.js'

/** What the properties under `app.scheduled.<name>` say of a job. */
export type JobSettings = Timetable & { readonly enabled?: boolean; readonly timeout?: number }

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
    encode: t.identity,
  })

const cron = checkedText('cron', 'a cron expression that has a next run, such as "0 3 * * *" or @daily', isRecurring)
const timeZone = checkedText('timeZone', 'a time zone such as UTC or Europe/Paris', (timeZone) =>
  Intl.DateTimeFormat('en', { timeZone }),
)
const interval = textCodec({
  name: 'interval',
  expected: 'a duration of at least 1ms, such as 30s or 1h30m',
  is: (value): value is number => typeof value === 'number' && Number.isFinite(value) && value >= 1,
  parse: parseDuration,
  encode: t.identity,
})

const optionalFields = { timeZone, enabled: t.boolean, timeout: interval }
const BY_INTERVAL = t.intersection([t.type({ every: interval }), t.partial({ cron, ...optionalFields })])
const BY_CRON = t.intersection([t.type({ cron }), t.partial({ every: interval, ...optionalFields })])

export const prefixOf = (name: string): string => `app.scheduled.${name.replace(/[^\p{L}\d]+/gu, '-')}`

/** A timetable of the other kind than the job's own can only have come from a property, and so replaces it. */
export function timetableIn(bound: Timetable, isCronJob: boolean): Timetable {
  if (isCronJob || !('cron' in bound)) return bound
  return { cron: bound.cron, timeZone: bound.timeZone }
}

/** As settings, a job's fields have their placeholders resolved and their faults reported by the plan. */
export function jobSettings(
  name: string,
  defaults: {
    readonly every?: string | number
    readonly cron?: string
    readonly timeZone?: string
    readonly timeout?: string | number
  },
): Bean<JobSettings> {
  const fields = { name: `${name}.timetable`, prefix: prefixOf(name), defaults }
  return defaults.cron === undefined
    ? settings({ ...fields, codec: BY_INTERVAL })
    : settings({ ...fields, codec: BY_CRON })
}
