import type { Arguments } from './contracts/arguments.js'
import type { Availability, Events, ManagedScopes, Shutdown } from './contracts/context.js'
import type { Environment } from './contracts/environment.js'
import type { Logger } from './contracts/logger.js'
import { seal } from './fields.js'
import { type Key, nextKeyId } from './keys.js'

const builtin = <T>(name: string): Key<T, never> => seal({ kind: 'builtin', id: nextKeyId(), name: `builtins.${name}` })

/** Keys that every context provides. */
export const builtins = Object.freeze({
  /** Properties and profiles. */
  environment: builtin<Environment>('environment'),
  /** The parsed command line. */
  args: builtin<Arguments>('args'),
  /** Publishes events. */
  events: builtin<Events>('events'),
  /** The application's logger. */
  logger: builtin<Logger>('logger'),
  /** Reads and changes liveness and readiness. */
  availability: builtin<Availability>('availability'),
  /** Asks the application to close. */
  shutdown: builtin<Shutdown>('shutdown'),
  /** Opens scopes, for a singleton that handles requests or messages. */
  scopes: builtin<ManagedScopes>('scopes'),
})
