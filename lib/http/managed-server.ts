import type { Server } from 'node:http'
import { count, LayeredEnvironment, sleep, whenAborted } from '../for-add-ons.js'
import { event, type EventType } from '../index.js'
import { Connections } from './connections.js'
import { Dispatcher } from './dispatch.js'
import { exchangeOf, followListeners } from './exchange-events.js'
import { applyTimeouts, listen, portOf } from './node-server.js'
import { handOver, nextToDrain, type ServerDeps } from './server-deps.js'

/** The bean that `httpServer` or `probeServer` makes. */
export interface HttpServer {
  /** Node's server, for its timeouts and its `upgrade` event. */
  readonly server: Server
  /** The port that it listens on, or `undefined` while it does not. */
  readonly port: number | undefined
}

/** Published from inside a server's `start`, as soon as it listens. */
export const webServerInitialized: EventType<{
  readonly name: string
  readonly port: number
  readonly server: Server
}> = event('webServerInitialized').of()

/** Published when a server stops taking requests, after its delay: the moment to end streams and sockets. */
export const webServerDraining: EventType<{
  readonly name: string
  readonly port: number
  readonly server: Server
}> = event('webServerDraining').of()

/** A `node:http` or `node:https` server, with the means to start and stop it as a bean. */
export class ManagedServer implements HttpServer {
  readonly #serverDeps: ServerDeps
  readonly #connections: Connections
  readonly #dispatcher: Dispatcher
  readonly #stopIntercepting: () => void
  #lastPort = 0
  #closingSince: number | undefined
  #stopping: Promise<unknown> | undefined

  constructor(
    readonly server: Server,
    serverDeps: ServerDeps,
  ) {
    this.#serverDeps = serverDeps
    this.#connections = new Connections(server)
    this.#dispatcher = new Dispatcher(this.#connections, serverDeps)
    applyTimeouts(server, serverDeps.settings)
    // Now, as socket.io calls the listeners that it finds, and drops their promises.
    followListeners(server)
    this.#stopIntercepting = this.#dispatcher.intercept(server)
  }

  get port(): number | undefined {
    return portOf(this.server)
  }

  /** @param closing - Aborts when the context begins to close, or the bean to stop. */
  async start(closing: AbortSignal): Promise<void> {
    const { settings, prefix, peer } = this.#serverDeps
    // A stop that ran out of time may still be cutting its connections.
    await this.#stopping
    this.#stopping = this.#closingSince = undefined
    this.#connections.reset()
    followListeners(this.server)
    closing.addEventListener('abort', () => {
      this.#closingSince = performance.now()
      peer.isAboutToDrain = this.server.listening
    })
    this.#lastPort = await listen(this.server, settings, prefix)
    try {
      await this.#announce(this.#lastPort)
    } catch (error) {
      // A start that fails gets no stop.
      await this.#closePort()
      throw error
    }
  }

  #announce(port: number): Promise<void> {
    const { name, prefix, environment, logger, events } = this.#serverDeps
    if (environment instanceof LayeredEnvironment) {
      environment.announce(`local.${prefix}.port`, String(port), `bean ${name}`)
    }
    logger.info(`${name} is listening on port ${port}`)
    return events.publish(webServerInitialized, { name, port, server: this.server })
  }

  stop(deadline: AbortSignal): Promise<void> {
    // At once, as the close goes on without this hook, and must know by then of the handlers that are left.
    deadline.addEventListener('abort', () => this.#cut())
    const stopping = this.#stop(deadline)
    this.#stopping = stopping.catch(() => undefined)
    return stopping
  }

  async #stop(deadline: AbortSignal): Promise<void> {
    const { stopTimeout, peer, peers } = this.#serverDeps
    try {
      await this.#drain(deadline)
    } finally {
      // Handlers that have outlived their responses may need beans that stop next. Or they wait for their signal,
      // which aborts only after the last stop hook, so they get half of the time that is left.
      await sleep((stopTimeout - this.#sinceClosing()) / 2, this.#dispatcher.whenIdle(), deadline)
      await handOver(peer, peers, () => this.#closePort())
    }
  }

  #sinceClosing(): number {
    return this.#closingSince === undefined ? 0 : performance.now() - this.#closingSince
  }

  async #drain(deadline: AbortSignal): Promise<void> {
    const { name, settings, events, peer, peers } = this.#serverDeps
    const connections = this.#connections
    // The delay counts from when closing began, so that several servers do not wait it out one after the other.
    const delay = settings.shutdownDelay - this.#sinceClosing()
    if (delay > 0) await sleep(delay, deadline)
    await connections.acceptQueued()
    connections.beginDrain()
    peer.isAboutToDrain = false
    const hasProbes = settings.livenessPath !== '' || settings.readinessPath !== ''
    if (!hasProbes || nextToDrain(peer, peers) === undefined) connections.stopListening()
    // Side by side, as a listener may wait for the connections to end. Fastify's `close` does.
    const announced = events.publish(webServerDraining, { name, port: this.#lastPort, server: this.server })
    const heard = Promise.race([announced, whenAborted(deadline)])
    await Promise.allSettled([heard, connections.ended()])
    await heard
  }

  #cut(): void {
    const { name, logger } = this.#serverDeps
    const cut = this.#connections.cut((response) => exchangeOf(response)?.abandon('cut'))
    if (cut > 0) logger.warn(`${name} cut ${count(cut, 'connection')} that had not finished`)
  }

  /** Ends what is left with no drain: the probes of a server that has drained, or the requests of a failed start. */
  #closePort(): Promise<void> {
    this.#serverDeps.peer.isAboutToDrain = false
    this.#cut()
    return this.#connections.ended()
  }

  /** The port is still open if the start was given up on while a listener held it. */
  async destroy(): Promise<void> {
    await this.#closePort()
    this.#connections.reset()
    this.#stopIntercepting()
  }
}
