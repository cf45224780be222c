import type { Logger } from '../descriptors/contracts/logger.js'
import type { Mask } from '../properties/usage.js'
import { isPlainObject } from '../properties/source-factories.js'
import { isError } from '../problems/text.js'
import { callLogger, loggerOf } from './log-buffer.js'

const DEEPEST = 8

/** The value itself if it holds no secret. Otherwise a copy, which for an error is of the same class. */
function masked(value: unknown, mask: Mask, ancestors: readonly unknown[] = []): unknown {
  if (typeof value === 'string') return mask(value)
  const hasParts = isError(value) || Array.isArray(value) || isPlainObject(value)
  if (!hasParts || ancestors.length > DEEPEST || ancestors.includes(value)) return value
  const own = Object.getOwnPropertyNames(value)
  const parts = (isError(value) ? [...new Set([...own, 'name', 'message', 'stack'])] : own).map((name) => {
    const part: unknown = Reflect.get(value, name)
    return { name, part, shown: masked(part, mask, [...ancestors, value]) }
  })
  if (parts.every(({ part, shown }) => Object.is(part, shown))) return value
  if (Array.isArray(value)) return parts.flatMap(({ name, shown }) => (name === 'length' ? [] : [shown]))
  const isListed = (name: string): boolean => Object.prototype.propertyIsEnumerable.call(value, name)
  const fields = parts.map(({ name, shown }) => [name, { value: shown, enumerable: isListed(name), writable: true }])
  return Object.create(Object.getPrototypeOf(value), Object.fromEntries(fields))
}

/** Keeps secrets out of the lines that runnerbean itself writes to a user's logger. */
export const maskedLogger = (logger: Logger, mask: Mask): Logger =>
  loggerOf(
    (level, args) =>
      callLogger(
        logger,
        level,
        args.map((value) => masked(value, mask)),
      ),
    (fields) => maskedLogger(logger.child(fields), mask),
  )
