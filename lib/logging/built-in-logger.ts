import type { Logger } from '../descriptors/contracts/logger.js'
import { readKey } from '../environment/framework-keys.js'
import type { Lookup } from '../properties/lookup.js'
import { plainSegment, uniform } from '../properties/names.js'
import type { Problem } from '../problems/problem.js'
import { fieldOf, isError, messageOf } from '../problems/text.js'
import { LEVELS, type LogLine, toJson } from './log-line.js'
import { type ChildOptions, inheritOptions, shapeFields } from './child-options.js'
import { checkedLevel, OwnLogger } from './own-logger.js'

const relaxed = (name: string): string => name.split('.').map(plainSegment).map(uniform).join('.')

/** `off` and `silent` rank above every level. */
function rankOf(level: string): number {
  const rank = LEVELS.findIndex((known) => known === level)
  return rank === -1 ? Infinity : rank
}

/** The message, with any further arguments put in for its `%s`, `%d`, `%j` and `%o`, as pino does. */
function interpolate([message = '', ...values]: readonly unknown[]): string {
  const show = (value: unknown): string => {
    if (typeof value === 'string') return value
    return isError(value) ? messageOf(value) : toJson(value).replace(/^"([^"\\]*)"$/, '$1')
  }
  if (values.length === 0) return show(message)
  return show(message).replace(/%[sdifjoO%]/g, (mark) => {
    if (mark === '%%') return '%'
    return values.length > 0 ? show(values.shift()) : mark
  })
}

/** Reads the arguments of a log method as pino does. With no message, that of the fields or their error serves. */
function readCall(args: readonly unknown[]): { message: string; fields: object } {
  const [first, ...rest] = args
  if (first !== undefined && typeof first !== 'object') return { message: interpolate(args), fields: {} }
  const fields: Record<string, unknown> = isError(first) ? { err: first } : { ...first }
  if (rest.length > 0) return { message: interpolate(rest), fields }
  const { msg, ...others } = fields
  return { message: interpolate([msg ?? (isError(fields.err) ? fields.err : '')]), fields: others }
}

/**
 * The child through which a part of runnerbean logs. pino writes a child's fields after its parent's and merges
 * nothing, so under a logger that has a `name` already, the part's name goes in `logger`.
 */
export function namedChild(logger: Logger, name: string): Logger {
  const bindings = fieldOf(logger, 'bindings')
  const isNamed = typeof bindings === 'function' && fieldOf(bindings.call(logger), 'name') !== undefined
  return logger.child(isNamed ? { logger: name } : { name })
}

/** A level that a child was given or assigned. It holds for that child's own children too. */
interface ChildLevel {
  level: string | undefined
  readonly parent: ChildLevel | undefined
}

const levelOf = (child: ChildLevel | undefined): string | undefined => child && (child.level ?? levelOf(child.parent))

/** The built-in logger, and the settings that all its children share. */
export class Logging {
  private chosenFormat: 'text' | 'json' | undefined
  private levels = new Map<string, string>()
  private thresholds = new Map<string, number>()
  /** What was assigned to the application's logger. It outranks the properties of that name and of `root`. */
  private assignedLevel: string | undefined

  /**
   * @param early - The properties to go by if something is logged before `configure` is called.
   * @param scopeFields - Gives the fields that the caller's scope adds to a line.
   */
  constructor(
    private rootName: string,
    private readonly sink: (line: LogLine, format: Logging['format']) => void,
    private readonly early: () => Lookup,
    private readonly scopeFields?: () => object | undefined,
  ) {}

  get format(): 'text' | 'json' {
    this.ensureConfigured()
    return this.chosenFormat ?? 'text'
  }

  private ensureConfigured(): void {
    if (this.chosenFormat === undefined) this.configure(this.early(), this.rootName)
  }

  /** Reads `logging.*`, and gives what is wrong with it. */
  configure(lookup: Lookup, rootName: string): Problem[] {
    const problems: Problem[] = []
    const levels = Object.entries(readKey(lookup, 'logging.level', problems) ?? {})
    this.levels = new Map(levels.map(([name, level]) => [relaxed(name), level]))
    this.thresholds = new Map()
    this.chosenFormat = readKey(lookup, 'logging.format', problems) ?? 'text'
    this.rootName = rootName
    return problems
  }

  /** The level of the longest dotted prefix of the name that has one, or else of `root`. */
  private thresholdOf(name: string): number {
    let threshold = this.thresholds.get(name)
    if (threshold !== undefined) return threshold
    this.ensureConfigured()
    const parts = relaxed(name).split('.')
    const prefixes = parts.map((_, dropped) => parts.slice(0, parts.length - dropped).join('.'))
    const levelFor = (prefix: string): string | undefined =>
      (prefix === 'root' || prefix === relaxed(this.rootName) ? this.assignedLevel : undefined) ??
      this.levels.get(prefix)
    const level = [...prefixes, 'root'].map(levelFor).find(Boolean) ?? 'info'
    threshold = rankOf(level)
    // Names may be made from requests, so the cache must not grow without end.
    if (this.thresholds.size < 1000) this.thresholds.set(name, threshold)
    return threshold
  }

  /** Whether a logger of this name writes lines of this level. */
  isEnabled(name: string, level: LogLine['level']): boolean {
    return LEVELS.indexOf(level) >= this.thresholdOf(name)
  }

  /** With no arguments, it gives the application's logger. */
  logger(bindings: Readonly<Record<string, unknown>> = {}, options: ChildOptions = {}, own?: ChildLevel): Logger {
    const { name: ownName, ...bound } = bindings
    const name = (): string => (typeof ownName === 'string' ? ownName : this.rootName)
    const threshold = (): number => {
      const level = levelOf(own)
      return level === undefined ? this.thresholdOf(name()) : rankOf(level)
    }
    return new OwnLogger({
      write: (level, args) => {
        if (LEVELS.indexOf(level) < threshold()) return
        const call = readCall(args)
        const message = (options.msgPrefix ?? '') + call.message
        const fields = shapeFields({ ...this.scopeFields?.(), ...bound, ...call.fields }, options)
        this.sink({ time: new Date(), level, name: name(), message, fields }, this.format)
      },
      child: (fields, given?: unknown) => {
        const asked = fieldOf(given, 'level')
        const level = typeof asked === 'string' && asked !== '' ? asked : undefined
        return this.logger({ ...bindings, ...fields }, inheritOptions(options, given), { level, parent: own })
      },
      getLevel: () => LEVELS[threshold()] ?? 'silent',
      setLevel: (given) => {
        const level = checkedLevel(given)
        if (own !== undefined) own.level = level
        else [this.assignedLevel, this.thresholds] = [level, new Map()]
      },
    })
  }
}
