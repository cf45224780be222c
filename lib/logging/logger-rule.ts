/** Which loggers are accepted, and how winston's is made to take pino's arguments. */
import type { Logger, LogMethod } from '../descriptors/contracts/logger.js'
import { rule } from '../descriptors/fields.js'
import { printableData } from '../problems/printable.js'
import { fieldOf, isError, messageOf } from '../problems/text.js'
import { isFailure } from './log-line.js'

export const aLogger = rule('a logger with the methods of pino, from trace to fatal and child', (value) =>
  ['info', 'warn', 'error', 'child'].every((method) => typeof fieldOf(value, method) === 'function'),
)

const isWinston = (logger: Logger): boolean =>
  Array.isArray(fieldOf(logger, 'transports')) && typeof fieldOf(logger, 'log') === 'function'

/** A call in pino's order as winston's one object. Its formats would write an error in a field as `{}`. */
function forWinston(given: object | null, message: unknown): object {
  const fields: Record<string, unknown> = isError(given) ? { err: given } : { ...given }
  const failures = Object.entries(fields).filter(([field, value]) => isFailure(field, value))
  const spelledOut = Object.fromEntries(failures.map(([field, failure]) => [field, printableData(failure)]))
  const [first] = failures
  // winston's `format.errors` puts the stack and the fields of a lone error at the top.
  if (isError(given) && message === undefined) Object.assign(fields, printableData(given))
  return { ...fields, ...spelledOut, message: message ?? (fields.message || fields.msg || messageOf(first?.[1])) }
}

const holdsFailure = (fields: object | null): boolean =>
  isError(fields) || Object.entries(fields ?? {}).some(([field, value]) => isFailure(field, value))

/**
 * The logger itself, unless it is winston's. That has pino's method names but takes the message first, and drops one
 * that follows an object. It is given a front that takes both orders.
 */
export function inPinoOrder(logger: Logger): Logger {
  if (!isWinston(logger)) return logger
  const method =
    (level: 'debug' | 'info' | 'warn' | 'error'): LogMethod =>
    (...args: unknown[]) => {
      const [first, message] = args
      const isForUs =
        typeof first === 'object' && (typeof message === 'string' || (message === undefined && holdsFailure(first)))
      Reflect.apply(logger[level], logger, isForUs ? [forWinston(first, message)] : args)
    }
  const front: Logger = {
    trace: method('debug'),
    debug: method('debug'),
    info: method('info'),
    warn: method('warn'),
    error: method('error'),
    fatal: method('error'),
    child: (fields) => inPinoOrder(logger.child(fields)),
  }
  return new Proxy(logger, {
    get: (_, name) => Reflect.get(Object.hasOwn(front, name) ? front : logger, name),
    set: (_, name, value) => Reflect.set(logger, name, name === 'level' ? winstonLevel(logger, value) : value),
  })
}

/** winston writes nothing at all at a level that it does not know. */
function winstonLevel(logger: Logger, level: unknown): unknown {
  if (fieldOf(fieldOf(logger, 'levels'), String(level)) !== undefined) return level
  return level === 'trace' ? 'debug' : level === 'fatal' ? 'error' : level
}
