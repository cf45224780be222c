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

/** Reads a field of anything that may have been thrown. `instanceof` would miss errors from another realm. */
export const fieldOf = (value: unknown, field: string): unknown =>
  typeof value === 'object' && value !== null ? Reflect.get(value, field) : undefined

export const isError = (value: unknown): value is Error =>
  typeof fieldOf(value, 'stack') === 'string' && typeof fieldOf(value, 'message') === 'string'

/** The message of anything that may have been thrown. Never throws. */
export function messageOf(thrown: unknown): string {
  try {
    const message = fieldOf(thrown, 'message')
    if (typeof message === 'string' && message !== '') return message
    const members = fieldOf(thrown, 'errors')
    if (Array.isArray(members) && members.length > 0) return members.map(messageOf).join('; ')
    const isData = typeof thrown === 'object' && thrown !== null && message === undefined
    return isData ? JSON.stringify(thrown) : String(thrown)
  } catch {
    return 'a value that cannot be printed'
  }
}

/** An error, its cause, that one's cause, and so on. Ends where a chain loops. */
export function causeChain(error: unknown): unknown[] {
  const chain = new Set<unknown>()
  for (let link = error; link !== undefined && !chain.has(link); link = fieldOf(link, 'cause')) chain.add(link)
  return [...chain]
}

/** Whether a hook merely gave up because its signal told it to. Several errors in one count only if each of them does. */
export function isAbort(error: unknown, outer: readonly unknown[] = []): boolean {
  for (const link of causeChain(error)) {
    if (outer.includes(link)) return false
    if (fieldOf(link, 'name') === 'AbortError') return true
    const members = fieldOf(link, 'errors')
    if (Array.isArray(members) && members.length > 0) return members.every((each) => isAbort(each, [...outer, link]))
  }
  return false
}
