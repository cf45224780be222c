/** The shape of the loggers that runnerbean makes, and the one that writes nothing. */
import type { Logger, LogMethod } from '../descriptors/contracts/logger.js'
import { describeFound } from '../descriptors/fields.js'
import { LEVELS, type LogLine } from './log-line.js'

type Level = LogLine['level']

/** What a logger does. */
interface Behaviour {
  write(level: Level, args: unknown[]): void
  child: Logger['child']
  getLevel(): unknown
  setLevel(level: unknown): void
}

const BEHAVIOUR = Symbol('behaviour')

/** Its methods work when they are taken off it. It is a class, as an accessor on each child would be slow to make. */
export class OwnLogger implements Logger {
  readonly trace = this.method('trace')
  readonly debug = this.method('debug')
  readonly info = this.method('info')
  readonly warn = this.method('warn')
  readonly error = this.method('error')
  readonly fatal = this.method('fatal')
  readonly child: Logger['child']
  private readonly [BEHAVIOUR]: Behaviour

  constructor(behaviour: Behaviour) {
    this[BEHAVIOUR] = behaviour
    this.child = behaviour.child
  }

  private method(level: Level): LogMethod {
    return (...args: unknown[]) => this[BEHAVIOUR].write(level, args)
  }

  get level(): unknown {
    return this[BEHAVIOUR].getLevel()
  }

  set level(level: unknown) {
    this[BEHAVIOUR].setLevel(level)
  }
}

/** The level that a user has assigned, in pino's spelling. */
export function checkedLevel(given: unknown): string {
  const level = typeof given === 'string' ? given.toLowerCase().replace(/^off$/, 'silent') : ''
  if (level === 'silent' || LEVELS.some((known) => known === level)) return level
  throw new TypeError(
    `logger.level must be one of ${LEVELS.join(', ')}, silent or off, but is ${describeFound(given)}.`,
  )
}

/** A user's logger needs only `info`, `warn`, `error` and `child`. */
export function callLogger(logger: Logger, level: Level, args: readonly unknown[]): void {
  const method: unknown = logger[level] ?? (level === 'fatal' ? logger.error : undefined)
  if (typeof method === 'function') Reflect.apply(method, logger, args)
}

/** It has nowhere to write, so it stays silent at any level. */
export const SILENT_LOGGER: Logger = Object.freeze(
  new OwnLogger({
    write: () => undefined,
    child: () => SILENT_LOGGER,
    getLevel: () => 'silent',
    setLevel: checkedLevel,
  }),
)
