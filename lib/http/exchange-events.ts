/** Hooks into the events of Node's request and response, so that their listeners run in the request's scope. */
import type { EventEmitter } from 'node:events'
import type { IncomingMessage, Server, ServerResponse } from 'node:http'
import { isThenable, outsideTransactions } from '../for-add-ons.js'
import type { Exchange } from './exchange.js'
import type { RequestHandler } from './node-server.js'
import { SCOPE_OWNER, type ScopedRequest } from './request-scope.js'

/** The events by which a server hands out a request with its response. */
const REQUEST_EVENTS = ['request', 'checkContinue', 'checkExpectation'] as const

const EXCHANGE = Symbol('runnerbean.http.exchange')

type Tied<Message> = Message & { [EXCHANGE]?: Exchange }

type Emit = EventEmitter['emit']

export const exchangeOf = (message: Tied<IncomingMessage | ServerResponse>): Exchange | undefined => message[EXCHANGE]

const inherited = <Message extends object>(message: Message): Message => Object.getPrototypeOf(message) as Message

function emitInScope(message: Tied<EventEmitter>, event: Parameters<Emit>): boolean {
  return message[EXCHANGE]!.scope.enter(() => inherited(message).emit.apply(message, event))
}

/** Node emits a request's events in its connection's async context, where a body parser would lose the scope. */
function emitOfRequest(this: Tied<IncomingMessage>, ...event: Parameters<Emit>): boolean {
  const name = event[0]
  return (name === 'error' || this.listenerCount(name) > 0) && emitInScope(this, event)
}

/**
 * The scope closes after the listeners of `close`, so that they can still use it. An event may be set off by another
 * request's write, whose transaction is none of theirs.
 */
function emitOfResponse(this: Tied<ServerResponse>, ...event: Parameters<Emit>): boolean {
  const exchange = this[EXCHANGE]!
  const name = event[0]
  if (name === 'finish') exchange.onFinish()
  // Such as a write after the end, which would otherwise be an uncaught error and close the application.
  if (name === 'error') exchange.fail(event[1])
  const wasHeard = this.listenerCount(name) > 0 && outsideTransactions(() => emitInScope(this, event))
  if (name === 'close') exchange.onClose()
  return wasHeard
}

function destroyResponse(this: Tied<ServerResponse>, error?: Error): ServerResponse {
  this[EXCHANGE]!.onDestroy()
  return inherited(this).destroy.call(this, error)
}

/** Lets an exchange hear what happens to its request and response. The functions are shared, to cost a request little. */
export function tie(exchange: Exchange, request: Tied<ScopedRequest>, response: Tied<ServerResponse>): void {
  request[SCOPE_OWNER] = request[EXCHANGE] = response[EXCHANGE] = exchange
  request.emit = emitOfRequest
  response.emit = emitOfResponse
  response.destroy = destroyResponse
}

const followed = new WeakSet<RequestHandler>()

function following(listener: RequestHandler): RequestHandler {
  if (followed.has(listener)) return listener
  function follow(this: unknown, request: IncomingMessage, response: ServerResponse): unknown {
    const exchange = exchangeOf(request)
    if (exchange === undefined) return listener.call(this, request, response)
    try {
      const result = listener.call(this, request, response)
      return isThenable(result) ? exchange.follow(result) : undefined
    } catch (error) {
      return exchange.fail(error)
    }
  }
  followed.add(follow)
  return follow
}

/** `emit` drops what listeners return, so each is wrapped to hand its promise or its error to the exchange. */
export function followListeners(server: Server): void {
  for (const event of REQUEST_EVENTS) {
    const listeners = server.rawListeners(event) as RequestHandler[]
    server.removeAllListeners(event)
    // Node marks a `once` listener with the function that it wraps, and must find it again to remove it.
    for (const listener of listeners) server.on(event, 'listener' in listener ? listener : following(listener))
  }
}
