import type { Mask } from '../properties/usage.js'
import { causeChain, fieldOf, isError, messageOf, oneLine } from '../problems/text.js'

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

/** Gives a form to the objects that JSON would write as `{}`. */
function plain(item: object): object {
  if (isError(item)) {
    const { name: type, message, stack, cause } = item
    return Object.assign({ type, message, stack, cause, errors: fieldOf(item, 'errors') }, item)
  }
  const tag: unknown = Reflect.get(item, Symbol.toStringTag)
  return tag === 'Map' || tag === 'Set' ? [...(item as Iterable<unknown>)] : item
}

/** Never throws: loops, big integers and errors all have a form. */
export function toJson(value: unknown, mask = asItIs): string {
  const ancestors: [seen: unknown, written: unknown][] = []
  function replace(this: unknown, _: string, item: unknown): unknown {
    if (typeof item === 'string') return mask(item)
    if (typeof item === 'bigint') return String(item)
    if (typeof item !== 'object' || item === null) return item
    while (ancestors.length > 0 && ancestors.at(-1)?.[1] !== this) ancestors.pop()
    if (ancestors.some(([seen]) => seen === item)) return '[circular]'
    const written = plain(item)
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
    members.set(free, toJson(value, mask))
  }
  const written = [...members].filter(([, json]) => json !== 'undefined')
  const body = written.map(([field, json]) => `${JSON.stringify(field)}:${json}`).join(',')
  // JSON leaves some control characters as they are, and `oneLine` writes them as JSON escapes.
  return `{${oneLine(body)}}\n`
}

const COLOURS = { trace: 90, debug: 36, info: 32, warn: 33, error: 31, fatal: 35 }

/** The stacks of an error and its causes. Those of an `AggregateError`'s members are indented under it. */
function stackLines(error: unknown, label: string, mask: Mask, shown = new Set<unknown>()): string[] {
  return causeChain(error).flatMap((link, index) => {
    if (shown.has(link)) return []
    shown.add(link)
    const text = mask((isError(link) && link.stack) || messageOf(link))
    const members = fieldOf(link, 'errors')
    const others = Array.isArray(members)
      ? members.filter((each) => isError(each) && each !== fieldOf(link, 'cause'))
      : []
    const ofMembers = others.flatMap((member) => stackLines(member, 'Includes: ', mask, shown))
    return [...`${index > 0 ? 'Caused by: ' : label}${text}`.split('\n'), ...ofMembers.map((line) => `  ${line}`)]
  })
}

/** One line, whatever the message holds. Only a stack adds more, and those are indented. */
export function formatTextLine(
  { time, level, name, message, fields }: LogLine,
  hasColour: boolean,
  mask = asItIs,
): string {
  const label = level.toUpperCase().padEnd(5)
  const entries = Object.entries(fields).filter(([, value]) => value !== undefined)
  const pairs = entries
    .filter(([, value]) => !isError(value))
    .map(([field, value]) => ` ${field}=${toJson(value, mask)}`)
  const stacks = entries
    .filter(([, value]) => isError(value))
    .flatMap(([, error], index) => stackLines(error, index > 0 ? 'Caused by: ' : '', mask))
  const head = `${time.toISOString()} ${hasColour ? `\x1b[${COLOURS[level]}m${label}\x1b[0m` : label}`
  return [
    `${head} ${oneLine(`${name}: ${mask(message)}${pairs.join('')}`)}`,
    ...stacks.map((line) => `    ${oneLine(line)}`),
    '',
  ].join('\n')
}
