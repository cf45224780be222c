import type { Server, ServerResponse } from 'node:http'
import type { Socket } from 'node:net'
import { Connection } from './connection.js'
import { pollSockets, realDelay } from './timers.js'

/** How long an idle connection is left open in a drain. Its client may be just sending a request on it. */
const LINGER = 100

/** How long a drain goes on accepting while clients keep coming. */
const LAST_CALL = 500

/** What a TLS socket has in common with the TCP socket under it. */
const endsOf = (socket: Socket): string => `${socket.remoteAddress} ${socket.remotePort} ${socket.localAddress}`

/** Follows a server's connections, so that it can close without losing a request. */
export class Connections {
  private readonly open = new Map<Socket, Connection>()
  /** The TCP sockets of an HTTPS server whose handshake has not ended. */
  private readonly handshakes = new Map<string, Socket>()
  private accepted = 0
  private isDraining = false
  private onClose: (() => void) | undefined

  constructor(private readonly server: Server) {}

  of(socket: Socket): Connection | undefined {
    return this.open.get(socket)
  }

  accept(socket: Socket): void {
    this.accepted++
    this.follow(socket, this.isDraining)
    if (!('setSecureContext' in this.server)) return
    const ends = endsOf(socket)
    this.handshakes.set(ends, socket)
    socket.once('close', () => this.handshakes.get(ends) === socket && this.handshakes.delete(ends))
  }

  /** Requests arrive on the TLS socket, so it takes the place of the one that was accepted. */
  secure(socket: Socket): void {
    const plain = this.handshakes.get(endsOf(socket))
    const connection = this.follow(socket, (plain && this.of(plain)?.isForProbes) ?? this.isDraining)
    if (this.isDraining) connection.drain()
    if (plain !== undefined) this.open.delete(plain)
  }

  private follow(socket: Socket, isForProbes: boolean): Connection {
    const connection = new Connection(socket, isForProbes)
    this.open.set(socket, connection)
    socket.once('close', () => {
      this.open.delete(socket)
      this.onClose?.()
    })
    return connection
  }

  /** Closing a port resets the clients that are queued at it, and Node takes only one of them in each turn. */
  async acceptQueued(): Promise<void> {
    let isLate = false
    void realDelay(LAST_CALL).then(() => (isLate = true))
    for (let before = -1; before < this.accepted && this.server.listening && !isLate;) {
      before = this.accepted
      await pollSockets()
    }
  }

  /** From now on a connection ends with its next response, and a new one is only for probes. */
  beginDrain(): void {
    if (this.isDraining) return
    this.isDraining = true
    // Node's `close`, which Fastify calls too, would destroy even a connection whose response is not yet flushed.
    this.server.closeIdleConnections = () => undefined
    for (const connection of this.open.values()) connection.drain()
  }

  stopListening(): void {
    if (this.server.listening) this.server.close()
  }

  /** Ends idle connections until none is left, or none but those for probes if the port is still open. */
  async ended(): Promise<void> {
    const isOver = (): boolean => {
      for (const { isForProbes } of this.open.values()) if (!isForProbes || !this.server.listening) return false
      return true
    }
    const before = this.onClose
    const over = new Promise<void>((resolve) => (this.onClose = () => (before?.(), isOver() && resolve())))
    while (!isOver()) {
      for (const connection of this.open.values()) connection.sweep()
      // A timer fires before the event loop reads its sockets, so it would miss a request that has already arrived.
      await Promise.race([over, realDelay(LINGER).then(pollSockets)])
    }
  }

  /** Closes the port and destroys every connection. Says how many of them, other than probes', were still alive. */
  cut(onUnfinished: (response: ServerResponse) => void): number {
    this.beginDrain()
    this.stopListening()
    const left = [...this.open.values()]
    const alive = left.filter(({ socket, isForProbes }) => !socket.destroyed && !isForProbes)
    for (const { socket } of left) socket.destroy()
    left.flatMap(({ responses }) => responses).forEach(onUnfinished)
    return alive.length
  }

  /** Undoes `beginDrain`. */
  reset(): void {
    this.isDraining = false
    this.onClose = undefined
    Reflect.deleteProperty(this.server, 'closeIdleConnections')
  }
}
