import { fieldOf, isDecodeError, isError, printableData } from './printable.js'

export { fieldOf, isError }

// Ranges, as `\p{Cc}` would load Unicode tables in every program that imports the library.
// eslint-disable-next-line no-control-regex
const CONTROL_CHARACTERS = /[\0-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu
const SHORT_ESCAPES: Readonly<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' }

/** Writes control characters as escapes, so that users' text cannot forge a line or steer a terminal. */
export const oneLine = (text: string): string =>
  text.replace(
    CONTROL_CHARACTERS,
    (character) => SHORT_ESCAPES[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )

export const quote = (name: string): string => `'${oneLine(name)}'`

export const count = (amount: number, noun: string): string => `${amount} ${noun}${amount === 1 ? '' : 's'}`

export const formatMilliseconds = (milliseconds: number): string =>
  milliseconds >= 1000 ? `${Number((milliseconds / 1000).toFixed(3))} s` : `${Number(milliseconds.toFixed(1))} ms`

const isTagged = (value: unknown): boolean => typeof fieldOf(value, '_tag') === 'string'

const SUMMARY_SIZE = 2000

/** Writes the result of `printableData` as JSON, with a tag in front, and each error as its type and message. */
function summarize(data: unknown): string {
  const brief = (_: string, part: unknown): unknown =>
    isError(part) ? `${String(fieldOf(part, 'type'))}: ${messageOf(part)}` : part
  if (!isTagged(data)) return typeof data === 'string' ? data : String(JSON.stringify(data, brief))
  const { _tag, ...fields } = Object(data)
  const json = JSON.stringify(fields, brief)
  return json === '{}' ? _tag : `${_tag} ${json}`
}

/** All of a failure that is no error, on one line: its tag, its fields, and the message of each error in it. */
export function summaryOf(failure: unknown): string {
  const data = printableData(failure, undefined, SUMMARY_SIZE)
  return Array.isArray(data) && isDecodeError(fieldOf(failure, '0')) ? data.join('; ') : summarize(data)
}

/** The message of anything that may have been thrown, or of any `Left`. Never throws. */
export function messageOf(thrown: unknown): string {
  try {
    if (typeof thrown !== 'object' || thrown === null) return String(printableData(String(thrown)))
    if ((isTagged(thrown) && !isError(thrown)) || isDecodeError(thrown)) return summaryOf(thrown)
    const message = fieldOf(thrown, 'message')
    if (typeof message === 'string' && message !== '') return isError(thrown) ? message : messageOf(message)
    const members = fieldOf(printableData(thrown), 'errors')
    if (Array.isArray(members) && members.length > 0) return members.map(messageOf).join('; ')
    if (!isError(thrown)) return summaryOf(thrown)
    return String(fieldOf(thrown, '_tag') ?? thrown.name ?? fieldOf(thrown, 'type'))
  } catch {
    return 'a value that cannot be printed'
  }
}

/** The outermost errors in the result of `printableData`. A list of errors may end in a count of those left out. */
function errorsIn(data: unknown): unknown[] {
  if (isError(data)) return [data]
  if (Array.isArray(data) && data.length > 1 && data.slice(0, -1).every(isError)) return data
  return typeof data === 'object' && data !== null ? Object.values(data).flatMap(errorsIn) : []
}

/**
 * What stands for a failure's stack, as lines. The failure and each of its causes give a stack or else a summary, and
 * the errors that they hold in fields are indented under that.
 */
export function traceOf(failure: unknown, mask?: (text: string) => string): string[] {
  const shown = new Set<string>()

  function linesOf(link: unknown, label: string): string[] {
    if (!isError(link)) return [...`${label}${summaryOf(link)}`.split('\n'), ...included(link)]
    // Libraries hold one error in several fields. The copies differ in identity, and errors alike may differ in cause.
    const whole = JSON.stringify(link)
    if (shown.has(whole)) return []
    shown.add(whole)
    const { cause, ...fields } = { ...link, type: undefined, message: undefined, stack: undefined }
    const own = [...`${label}${link.stack}`.split('\n'), ...('_tag' in fields ? [`  ${summaryOf(fields)}`] : [])]
    // The cause is taken first, so that a member which is also the cause shows as the cause.
    const causes = cause === undefined || cause === '[circular]' ? [] : linesOf(cause, 'Caused by: ')
    return [...own, ...included(fields), ...causes]
  }
  const included = (data: unknown): string[] =>
    errorsIn(data).flatMap((error) => linesOf(error, 'Includes: ').map((line) => `  ${line}`))

  return linesOf(printableData(failure, mask), '')
}

/** An error, its cause, that one's cause, and so on. Ends where a chain loops. */
export function causeChain(error: unknown): unknown[] {
  const chain = new Set<unknown>()
  for (let link = error; link !== undefined && !chain.has(link); link = fieldOf(link, 'cause')) chain.add(link)
  return [...chain]
}

/** What stands for the cause of a tagged `Left` that has none: the errors in its fields, or else the tagged values there. */
function heldBy(failure: unknown): unknown[] {
  if (!isTagged(failure) || fieldOf(failure, 'cause') !== undefined) return []
  try {
    const parts = Object.values(Object(failure))
    return parts.some(isError) ? parts.filter(isError) : parts.filter(isTagged)
  } catch {
    // A getter that throws must not cost the report and the exit code.
    return []
  }
}

/** Tagged values may be a lazy list with no end. */
const MOST_LINKS = 100

/** As `causeChain`, and on through the fields of tagged `Left`s. */
export function failuresIn(error: unknown): unknown[] {
  const found = new Set(causeChain(error))
  for (const link of found) {
    if (found.size < MOST_LINKS) for (const held of heldBy(link).flatMap(causeChain)) found.add(held)
  }
  return [...found]
}

/** Whether a hook merely gave up because its signal told it to. Several errors in one count only if each of them does. */
export function isAbort(error: unknown, outer: readonly unknown[] = []): boolean {
  for (const link of causeChain(error)) {
    if (outer.includes(link) || outer.length > MOST_LINKS) return false
    if (fieldOf(link, 'name') === 'AbortError') return true
    const members = fieldOf(link, 'errors') ?? heldBy(link)
    if (Array.isArray(members) && members.length > 0) return members.every((each) => isAbort(each, [...outer, link]))
  }
  return false
}
