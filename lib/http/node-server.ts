/** Makes, checks and starts Node's own server. */
import type { IncomingMessage, Server, ServerResponse } from 'node:http'
import { describeFound, fieldOf, LONGEST_TIMER } from '../for-add-ons.js'
import { DEFAULT_PORT, type ServerSettings } from './settings.js'

/** A `node:http` request listener, such as an Express app. It may be async. */
export type RequestHandler = (request: IncomingMessage, response: ServerResponse) => unknown

/** Above the 60 s of the usual load balancer, which would otherwise send requests on connections that are closing. */
const KEEP_ALIVE_TIMEOUT = 72_000

/** How often Node looks for requests that are overdue, unless it is told otherwise. */
const CHECKING_INTERVAL = 30_000

export function serverFor(handler: RequestHandler): Server {
  if (typeof handler !== 'function') {
    const found = describeFound(handler)
    throw new TypeError(`handler must return a function of request and response, but returned ${found}.`)
  }
  return process.getBuiltinModule('node:http').createServer({ keepAliveTimeout: KEEP_ALIVE_TIMEOUT }, handler)
}

const isServer = (made: unknown): boolean =>
  made instanceof process.getBuiltinModule('node:http').Server ||
  made instanceof process.getBuiltinModule('node:https').Server

export function checkServer(made: Server): Server {
  if (!isServer(made)) {
    const remedy =
      typeof made === 'function'
        ? 'Give a request listener as handler instead.'
        : 'In Fastify, return app.server. HTTP/2 is not supported.'
    throw new TypeError(
      `server must return a node:http or node:https server, but returned ${describeFound(made)}. ${remedy}`,
    )
  }
  if (!made.listening) return made
  made.close()
  throw new TypeError('server returned a server that is listening already. Leave listen() to httpServer.')
}

/** Node adds a second to the keep-alive timeout, and takes only whole numbers. */
const forNode = (milliseconds: number): number => Math.min(Math.ceil(milliseconds), LONGEST_TIMER - 1000)

/** Changes only the timeouts that have been set. */
export function applyTimeouts(server: Server, { keepAliveTimeout, requestTimeout }: ServerSettings): void {
  if (keepAliveTimeout !== undefined) server.keepAliveTimeout = forNode(keepAliveTimeout)
  if (requestTimeout === undefined) return
  const limit = (server.requestTimeout = forNode(requestTimeout))
  if (limit === 0) return
  // Node would swap the two limits if that of the headers were the longer.
  server.headersTimeout = Math.min(server.headersTimeout, limit)
  Object.assign(server, { connectionsCheckingInterval: Math.min(Math.ceil(limit / 4), CHECKING_INTERVAL) })
}

/** The error's fields are for the failure report. */
function cannotListen(cause: unknown, port: number, prefix: string): Error {
  const code = fieldOf(cause, 'code')
  const setting = `${prefix}.${code === 'EADDRINUSE' || code === 'EACCES' ? 'port' : 'host'}`
  const fault =
    code === 'EADDRINUSE' ? `Port ${port} is already in use` : `Cannot listen on port ${port} (${String(code)})`
  return Object.assign(new Error(`${fault}. Change ${setting}.`, { cause }), { code, port, setting })
}

export function portOf(server: Server): number | undefined {
  const address = server.address()
  return typeof address === 'object' ? address?.port : undefined
}

/** Gives the port that the server got. */
export async function listen(server: Server, settings: ServerSettings, prefix: string): Promise<number> {
  const { port = DEFAULT_PORT, host } = settings
  try {
    await process.getBuiltinModule('node:events').once(server.listen(port, host || undefined), 'listening')
    return portOf(server) ?? port
  } catch (cause) {
    throw cannotListen(cause, port, prefix)
  }
}
