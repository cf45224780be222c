import type { Mask } from '../properties/usage.js'
import { isDecodeError, printableData } from '../problems/printable.js'
import { fieldOf, isError, messageOf, oneLine, summaryOf, traceOf } from '../problems/text.js'

/** The levels of a logger, lowest first. */
export const LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal'] as const

/** One call of a logger. */
export interface LogLine {
  readonly time: Date
  readonly level: 'trace' | 'debug' | 'info' | 'warn' | 'error' | 'fatal'
  /** The logger's name: the application's, `runnerbean`, or the `name` given to `child`. */
  readonly name: string
  readonly message: string
  readonly fields: Readonly<Record<string, unknown>>
}

const asItIs: Mask = (text) => text

/** Whether a field holds a failure: errors under any name, or a `Left` where an error is expected. */
export function isFailure(field: string, value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return field === 'err' && typeof value === 'string'
  const first: unknown = Array.isArray(value) ? value[0] : value
  return isError(first) || isDecodeError(first) || field === 'err' || (field === 'error' && '_tag' in value)
}

/** Gives a form to the collections that JSON would write as `{}`. */
function plain(item: object): object {
  const tag: unknown = Reflect.get(item, Symbol.toStringTag)
  return tag === 'Map' || tag === 'Set' ? [...(item as Iterable<unknown>)] : item
}

/** Never throws: loops, big integers and errors all have a form. */
export function toJson(value: unknown, mask = asItIs): string {
  const ancestors: [seen: unknown, written: unknown][] = []
  function replace(this: unknown, name: string, converted: unknown): unknown {
    // JSON has called `toJSON` by now, after which an error may not look like one.
    const given = typeof converted === 'object' ? fieldOf(this, name) : undefined
    const item = isError(given) ? given : converted
    if (typeof item === 'string') return mask(item)
    if (typeof item === 'bigint') return String(item)
    if (typeof item !== 'object' || item === null) return item
    while (ancestors.length > 0 && ancestors.at(-1)?.[1] !== this) ancestors.pop()
    if (ancestors.some(([seen]) => seen === item)) return '[circular]'
    const written = isError(item) || isDecodeError(item) ? printableData(item, mask) : plain(item)
    ancestors.push([item, written])
    return written
  }
  try {
    return JSON.stringify(value, replace) ?? 'undefined'
  } catch (error) {
    return JSON.stringify(`[cannot be printed: ${mask(messageOf(error))}]`)
  }
}

/** A field named like one of the line's own gets an underscore, so that it is neither lost nor believed. */
export function formatJsonLine({ time, level, name, message, fields }: LogLine, mask = asItIs): string {
  const own = Object.entries({ time, level, name, msg: mask(message) })
  const members = new Map(own.map(([field, value]) => [field, toJson(value)]))
  for (const [field, value] of Object.entries(fields)) {
    let free = field
    while (members.has(free)) free = `_${free}`
    members.set(free, toJson(isFailure(field, value) ? printableData(value, mask) : value, mask))
  }
  const written = [...members].filter(([, json]) => json !== 'undefined')
  const body = written.map(([field, json]) => `${JSON.stringify(field)}:${json}`).join(',')
  // JSON leaves some control characters as they are, and `oneLine` writes them as JSON escapes.
  return `{${oneLine(body)}}\n`
}

const COLOURS = { trace: 90, debug: 36, info: 32, warn: 33, error: 31, fatal: 35 }

function textOf(field: string, value: unknown, mask: Mask): string {
  if (!isFailure(field, value)) return toJson(value, mask)
  return typeof value === 'string' ? toJson(printableData(value, mask)) : mask(summaryOf(value))
}

/** One line, whatever the message holds. Only a stack adds more, and those are indented. */
export function formatTextLine(
  { time, level, name, message, fields }: LogLine,
  hasColour: boolean,
  mask = asItIs,
): string {
  const label = level.toUpperCase().padEnd(5)
  const entries = Object.entries(fields).filter(([, value]) => value !== undefined)
  const failures = entries.filter(([field, value]) => isFailure(field, value))
  const pairs = entries
    .filter(([, value]) => !isError(value))
    .map(([field, value]) => ` ${field}=${textOf(field, value, mask)}`)
  const stacks = failures.flatMap(([, failure], index) => {
    if (typeof failure === 'string') return []
    const [first, ...rest] = traceOf(failure, mask)
    // The first line of any other failure is its summary, which is among the pairs.
    return isError(failure) ? [`${index > 0 ? 'Caused by: ' : ''}${first}`, ...rest] : rest
  })
  const head = `${time.toISOString()} ${hasColour ? `\x1b[${COLOURS[level]}m${label}\x1b[0m` : label}`
  return [
    `${head} ${oneLine(`${name}: ${mask(message)}${pairs.join('')}`)}`,
    ...stacks.map((line) => `    ${oneLine(line)}`),
    '',
  ].join('\n')
}
