/** Decides what happens to each request that reaches a server. */
import type { IncomingMessage, Server, ServerResponse } from 'node:http'
import type { Socket } from 'node:net'
import { detached, hostOf } from '../for-add-ons.js'
import { ShutdownError } from '../index.js'
import { answer, answerFailure } from './answer.js'
import type { Connection } from './connection.js'
import type { Connections } from './connections.js'
import { exchangeOf, tie } from './exchange-events.js'
import { Exchange, type ExchangeHost } from './exchange.js'
import { answerProbe } from './probes.js'
import { httpRequest, SCOPE_OWNER, type ScopedRequest } from './request-scope.js'
import type { ServerDeps } from './server-deps.js'

/** Whether all that went wrong is that work outlasted a client that had gone. */
const isOnlyLateWork = (error: unknown): boolean =>
  error instanceof ShutdownError && error.problems.every((problem) => problem._tag === 'Timeout' && isWork(problem))

const isWork = ({ hook = '' }: { readonly hook?: string }): boolean => hook.startsWith('scope.') || hook === 'handle'

const STARTING = 'HTTP/1.1 503 Service Unavailable\r\nconnection: close\r\ncontent-length: 0\r\n\r\n'

/**
 * Stands between a server and its listeners, whoever adds them and whenever. It answers the probes, and lets every
 * other request through in a scope of its own.
 */
export class Dispatcher {
  /** The handlers and scopes that have yet to finish. */
  private unfinished = 0
  private idle: AbortController | undefined
  private readonly host: ExchangeHost
  private isWaitingForRunners: boolean

  constructor(
    private readonly connections: Connections,
    private readonly serverDeps: ServerDeps,
  ) {
    const { logger, settings, availability, scopes } = serverDeps
    const onBegun = (): void => void this.unfinished++
    const onFinished = (): void => void (--this.unfinished === 0 && this.idle?.abort())
    const onBadClose = (err: unknown): void =>
      logger[isOnlyLateWork(err) ? 'warn' : 'error']({ err }, 'The scope of a request did not close cleanly')
    const openScope: ExchangeHost['openScope'] = (inputs) => {
      const scope = hostOf(scopes)?.openForRequest(inputs)
      if (scope !== undefined) return scope
      throw new TypeError('A server needs the real builtins.scopes. Remove the override of it.')
    }
    this.host = { openScope, logger, onBegun, onFinished, onBadClose }
    this.isWaitingForRunners = settings.waitForRunners === true
    void availability.accepted?.then(() => (this.isWaitingForRunners = false))
  }

  /** Gives the function that undoes it. */
  intercept(server: Server): () => void {
    const original = server.emit.bind(server) as (...event: unknown[]) => boolean
    server.emit = (name: string, ...args: unknown[]): boolean => {
      const emit = (): boolean => original(name, ...args)
      const [first, second] = args
      if (name === 'request' || name === 'checkContinue' || name === 'checkExpectation') {
        return this.onRequest(first as IncomingMessage, second as ServerResponse, emit)
      }
      if (name === 'upgrade') return this.onUpgrade(first as IncomingMessage, second as Socket, emit)
      if (name === 'connection') this.connections.accept(first as Socket)
      if (name === 'secureConnection') this.connections.secure(first as Socket)
      if (name === 'dropRequest') this.connections.of(second as Socket)?.restAfter(first as IncomingMessage)
      return emit()
    }
    // Node gives the same answer if nobody listens, but then with no event to tell that the connection is idle again.
    const refuseExpectation = (_: IncomingMessage, response: ServerResponse): void => {
      if (server.listenerCount('checkExpectation') === 1) response.writeHead(417).end()
    }
    if (server.listenerCount('checkExpectation') === 0) server.on('checkExpectation', refuseExpectation)
    return () => void (server.emit = original)
  }

  private onRequest(request: IncomingMessage, response: ServerResponse, emit: () => boolean): boolean {
    // A listener of `checkContinue` passes its request on by emitting it again.
    if (exchangeOf(request) !== undefined) return emit()
    const connection = this.connections.of(request.socket)
    // Closing a socket that has unread input resets it, and the responses before this one would be lost.
    if (connection?.admit(response) === false) return (request.resume(), true)
    const exchange = this.answerOrOpen(request, response, connection)
    if (exchange === undefined) response.on('close', () => connection?.release(response))
    return exchange === undefined || detached(() => exchange.scope.enter(emit))
  }

  /** Gives nothing if the request is answered here, and is not for the listeners. */
  private answerOrOpen(
    request: IncomingMessage,
    response: ServerResponse,
    connection?: Connection,
  ): Exchange | undefined {
    if (answerProbe(this.serverDeps, request, response)) return undefined
    if (connection?.isForProbes) return void answer(response, 503, 'closing\n')
    if (this.isWaitingForRunners) return void answer(response, 503, 'starting\n')
    try {
      const exchange = new Exchange(this.host, request, response, connection)
      tie(exchange, request, response)
      return exchange
    } catch (err) {
      this.host.logger.error({ err }, 'The scope of a request could not be opened')
      return void answerFailure(response)
    }
  }

  /** An upgrade has no response, and nothing tells how its work has ended. Its scope lasts as long as its socket. */
  private onUpgrade(request: ScopedRequest, socket: Socket, emit: () => boolean): boolean {
    if (this.connections.of(socket)?.isForProbes) return (socket.destroy(), true)
    if (this.isWaitingForRunners)
      return (socket.on('error', () => undefined).end(STARTING, () => socket.destroy()), true)
    const { openScope, onBegun, onFinished, onBadClose } = this.host
    const scope = openScope([httpRequest.with(request)])
    request[SCOPE_OWNER] = { scopeForHandler: () => scope }
    onBegun()
    // The other listeners of `close` come first.
    const closed = new Promise((resolve) => socket.once('close', resolve))
    void closed.then(async () => {
      await scope.end('aborted')
      const error = scope.errorOfClose('aborted')
      if (error !== undefined) onBadClose(error.cause)
      onFinished()
    })
    return detached(() => scope.enter(emit))
  }

  /** Gives a signal that aborts when no request is left unfinished. */
  whenIdle(): AbortSignal {
    this.idle = new AbortController()
    if (this.unfinished === 0) this.idle.abort()
    return this.idle.signal
  }
}
