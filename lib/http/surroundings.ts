import { namedChild } from '../application/logging.js'
import { readLimits } from '../context/limits.js'
import { LayeredEnvironment } from '../environment/environment.js'
import {
  type Availability,
  type Bean,
  bean,
  builtins,
  type Environment,
  type Events,
  type Logger,
  type Scopes,
} from '../index.js'
import type { ServerSettings } from './settings.js'

/** All that a server needs from its application. */
export interface Surroundings {
  readonly name: string
  /** The prefix of its settings. */
  readonly prefix: string
  readonly settings: ServerSettings
  readonly availability: Availability
  readonly environment: Environment
  readonly events: Events
  readonly logger: Logger
  readonly scopes: Scopes
}

function warnOfLongDelay({ prefix, settings, environment, logger }: Surroundings): void {
  if (!(environment instanceof LayeredEnvironment)) return
  const { stop } = readLimits(environment.lookup)
  if (settings.shutdownDelay < stop.milliseconds) return
  logger.warn(`${prefix}.shutdown-delay leaves no time to finish requests. Lower it, or raise ${stop.name}.`)
}

/** Gathers them in a bean, so that the server's own `deps` are left to the user. */
export function serverSurroundings(name: string, prefix: string, settings: Bean<ServerSettings>): Bean<Surroundings> {
  const { availability, environment, events, logger, scopes } = builtins
  return bean({
    name: `${name}.surroundings`,
    deps: { settings, availability, environment, events, logger, scopes },
    factory: (deps) => ({ ...deps, name, prefix, logger: namedChild(deps.logger, 'runnerbean.http') }),
    init: warnOfLongDelay,
  })
}
