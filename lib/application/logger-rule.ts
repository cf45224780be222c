import type { Logger, LogMethod } from '../descriptors/contracts/logger.js'
import { rule } from '../descriptors/fields.js'
import { fieldOf, isError } from '../problems/text.js'

export const aLogger = rule('a logger with the methods of pino, from trace to fatal and child', (value) =>
  ['info', 'warn', 'error', 'child'].every((method) => typeof fieldOf(value, method) === 'function'),
)

const isWinston = (logger: Logger): boolean =>
  Array.isArray(fieldOf(logger, 'transports')) && typeof fieldOf(logger, 'log') === 'function'

/** winston's formats write an error in a field as `{}`. */
const spelledOut = (value: unknown): unknown =>
  isError(value) ? { ...value, message: value.message, stack: value.stack } : value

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
