import type { Server } from 'node:http'
import type { NeedsOf, Unchecked } from '../descriptors/wiring.js'
import {
  aFunction,
  aNumber,
  aString,
  describeBean,
  fieldChecker,
  partOf,
  PLACEMENT_FIELDS,
  refuse,
  seal,
  someDependencies,
  withRole,
} from '../for-add-ons.js'
import {
  type Bean,
  bean,
  type BuildTools,
  builtins,
  type Dependencies,
  type Injected,
  type NoDependencies,
  type When,
} from '../index.js'
import { type HttpServer, ManagedServer } from './managed-server.js'
import { checkServer, type RequestHandler, serverFor } from './node-server.js'
import { peerOf } from './peers.js'
import { httpRequest, httpResponse } from './request-scope.js'
import { DEFAULT_PREFIX, serverSettings } from './settings.js'
import { serverDepsBean } from './server-deps.js'

/** Spring's phase for its web server: after beans of any ordinary phase have started, and before they stop. */
const SERVER_PHASE = 2 ** 31 - 1 - 2048

/** The entries that a server adds to the user's `deps`. The scopes are its own, so that messages name it. */
const SERVER_DEPS = 'runnerbean.http'
const SCOPES = 'runnerbean.scopes'

const { name: aName, order, when } = PLACEMENT_FIELDS
const checkFields = fieldChecker('httpServer', {
  name: aName,
  order,
  when,
  handler: aFunction,
  server: aFunction,
  deps: someDependencies,
  prefix: aString,
  phase: aNumber,
})

/**
 * Describes a bean that serves HTTP from a late phase until the context closes, and then drains. It answers the
 * liveness and readiness probes, and sets `local.server.port`.
 */
export function httpServer<
  const Name extends string,
  D extends Dependencies = NoDependencies,
  Guards extends string = never,
>(
  spec: {
    readonly name: Name
    readonly deps?: D
    /** The prefix of its settings, for a second server, whose port then has no default. Defaults to `server`. */
    readonly prefix?: string
    /** Defaults to 2147481599. */
    readonly phase?: number
    readonly order?: number
    readonly when?: When<Guards>
  } & (
    | {
        /** Makes the request listener. It may be async. */
        readonly handler: (
          deps: Injected<NoInfer<D>>,
          tools: BuildTools,
        ) => RequestHandler | PromiseLike<RequestHandler>
        readonly server?: undefined
      }
    | {
        /** Gives a `node:http` or `node:https` server that is not yet listening, in place of `handler`. It may be async. */
        readonly server: (deps: Injected<NoInfer<D>>, tools: BuildTools) => Server | PromiseLike<Server>
        readonly handler?: undefined
      }
  ),
): NoInfer<Bean<HttpServer, Name, Name | 'httpRequest' | 'httpResponse', NeedsOf<D, Guards>> & Unchecked<D, Guards>> {
  checkFields(spec)
  const { name, handler, server, order, when, prefix = DEFAULT_PREFIX, phase = SERVER_PHASE } = spec
  if (handler === undefined && server === undefined) {
    refuse('httpServer', name, 'handler is missing. It must be a function, unless server is given in its place.')
  }
  if (handler !== undefined && server !== undefined) {
    refuse('httpServer', name, 'it cannot have both handler and server. Give the listener to your server.')
  }
  const make = async (deps: Injected<D>, tools: BuildTools): Promise<Server> =>
    handler === undefined ? checkServer(await server(deps, tools)) : serverFor(await handler(deps, tools))
  const settings = partOf(name, serverSettings(name, prefix))
  const peer = peerOf(name, phase)
  const serverDeps = partOf(name, serverDepsBean({ name, prefix }, settings, peer))
  const described = bean({
    name,
    phase,
    order,
    when,
    deps: { ...spec.deps, [SERVER_DEPS]: serverDeps, [SCOPES]: builtins.scopes },
    factory: async ({ [SERVER_DEPS]: serverDeps, [SCOPES]: scopes, ...deps }, tools) =>
      new ManagedServer(await make(deps as Injected<D>, tools), serverDeps, scopes),
    start: (managed, _, { signal }) => managed.start(signal),
    stop: (managed, _, { signal }) => managed.stop(signal),
    destroy: (managed) => managed.destroy(),
  })
  const descriptor = describeBean(described, undefined, [settings, peer, serverDeps, httpRequest, httpResponse])
  return seal(withRole('server', descriptor, ['factory', 'start', 'stop', 'destroy']))
}
