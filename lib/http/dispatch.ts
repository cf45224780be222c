import type { IncomingMessage, ServerResponse } from 'node:http'
import { isThenable } from '../descriptors/fields.js'
import { RequestScope } from './request-scope.js'
import type { Surroundings } from './surroundings.js'

/** A `node:http` request listener, such as an Express app. It may be async. */
export type RequestHandler = (request: IncomingMessage, response: ServerResponse) => unknown

const pathOf = ({ url = '' }: IncomingMessage): string => url.split('?', 1)[0] ?? ''

function answer(response: ServerResponse, status: number, text: string): void {
  response.writeHead(status, { 'content-type': 'text/plain; charset=utf-8', 'cache-control': 'no-store' }).end(text)
}

/** @internal Answers the probes, and hands every other request to the user's handler with a scope of its own. */
export class Dispatcher {
  /** Requests whose handler or scope has yet to finish. */
  private unfinished = 0
  private onIdle: (() => void) | undefined

  constructor(
    private readonly handler: RequestHandler,
    private readonly surroundings: Surroundings,
  ) {}

  dispatch(request: IncomingMessage, response: ServerResponse): void {
    if (this.answerProbe(request, response)) return
    const scope = new RequestScope(this.surroundings.scopes, request, response)
    const fail = (error: unknown): void => this.fail(request, response, error)
    let handling: Promise<unknown> | undefined
    this.unfinished++
    // Such as a write after the end, which would otherwise be an uncaught error and close the application.
    response.on('error', fail)
    // A client that went away may have left its handler waiting for ever, so only a sent response waits for it.
    response.once('close', () => void this.finish(scope, response.writableFinished ? handling : undefined))
    try {
      const result = this.handler(request, response)
      if (isThenable(result)) handling = Promise.resolve(result).catch(fail)
    } catch (error) {
      fail(error)
    }
  }

  private answerProbe(request: IncomingMessage, response: ServerResponse): boolean {
    const { settings, availability } = this.surroundings
    const path = pathOf(request)
    const isProbe = path !== '' && (path === settings.livenessPath || path === settings.readinessPath)
    if (!isProbe || (request.method !== 'GET' && request.method !== 'HEAD')) return false
    const state = path === settings.livenessPath ? availability.liveness : availability.readiness
    answer(response, state === 'live' || state === 'accepting' ? 200 : 503, `${state}\n`)
    return true
  }

  private fail(request: IncomingMessage, response: ServerResponse, error: unknown): void {
    this.surroundings.logger.error({ err: error, method: request.method, path: pathOf(request) }, 'A request failed')
    if (response.writableEnded) return
    // Cutting the connection is the only way left to tell the client that the body is incomplete.
    if (response.headersSent) return void response.destroy()
    for (const header of response.getHeaderNames()) response.removeHeader(header)
    response.statusMessage = 'Internal Server Error'
    answer(response, 500, 'Internal Server Error\n')
  }

  private async finish(scope: RequestScope, handling: Promise<unknown> | undefined): Promise<void> {
    try {
      if (handling !== undefined) await handling
      await scope.close()
    } catch (error) {
      this.surroundings.logger.error({ err: error }, 'The scope of a request did not close cleanly')
    }
    if (--this.unfinished === 0) this.onIdle?.()
  }

  /** Resolves when no request is left unfinished. */
  idle(): Promise<void> {
    return new Promise((resolve) => (this.unfinished === 0 ? resolve() : (this.onIdle = resolve)))
  }
}
