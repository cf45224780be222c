import type { IncomingMessage, ServerResponse } from 'node:http'
import { after } from '../context/timers.js'
import type { Logger, ManagedScope, ManagedScopes, Outcome } from '../index.js'
import { isAbort } from '../problems/text.js'
import { answerFailure, pathOf } from './answer.js'
import type { Connection } from './connection.js'
import { HandlerScope } from './handler-scope.js'
import { httpRequest, httpResponse } from './request-scope.js'
import { STOP_TIMEOUT } from './settings.js'

/** What the requests of one server share. */
export interface ExchangeHost {
  readonly scopes: ManagedScopes
  readonly logger: Logger
  readonly stopTimeout: number
  /** Called once for each request, when its handler has finished and its scope has closed. */
  readonly onFinished: () => void
  readonly onBadClose: (error: unknown) => void
}

const ignore = (): void => undefined

/** One request and its response: decides how long their scope lives, and with what outcome it closes. */
export class Exchange {
  private readonly scope: ManagedScope
  private handlerScope: ManagedScope | undefined = undefined
  /** `sent` and `abandoned` last from the end of the response until the handler has finished too. */
  private state: 'open' | 'sent' | 'abandoned' | 'over' = 'open'
  /** How many promises of request listeners have yet to settle. */
  private running = 0
  private hasFailed = false
  private wasAbandoned = false
  private isClosedByHandler = false
  /** Whether a listener ended the response and then resolved, so that no error can be hidden in its status. */
  private isStatusMeant = false
  /** Lets the context close, and an abandoned scope. */
  private releaseContext: (() => void) | undefined = undefined
  private releaseScope: (() => void) | undefined = undefined
  /** Whether the response was handed to a live connection in full. */
  isWritten = false
  /** Whether the handler has given up the response. */
  private isDestroyed = false

  constructor(
    private readonly host: ExchangeHost,
    private readonly request: IncomingMessage,
    private readonly response: ServerResponse,
    private readonly connection: Connection | undefined,
  ) {
    this.scope = host.scopes.openScope(httpRequest.with(request), httpResponse.with(response))
  }

  /** Calls listeners with the scope current, or without it once it has closed. */
  enter(emit: () => boolean): boolean {
    if (this.state === 'over' || this.isClosedByHandler) return emit()
    let hasEntered = false
    try {
      return this.scope.run(() => ((hasEntered = true), emit()))
    } catch (error) {
      if (hasEntered) throw error
      // A close that ran out of time has taken the scope.
      return emit()
    }
  }

  scopeForHandler(): ManagedScope {
    if (this.handlerScope !== undefined) return this.handlerScope
    if (this.state !== 'over') return (this.handlerScope = new HandlerScope(this.scope, this))
    throw new Error('The request has ended, and its scope with it. Get its beans before it ends.')
  }

  /** A handler closes its scope to commit, so it must not be told that all is well after a rollback. */
  async closeForHandler(outcome: Outcome = 'completed'): Promise<void> {
    const isTooLate = this.wasAbandoned && !this.isClosedByHandler && outcome === 'completed'
    this.isClosedByHandler = true
    this.releaseScope?.()
    await this.scope.close(outcome)
    if (!isTooLate) return
    throw Object.assign(new Error('The client has gone, so the scope was aborted.'), { name: 'AbortError' })
  }

  /** Takes the promise of a request listener. */
  follow(handling: PromiseLike<unknown>): void {
    this.running++
    Promise.resolve(handling).then(
      () => {
        this.isStatusMeant = this.response.writableEnded
        this.onSettled()
      },
      (error: unknown) => {
        this.fail(error)
        this.onSettled()
      },
    )
  }

  private onSettled(): void {
    if (--this.running === 0 && this.state !== 'open') this.finish()
  }

  fail(error: unknown): void {
    const level = this.wasAbandoned && isAbort(error) ? 'debug' : 'error'
    this.host.logger[level]({ err: error, ...this.describe() }, 'A request failed')
    this.hasFailed = true
    answerFailure(this.response)
  }

  onDestroy(): void {
    this.isDestroyed = true
    if (this.state === 'abandoned' && this.running === 0) this.finish()
  }

  /** The response has closed, whether or not it was sent. */
  onClose(): void {
    this.connection?.release(this.response)
    if (this.state !== 'open') return
    if (!this.isWritten) return this.abandon({ isReported: false })
    if (this.running === 0) return this.finish()
    this.state = 'sent'
    // Most often the promise has settled already and is about to say so, which spares the cost of a hold.
    void Promise.resolve().then(() => this.state === 'sent' && this.holdContext())
  }

  /**
   * Aborts the scope's signal now, and keeps its beans until the handler has finished or `stop-timeout` has passed.
   * That is warned of, unless a close has reported the request already.
   */
  abandon({ isReported }: { readonly isReported: boolean }): void {
    if (this.state !== 'open') return
    const { host, response, scope } = this
    this.state = 'abandoned'
    this.wasAbandoned = true
    if (this.running === 0) {
      if (response.headersSent || this.isDestroyed) return this.finish()
      this.finishOnEnd()
    }
    // It is set before the scope's own limit, so that running out of time is no problem of a close.
    const timer = after(host.stopTimeout, () => {
      const message = `A handler had not finished ${host.stopTimeout} ms after its client left, so its scope is closed.`
      const remedy = `End the response when the scope's signal aborts, or raise ${STOP_TIMEOUT}.`
      if (!isReported) host.logger.warn(this.describe(), `${message} ${remedy}`)
      this.finish()
    })
    this.holdContext(() => clearTimeout(timer))
    if (!this.isClosedByHandler) this.holdScope()
    scope.close('aborted').catch(ignore)
  }

  /** Express and Fastify return no promise, and a response with no connection has no event for its end. */
  private finishOnEnd(): void {
    const { response } = this
    const end = response.end.bind(response)
    response.end = (...parts: unknown[]) => {
      void Promise.resolve().then(() => this.finish())
      return Reflect.apply(end, undefined, parts) as ServerResponse
    }
  }

  /** While the response is open the drain waits for it. After that a close must be told of the handler. */
  private holdContext(onRelease: () => void = ignore): void {
    const held = new Promise<void>((resolve) => (this.releaseContext = () => resolve(onRelease())))
    this.host.scopes.withScope([], () => held).catch(ignore)
  }

  private holdScope(): void {
    try {
      this.scope.waitUntil(new Promise<void>((resolve) => (this.releaseScope = resolve)))
    } catch {
      // It has closed already, so there is nothing to keep.
    }
  }

  /** Frameworks catch their routes' errors and answer with a status, which is then the only sign of a failure. */
  private outcome(): Outcome {
    if (this.hasFailed) return 'failed'
    if (this.wasAbandoned) return 'aborted'
    return this.response.statusCode >= (this.isStatusMeant ? 500 : 400) ? 'failed' : 'completed'
  }

  private finish(): void {
    if (this.state === 'over') return
    const { onFinished, onBadClose } = this.host
    this.state = 'over'
    // A handler that has closed the scope has had the error.
    this.scope.close(this.outcome()).then(onFinished, this.isClosedByHandler ? onFinished : onBadClose)
    this.releaseScope?.()
    this.releaseContext?.()
  }

  private describe(): object {
    return { method: this.request.method, path: pathOf(this.request) }
  }
}
