import type { Environment } from '../descriptors/contracts/environment.js'
import type { Logger } from '../descriptors/contracts/logger.js'
import { isObject } from '../descriptors/fields.js'
import { LayeredEnvironment } from '../environment/environment.js'
import { maskOf } from '../properties/masking.js'
import type { Mask } from '../properties/usage.js'
import { printable, printableData } from '../problems/printable.js'
import { isError } from '../problems/text.js'
import { namedChild } from './built-in-logger.js'
import { callLogger, OwnLogger } from './own-logger.js'

/** A logger knows how to write an error in a field, but not one that is held by a `Left` there. */
function masked(argument: unknown, mask: Mask): unknown {
  if (typeof argument === 'string') return mask(argument)
  const shown = (value: unknown): unknown => (isError(value) ? printable : printableData)(value, mask)
  if (isError(argument) || !isObject(argument)) return shown(argument)
  return Object.fromEntries(Object.entries(argument).map(([field, value]) => [field, shown(value)]))
}

/** Keeps secrets out of the lines that runnerbean itself writes to a user's logger. */
export const maskedLogger = (logger: Logger, mask: Mask): Logger =>
  new OwnLogger({
    write: (level, args) =>
      callLogger(
        logger,
        level,
        args.map((value) => masked(value, mask)),
      ),
    child: (fields) => maskedLogger(logger.child(fields), mask),
    getLevel: () => logger.level,
    setLevel: (level) => void (logger.level = level),
  })

/** The child through which an add-on logs. It passes on other people's errors, which may quote a secret. */
export function addOnLogger(name: string, logger: Logger, environment: Environment): Logger {
  const child = namedChild(logger, name)
  return environment instanceof LayeredEnvironment ? maskedLogger(child, maskOf(environment.lookup)) : child
}
