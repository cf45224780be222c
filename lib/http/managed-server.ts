import type { Server } from 'node:http'
import { after } from '../context/limits.js'
import { LayeredEnvironment } from '../environment/environment.js'
import { event, type EventType } from '../index.js'
import { count, fieldOf } from '../problems/text.js'
import { Connections } from './connections.js'
import { Dispatcher, type RequestHandler } from './dispatch.js'
import { DEFAULT_PORT } from './settings.js'
import type { Surroundings } from './surroundings.js'

/** The bean that `httpServer` makes. */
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

/** The error's fields are for the failure report. */
function cannotListen(cause: unknown, port: number, prefix: string): Error {
  const code = fieldOf(cause, 'code')
  const setting = `${prefix}.${code === 'EADDRINUSE' || code === 'EACCES' ? 'port' : 'host'}`
  const fault =
    code === 'EADDRINUSE' ? `Port ${port} is already in use` : `Cannot listen on port ${port} (${String(code)})`
  return Object.assign(new Error(`${fault}. Change ${setting}.`, { cause }), { code, port, setting })
}

function sleep(milliseconds: number, until: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const timer = after(milliseconds, resolve)
    until.addEventListener('abort', () => resolve(clearTimeout(timer)))
  })
}

/** @internal A `node:http` server, with the means to start and stop it as a bean. */
export class ManagedServer implements HttpServer {
  readonly server: Server
  readonly #surroundings: Surroundings
  readonly #connections: Connections
  readonly #dispatcher: Dispatcher
  #closingSince: number | undefined
  #draining: Promise<void> | undefined

  constructor(handler: RequestHandler, surroundings: Surroundings) {
    this.server = process.getBuiltinModule('node:http').createServer((request, response) => {
      if (this.#connections.admit(request, response)) this.#dispatcher.dispatch(request, response)
      // Closing a socket that has unread input resets it, and the responses before this one would be lost.
      else request.resume()
    })
    this.#surroundings = surroundings
    this.#connections = new Connections(this.server)
    this.#dispatcher = new Dispatcher(handler, surroundings)
  }

  get port(): number | undefined {
    const address = this.server.address()
    return typeof address === 'object' ? address?.port : undefined
  }

  /** @param closing - Aborts when the context begins to close, or the bean to stop. */
  async start(closing: AbortSignal): Promise<void> {
    // A stop that ran out of time may still be cutting its connections.
    await this.#draining
    this.#draining = this.#closingSince = undefined
    closing.addEventListener('abort', () => (this.#closingSince = performance.now()))
    const port = await this.#listen()
    try {
      await this.#announce(port)
    } catch (error) {
      // A start that fails gets no stop.
      await this.#drain(AbortSignal.abort())
      throw error
    }
  }

  async #listen(): Promise<number> {
    const { settings, prefix } = this.#surroundings
    const { port = DEFAULT_PORT, host } = settings
    try {
      await process.getBuiltinModule('node:events').once(this.server.listen(port, host || undefined), 'listening')
      return this.port ?? port
    } catch (cause) {
      throw cannotListen(cause, port, prefix)
    }
  }

  #announce(port: number): Promise<void> {
    const { name, prefix, environment, logger, events } = this.#surroundings
    if (environment instanceof LayeredEnvironment) {
      environment.announce(`local.${prefix}.port`, String(port), `bean ${name}`)
    }
    logger.info(`${name} is listening on port ${port}`)
    return events.publish(webServerInitialized, { name, port, server: this.server })
  }

  /** The delay counts from when closing began, so that several servers do not wait it out one after the other. */
  async stop(deadline: AbortSignal): Promise<void> {
    const waited = this.#closingSince === undefined ? 0 : performance.now() - this.#closingSince
    const delay = this.#surroundings.settings.shutdownDelay - waited
    if (delay > 0) await sleep(delay, deadline)
    await this.#drain(deadline)
    await this.#dispatcher.idle()
  }

  /** For a start that was given up on while a listener held it. */
  destroy(): Promise<void> | undefined {
    return this.server.listening ? this.#drain(AbortSignal.abort()) : this.#draining
  }

  #drain(deadline: AbortSignal): Promise<void> {
    const { name, logger } = this.#surroundings
    const onCut = (cut: number): void => logger.warn(`${name} cut ${count(cut, 'connection')} that had not finished`)
    return (this.#draining ??= this.#connections.drain(deadline, onCut))
  }
}
