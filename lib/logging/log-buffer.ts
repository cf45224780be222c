import type { Logger, LogMethod } from '../descriptors/contracts/logger.js'
import type { LogLine } from './log-line.js'

type Level = LogLine['level']

/** A logger whose methods all lead to one function. */
export function loggerOf(write: (level: Level, args: unknown[]) => void, child: Logger['child']): Logger {
  const method =
    (level: Level): LogMethod =>
    (...args: unknown[]) =>
      write(level, args)
  const [trace, debug, info] = [method('trace'), method('debug'), method('info')]
  return { trace, debug, info, warn: method('warn'), error: method('error'), fatal: method('fatal'), child }
}

/** A user's logger needs only `info`, `warn`, `error` and `child`. */
export function callLogger(logger: Logger, level: Level, args: readonly unknown[]): void {
  const method: unknown = logger[level] ?? (level === 'fatal' ? logger.error : undefined)
  if (typeof method === 'function') Reflect.apply(method, logger, args)
}

/** Stands in for a logger that is yet to be chosen. It keeps the lines until then, and passes them on from then on. */
export class LogBuffer {
  private chosen: Logger | undefined
  private readonly waiting: ((target: Logger) => void)[] = []

  get target(): Logger | undefined {
    return this.chosen
  }

  /** Only the first choice counts. */
  choose(target: Logger): void {
    this.chosen ??= target
    for (const pass of this.waiting.splice(0)) pass(target)
  }

  /** @param derive - Gives the logger that this one stands for, such as a child of the target. It is called once. */
  logger(derive: (target: Logger) => Logger = (target) => target): Logger {
    let derived: Logger | undefined
    const own = (target: Logger): Logger => (derived ??= derive(target))
    return loggerOf(
      (level, args) => {
        const pass = (target: Logger): void => callLogger(own(target), level, args)
        if (this.chosen === undefined) this.waiting.push(pass)
        else pass(this.chosen)
      },
      (...args) => this.logger((target) => own(target).child(...args)),
    )
  }
}
