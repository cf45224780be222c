/** Which loggers are accepted, and how winston's is made to take pino's arguments. */
import type { Logger, LogMethod } from '../descriptors/contracts/logger.js'
import { rule } from '../descriptors/fields.js'
import { isPlainObject } from '../properties/source-factories.js'
import { fieldOf, isError } from '../problems/text.js'

export const aLogger = rule('a logger with the methods of pino, from trace to fatal and child', (value) =>
  ['info', 'warn', 'error', 'child'].every((method) => typeof fieldOf(value, method) === 'function'),
)

const isWinston = (logger: Logger): boolean =>
  Array.isArray(fieldOf(logger, 'transports')) && typeof fieldOf(logger, 'log') === 'function'

const DEEPEST = 8

/** winston's formats write an error in a field as `{}`, and so they would the errors that it holds. */
function spelledOut(value: unknown, outer: readonly unknown[] = []): unknown {
  const isInError = outer.length > 0
  if (!isError(value) && !(isInError && (Array.isArray(value) || isPlainObject(value)))) return value
  if (outer.includes(value)) return '[circular]'
  if (outer.length > DEEPEST) return isError(value) ? value.message : value
  const inner = (part: unknown): unknown => spelledOut(part, [...outer, value])
  if (Array.isArray(value)) return value.map(inner)
  const hidden = isError(value) ? ['message', 'stack', 'cause', 'errors'].filter((name) => name in value) : []
  return Object.fromEntries([...Object.keys(value), ...hidden].map((name) => [name, inner(fieldOf(value, name))]))
}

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
      if (typeof first !== 'object' || typeof message !== 'string') return Reflect.apply(logger[level], logger, args)
      const fields = Object.entries(isError(first) ? { err: first } : { ...first })
      logger[level]({ ...Object.fromEntries(fields.map(([name, value]) => [name, spelledOut(value)])), message })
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
  return new Proxy(logger, { get: (_, name) => Reflect.get(Object.hasOwn(front, name) ? front : logger, name) })
}
