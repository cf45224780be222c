import type { IncomingMessage, ServerResponse } from 'node:http'
import type { Choose } from '../descriptors/wiring.js'
import { type ManagedScope, type Scope, type ScopeInput, scopeInput } from '../index.js'

/** The request of a request scope, for scoped beans to depend on. Every `httpServer` provides it. */
export const httpRequest: ScopeInput<IncomingMessage, 'httpRequest'> = scopeInput('httpRequest').of()

/** The response of a request scope, for scoped beans to depend on. Every `httpServer` provides it. */
export const httpResponse: ScopeInput<ServerResponse, 'httpResponse'> = scopeInput('httpResponse').of()

/** A property of the request. A `WeakMap` would cost more, in garbage collection, than all the rest. */
export const SCOPE_OWNER = Symbol('runnerbean.http.scope')

export interface ScopedRequest extends IncomingMessage {
  [SCOPE_OWNER]?: { scopeForHandler(): ManagedScope }
}

/**
 * The scope of a request that an `httpServer` is handling. It closes once the response is sent, or the client has gone,
 * and the handler has finished. In Fastify, pass `request.raw`. Leave `Real` out: it lets a fake give a plain `Scope`.
 *
 * @example
 * ```ts
 * import { type RequestHandler, requestScope } from 'runnerbean/http'
 * declare const sendMail: () => Promise<void>
 * export const accept: RequestHandler = (request, response) => {
 *   requestScope(request).waitUntil(sendMail())
 *   response.writeHead(202).end()
 * }
 * ```
 */
export function requestScope<Real extends never = never>(
  request: IncomingMessage,
): Choose<Real, never, ManagedScope, Scope | Real>
/** The same. A second signature keeps `Real` out of composed functions, such as `flow(requestScope, …)`. */
export function requestScope<Real extends never = never>(
  request: IncomingMessage,
): Choose<Real, never, ManagedScope, Scope | Real>
export function requestScope(request: IncomingMessage): ManagedScope {
  const owner = (request as ScopedRequest | undefined)?.[SCOPE_OWNER]
  if (owner !== undefined) return owner.scopeForHandler()
  const injected = 'Its inject() bypasses the server, so wrap that in context.withScope() and use current(key).'
  throw new TypeError(`requestScope() takes a request of an httpServer. In Fastify, pass request.raw. ${injected}`)
}
