import { addOnLogger, DEFAULT_LIMITS } from '../for-add-ons.js'
import { all, type Bean, bean, builtins, duration, type Environment, type Events, type Logger } from '../index.js'
import { type Peer, peers } from './peers.js'
import { healthChecks, type Probed } from './probes.js'
import { type ServerSettings, STOP_TIMEOUT } from './settings.js'

interface Placement {
  readonly name: string
  /** The prefix of its settings. */
  readonly prefix: string
}

/** All that a server needs from its application. */
export interface ServerDeps extends Placement, Probed {
  readonly environment: Environment
  readonly events: Events
  readonly logger: Logger
  readonly peer: Peer
  /** Those of its context and of its parents, which stop later. */
  readonly peers: readonly Peer[]
  /** In milliseconds. */
  readonly stopTimeout: number
}

export const httpLogger = (logger: Logger, environment: Environment): Logger =>
  addOnLogger('runnerbean.http', logger, environment)

/** The plan has refused a bad value. */
function stopTimeoutIn(environment: Environment): number {
  const decoded = duration.decode(environment.get(STOP_TIMEOUT))
  return decoded._tag === 'Right' ? decoded.right : DEFAULT_LIMITS.stop.milliseconds
}

function warnOfLongDelay({ prefix, settings, stopTimeout, logger }: ServerDeps): void {
  if (settings.shutdownDelay < stopTimeout) return
  logger.warn(`${prefix}.shutdown-delay leaves no time to finish requests. Lower it, or raise ${STOP_TIMEOUT}.`)
}

/** Gathers them in a bean, so that the server's own `deps` are left to the user. */
export function serverDepsBean(
  placement: Placement,
  settings: Bean<ServerSettings>,
  peer: Bean<Peer>,
): Bean<ServerDeps> {
  const { availability, environment, events, logger } = builtins
  return bean({
    name: `${placement.name}.surroundings`,
    deps: { settings, availability, environment, events, logger, peer, peers: all(peers), checks: all(healthChecks) },
    factory: (deps): ServerDeps => ({
      ...deps,
      ...placement,
      logger: httpLogger(deps.logger, deps.environment),
      stopTimeout: stopTimeoutIn(deps.environment),
    }),
    init: warnOfLongDelay,
  })
}
