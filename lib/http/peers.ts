/** Lets the servers of one phase know of each other, so that they answer probes until the last has drained. */
import { partOf } from '../for-add-ons.js'
import { type Bean, bean, type Token, token } from '../index.js'

type ClosePort = () => Promise<void>

/** A server, as the others see it. They drain in turn, and those of a phase answer probes until the last has. */
export interface Peer {
  readonly phase: number
  /** True from when a close begins until the server's turn to drain. */
  isAboutToDrain: boolean
  /** The ports that servers which have drained have left open. */
  readonly inherited: ClosePort[]
}

export const peers: Token<Peer, 'httpServerPeer'> = token('httpServerPeer').of()

/** It needs nothing, so that a test of one server does not build the others. */
export const peerOf = (name: string, phase: number): Bean<Peer> =>
  partOf(
    name,
    bean({ name: `${name}.peer`, provides: peers, factory: () => ({ phase, isAboutToDrain: false, inherited: [] }) }),
  )

export const nextToDrain = (self: Peer, among: readonly Peer[]): Peer | undefined =>
  among.find(({ phase, isAboutToDrain }) => phase === self.phase && isAboutToDrain)

/** Leaves the open ports to the next server of the phase. The last one closes them all. */
export async function handOver(self: Peer, among: readonly Peer[], own: ClosePort): Promise<void> {
  const ports = [own, ...self.inherited.splice(0)]
  const next = nextToDrain(self, among)
  if (next === undefined) await Promise.all(ports.map((close) => close()))
  else next.inherited.push(...ports)
}
