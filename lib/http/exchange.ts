import type { IncomingMessage, ServerResponse } from 'node:http'
import { type AddOnHost, isAbort, type OpenScope } from '../for-add-ons.js'
import type { Logger, ManagedScope, Outcome, Problem } from '../index.js'
import { answerFailure, pathOf } from './answer.js'
import type { Connection } from './connection.js'
import { httpRequest, httpResponse } from './request-scope.js'
import { STOP_TIMEOUT } from './settings.js'

/** What the requests of one server share. */
export interface ExchangeHost {
  readonly openScope: AddOnHost['openForRequest']
  readonly logger: Logger
  /** Counts a scope or a handler as unfinished, until `onFinished` is called for it. */
  readonly onBegun: () => void
  readonly onFinished: () => void
  readonly onBadClose: (error: unknown) => void
}

const INFERRED =
  "A bean has read its request's outcome, which the server had to infer from the response, and may have wrong. " +
  'Do not commit by it: call db.run() of runnerbean/transactions inside the route, before the response.'

/** One request and its response. It owns their scope, and closes it with the response. The handler is a task of it. */
export class Exchange {
  readonly scope: OpenScope
  /** As it was asked for, since a router may change `request.url`. */
  private readonly url: string | undefined
  /** `written` means handed in full to a live connection. It is `left` by its client, or `cut` by a close. */
  private state: 'open' | 'written' | 'sent' | 'left' | 'cut' = 'open'
  /** Whether a promise of the handler covers the whole response. Express and Fastify give none. */
  private isEndKnown = false
  private isScopeHandedOut = false

  constructor(
    private readonly host: ExchangeHost,
    private readonly request: IncomingMessage,
    private readonly response: ServerResponse,
    private readonly connection: Connection | undefined,
  ) {
    this.url = request.url
    this.scope = host.openScope([httpRequest.with(request), httpResponse.with(response)])
    // Log lines keep their fields until the request is over, though the handler may close the scope before.
    this.scope.retain()
    host.onBegun()
  }

  private get isOver(): boolean {
    return this.state !== 'open' && this.state !== 'written'
  }

  scopeForHandler(): ManagedScope {
    if (!this.isScopeHandedOut && !this.scope.isUsable) {
      throw new Error('The request has ended, and its scope with it. Get its beans before it ends.')
    }
    this.isScopeHandedOut = true
    return this.scope
  }

  /** Takes the promise of a request listener. */
  follow(handling: PromiseLike<unknown>): void {
    const { host, response } = this
    this.isEndKnown = true
    host.onBegun()
    this.scope.addTask(handling, 'request', undefined, (problem) => {
      if (problem === undefined) this.isEndKnown = response.writableEnded || response.destroyed
      else if (problem._tag === 'HookFailed') this.fail(problem.cause)
      else this.warnOfLateHandler(problem)
      host.onFinished()
    })
  }

  fail(error: unknown): void {
    const level = this.isOver && this.state !== 'sent' && isAbort(error) ? 'debug' : 'error'
    this.log(level, { err: error }, 'A request failed')
    this.scope.recordOutcome('failed')
    answerFailure(this.response)
  }

  /** A close reports the requests that it cuts, and the handlers that it gives up. */
  private warnOfLateHandler(problem: Problem): void {
    if (this.state !== 'left' || problem._tag !== 'Timeout' || problem.limit !== STOP_TIMEOUT) return
    const message = `A handler had not finished ${problem.milliseconds} ms after its client left, so its scope is closed.`
    this.log('warn', {}, `${message} End the response when the scope's signal aborts, or raise ${STOP_TIMEOUT}.`)
  }

  private log(level: 'debug' | 'warn' | 'error', fields: object, message: string): void {
    const line = { ...fields, method: this.request.method, path: pathOf({ url: this.url }) }
    this.scope.enter(() => this.host.logger[level](line, message))
  }

  /** Node emits `finish` also for a write that the client has cut short. */
  onFinish(): void {
    if (this.state === 'open' && !this.request.socket?.errored) this.state = 'written'
  }

  /** The handler has given up the response. */
  onDestroy(): void {
    this.isEndKnown = true
  }

  /** The response has closed, whether or not it was sent. */
  onClose(): void {
    this.connection?.release(this.response)
    if (this.state !== 'written') return this.abandon('left')
    this.state = 'sent'
    // Frameworks catch their routes' errors and answer with a status, which is then the only sign of a failure.
    const { statusCode } = this.response
    const hasFailed = statusCode >= (this.isEndKnown ? 500 : 400)
    const { scope } = this
    // An async listener that resolves with a 4xx may have caught an error, as Koa does, so that is a guess as well.
    const isGuess = statusCode >= 400 || !(this.isEndKnown || scope.hasRun)
    this.closeScope(hasFailed ? 'failed' : 'completed', isGuess && !scope.isDecided)
  }

  /** Aborts the scope's signal now, and keeps its beans until the handler has finished or `stop-timeout` has passed. */
  abandon(how: 'left' | 'cut'): void {
    if (this.isOver) return
    this.state = how
    if (!this.isEndKnown && !this.response.headersSent) this.follow(givenUp(this.response))
    // A handler that closes its scope must hear that the client has gone, whatever beans it has used.
    this.scope.insistOnOutcome()
    this.closeScope('aborted', false)
  }

  private closeScope(outcome: Outcome, isInferred: boolean): void {
    const { scope, host } = this
    // A handler that has closed the scope has had its error.
    const isReported = scope.isClosed
    void scope.end(outcome).then(() => {
      // A failed handler has been logged, but the error of a `run` may have been caught.
      const error = isReported ? undefined : scope.errorOfClose(scope.hasRun ? outcome : 'failed')
      if (error !== undefined) scope.enter(() => host.onBadClose(error.cause))
      if (isInferred) scope.warnIfOutcomeWasRead(INFERRED)
      scope.release()
      host.onFinished()
    })
  }
}

/** Resolves when a handler ends or destroys a response that has no connection, and so no event for that. */
function givenUp(response: ServerResponse): Promise<void> {
  return new Promise((resolve) => {
    for (const method of ['end', 'destroy'] as const) {
      const original = response[method].bind(response)
      response[method] = (...parts: unknown[]) => (
        resolve(),
        Reflect.apply(original, undefined, parts) as ServerResponse
      )
    }
  })
}
