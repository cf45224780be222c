/** Reads a timetable, and keeps its times. */
import { Cron } from 'croner'
import { sleep } from '../for-add-ons.js'
import { withAlarm } from './activation.js'

/** When a job runs. */
export type Timetable = { readonly every: number } | { readonly cron: string; readonly timeZone?: string }

/**
 * With no function to call it sets no timer. `sloppyRanges` admits `0/15`, as Spring and Kubernetes do. `fixedTimeRule`
 * runs each of a list of hours once on the days that summer time begins and ends.
 */
const parseCron = (text: string, timezone?: string): Cron =>
  new Cron(text, { timezone, sloppyRanges: true, fixedTimeRule: 'no-wildcard' })

/** The library takes a date as well, and expressions that never come true, such as for 30 February. */
export function isRecurring(text: string): boolean {
  const cron = parseCron(text)
  return cron.getPattern() !== undefined && cron.nextRun() !== null
}

/** Advice for an expression that restricts both day fields, as Spring reads it otherwise than Croner does. */
export function adviceOnDays(text: string): string | undefined {
  const fields = text.split(/\s+/)
  const dayOfMonth = fields.length === 5 ? 2 : 3
  const dayOfWeek = dayOfMonth + 2
  const isRestricted = (index: number): boolean => !['*', '?', undefined].includes(fields[index])
  if (!isRestricted(dayOfMonth) || !isRestricted(dayOfWeek) || fields[dayOfWeek]!.startsWith('+')) return undefined
  const replacing = (index: number, field: string): string => `"${fields.with(index, field).join(' ')}"`
  return (
    `Its cron "${text}" runs when either day field matches, where Spring needs both to match. ` +
    `For both, write ${replacing(dayOfWeek, `+${fields[dayOfWeek]}`)}. ` +
    `For either, use two jobs: ${replacing(dayOfWeek, '*')} and ${replacing(dayOfMonth, '*')}.`
  )
}

/** What follows a timetable. Times are milliseconds since 1970. */
export interface Follower {
  /** No run begins after it has aborted. */
  readonly signal: AbortSignal
  /** It never rejects. */
  run(scheduledAt: number): Promise<void>
  /** Called once for a run that is still going on when the next is due. */
  onOverrun(): void
}

/** Timers stand still while a machine sleeps and ignore changes of its clock, so the clock is read again this often. */
const CLOCK_CHECK = 30_000

/** A clock that goes back further than this was wrong, and the runs by its old time do not count. Unix cron agrees. */
const CLOCK_CORRECTION = 3 * 3_600_000

async function runAndWatch({ signal, run, onOverrun }: Follower, scheduledAt: number, nextDue: number): Promise<void> {
  let isReported = false
  const report = (): void => void ((isReported = true), onOverrun())
  await withAlarm({ delay: nextDue - Date.now(), signal, action: report }, () => run(scheduledAt))
  // A synchronous run keeps the alarm from going off.
  if (!isReported && !signal.aborted && Date.now() > nextDue) report()
}

/** Waits until the clock says `due`. A clock that is set back cannot make that take longer than `every`. */
async function awaitInterval(due: number, every: number, signal: AbortSignal): Promise<void> {
  const longestSleep = Math.max(CLOCK_CHECK, every / 1000)
  // It sleeps at least once, so that a job which is always late still lets the event loop turn.
  let left = every
  do {
    const delay = Math.max(0, Math.min(left, due - Date.now(), longestSleep))
    await sleep(delay, signal)
    left -= delay
  } while (!signal.aborted && left > 0 && Date.now() < due)
}

async function followInterval(every: number, follower: Follower): Promise<void> {
  const { signal } = follower
  // Timers are a little late. Counting from the planned time keeps that from adding up to a lost `scheduledAt`.
  const tolerance = Math.min(every / 10, 1000)
  for (let planned = Date.now(); !signal.aborted;) {
    const due = planned + every
    await Promise.all([awaitInterval(due, every, signal), runAndWatch(follower, planned - (planned % every), due)])
    planned = Math.abs(Date.now() - due) <= tolerance ? due : Date.now()
  }
}

const timeAfter = (cron: Cron, time: number): number => cron.nextRun(new Date(time))?.getTime() ?? Infinity

/** Waits for the next time by the clock, and gives it. A clock that is set back a little does not repeat `last`. */
async function awaitCron(cron: Cron, last: number, signal: AbortSignal): Promise<number> {
  let [before, slept] = [last, 0]
  let due: number | undefined
  for (;;) {
    const now = Date.now()
    if (before - now > CLOCK_CORRECTION) last = -Infinity
    // The clock may have been set back as early as the start of the last sleep.
    if (due === undefined || now < before) due = timeAfter(cron, now - slept)
    if (due === last) due = timeAfter(cron, last)
    if (signal.aborted || now >= due) return due
    before = now
    slept = Math.min(due - now, CLOCK_CHECK)
    await sleep(slept, signal)
  }
}

async function followCron(cron: Cron, follower: Follower): Promise<void> {
  const { signal } = follower
  for (let due = await awaitCron(cron, -Infinity, signal); !signal.aborted; due = await awaitCron(cron, due, signal)) {
    await runAndWatch(follower, due, timeAfter(cron, Math.max(due, Date.now())))
  }
}

/** Runs at each time of a timetable until the signal aborts. Times that pass during a run are not made up for. */
export const follow = (timetable: Timetable, follower: Follower): Promise<void> =>
  'every' in timetable
    ? followInterval(timetable.every, follower)
    : followCron(parseCron(timetable.cron, timetable.timeZone), follower)
