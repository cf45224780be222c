import { Cron } from 'croner'

/**
 * With no function to call it sets no timer. `sloppyRanges` admits `0/15`, as Spring and Kubernetes do. `fixedTimeRule`
 * runs each of a list of hours once on the days that summer time begins and ends.
 */
export const parseCron = (text: string, timezone?: string): Cron =>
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
