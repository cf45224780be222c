import type { Environment } from '../descriptors/contracts/environment.js'
import type { Logger } from '../descriptors/contracts/logger.js'
import { LayeredEnvironment } from '../environment/environment.js'
import { maskOf } from '../properties/masking.js'
import { namedChild } from './built-in-logger.js'
import { maskedLogger } from './masked-logger.js'

/** The child through which an add-on logs. It passes on other people's errors, which may quote a secret. */
export function addOnLogger(name: string, logger: Logger, environment: Environment): Logger {
  const child = namedChild(logger, name)
  return environment instanceof LayeredEnvironment ? maskedLogger(child, maskOf(environment.lookup)) : child
}
