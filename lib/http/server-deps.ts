/** What a server needs from its application, and what the servers of one phase know of each other. */
import { addOnLogger, hostOf } from '../for-add-ons.js'
import { all, type Bean, bean, builtins, type Injected, token } from '../index.js'
import { healthChecks } from './probes.js'
import { type ServerSettings, STOP_TIMEOUT } from './settings.js'

type ClosePort = () => Promise<void>

/** A server, as the others see it. They drain in turn, and those of a phase answer probes until the last has. */
export interface Peer {
  readonly phase: number
  /** True from when a close begins until the server's turn to drain. */
  isAboutToDrain: boolean
  /** The ports that servers which have drained have left open. */
  readonly inherited: ClosePort[]
}

const peers = token('httpServerPeer').of<Peer>()

/** It needs nothing, so that a test of one server does not build the others. */
export const peerOf = (name: string, phase: number): Bean<Peer> =>
  bean({ name: `${name}.peer`, provides: peers, factory: () => ({ phase, isAboutToDrain: false, inherited: [] }) })

export const nextToDrain = (self: Peer, among: readonly Peer[]): Peer | undefined =>
  among.find(({ phase, isAboutToDrain }) => phase === self.phase && isAboutToDrain)

/** Leaves the open ports to the next server of the phase. The last one closes them all. */
export async function handOver(self: Peer, among: readonly Peer[], own: ClosePort): Promise<void> {
  const ports = [own, ...self.inherited.splice(0)]
  const next = nextToDrain(self, among)
  if (next === undefined) await Promise.all(ports.map((close) => close()))
  else next.inherited.push(...ports)
}

const { availability, environment, events, logger, scopes } = builtins

/** What every server uses. `peers` are those of its context and of its parents, which stop later. */
export const SERVER_USES = {
  availability,
  environment,
  events,
  logger,
  scopes,
  peers: all(peers),
  checks: all(healthChecks),
}

type Used = Injected<typeof SERVER_USES> & { readonly settings: ServerSettings; readonly peer: Peer }

export interface ServerDeps extends Used {
  readonly name: string
  /** The prefix of its settings. */
  readonly prefix: string
  /** In milliseconds. */
  readonly stopTimeout: number
}

/** Completes what a server has been given, and warns of a delay that leaves no time to drain. */
export function serverDepsOf(name: string, prefix: string, used: Used): ServerDeps {
  const logger = addOnLogger('runnerbean.http', used.logger, used.environment)
  const stopTimeout = hostOf(used.scopes)?.stopTimeout ?? Infinity
  if (used.settings.shutdownDelay >= stopTimeout) {
    logger.warn(`${prefix}.shutdown-delay leaves no time to finish requests. Lower it, or raise ${STOP_TIMEOUT}.`)
  }
  return { ...used, name, prefix, logger, stopTimeout }
}
