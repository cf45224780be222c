import type { Server } from 'node:http'
import type { NeedsOf, Unchecked } from '../descriptors/wiring.js'
import { addOnBean, addOnChecker, aFunction, aString, refuse } from '../for-add-ons.js'
import {
  type Bean,
  type BuildTools,
  type Dependencies,
  type Injected,
  type NoDependencies,
  type When,
} from '../index.js'
import { answer } from './answer.js'
import { type HttpServer, ManagedServer } from './managed-server.js'
import { checkServer, type RequestHandler, serverFor } from './node-server.js'
import { httpRequest, httpResponse } from './request-scope.js'
import { DEFAULT_PREFIX, prefixFor, serverSettings } from './settings.js'
import { peerOf, SERVER_USES, serverDepsOf } from './server-deps.js'

/** Spring's phase for its web server: after beans of any ordinary phase have started, and before they stop. */
const SERVER_PHASE = 2 ** 31 - 1 - 2048

/** Just below the workers, so that the probes are answered while those finish. */
const PROBE_PHASE = 2 ** 30 - 2

interface ServerFields {
  readonly name: string
  readonly deps?: Dependencies
  readonly prefix: string
  readonly phase: number
  readonly order?: number
  readonly when?: When
}

function describeServer<Descriptor>(
  fields: ServerFields,
  make: (deps: never, tools: BuildTools) => Promise<Server>,
): Descriptor {
  const { name, prefix, phase } = fields
  const settings = serverSettings(name, prefix)
  const peer = peerOf(name, phase)
  return addOnBean(fields, {
    role: 'server',
    roleHooks: ['factory', 'start', 'stop', 'destroy'],
    uses: { settings, peer, ...SERVER_USES },
    parts: [settings, peer],
    brings: [httpRequest, httpResponse],
    factory: async (used, deps, tools) => new ManagedServer(await make(deps, tools), serverDepsOf(name, prefix, used)),
    start: (managed, _, { signal }) => managed.start(signal),
    stop: (managed, _, { signal }) => managed.stop(signal),
    destroy: (managed) => managed.destroy(),
  })
}

const checkFields = addOnChecker('httpServer', ['deps', 'order', 'phase'], {
  handler: aFunction,
  server: aFunction,
  prefix: aString,
})

/**
 * Describes a bean that serves HTTP from a late phase until the context closes, and then drains. It answers the
 * liveness and readiness probes, and sets `local.server.port`. `handler` is the usual way to give it routes.
 *
 * @example
 * ```ts
 * import { application, defineModule } from 'runnerbean'
 * import { httpServer } from 'runnerbean/http'
 * const web = httpServer({ name: 'web', handler: () => (_request, response) => response.end('Hello') })
 * await application('shop').use(defineModule({ name: 'shop', beans: [web] })).main()
 * ```
 */
export function httpServer<
  const Name extends string,
  D extends Dependencies = NoDependencies,
  Guards extends string = never,
>(
  spec: {
    /** Unique in the application. */
    readonly name: Name
    /** What `handler` or `server` receives, by name. */
    readonly deps?: D
    /** The prefix of its settings, for a second server, whose port then has no default. Defaults to `server`. */
    readonly prefix?: string
    /** Defaults to 2147481599: it starts after the other beans, and stops before them. */
    readonly phase?: number
    /** Lower first. Unset is last. */
    readonly order?: number
    /** It exists only if all of these hold. */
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
  const { name, handler, server, prefix = DEFAULT_PREFIX, phase = SERVER_PHASE } = spec
  if (handler === undefined && server === undefined) {
    refuse('httpServer', name, 'handler is missing. It must be a function, unless server is given in its place.')
  }
  if (handler !== undefined && server !== undefined) {
    refuse('httpServer', name, 'it cannot have both handler and server. Give the listener to your server.')
  }
  const make = async (deps: Injected<D>, tools: BuildTools): Promise<Server> =>
    handler === undefined ? checkServer(await server(deps, tools)) : serverFor(await handler(deps, tools))
  return describeServer({ ...spec, prefix, phase }, make)
}

const checkProbeFields = addOnChecker('probeServer', ['order', 'phase'], { prefix: aString })

/**
 * Describes a server for a process that has no routes, such as a worker's. It answers the liveness and readiness
 * probes, and 404 to the rest. It has the settings of an `httpServer`, and its port has no default.
 *
 * @example
 * ```ts
 * import { application, defineModule } from 'runnerbean'
 * import { probeServer } from 'runnerbean/http'
 * const probes = probeServer({ name: 'probes' })
 * await application('mailer').use(defineModule({ name: 'mailer', beans: [probes] })).defaults({ 'probes.port': 8081 }).main()
 * ```
 */
export function probeServer<const Name extends string, Guards extends string = never>(spec: {
  /** Unique in the application. */
  readonly name: Name
  /** The prefix of its settings. Defaults to its name, so `workerProbes` reads `worker-probes.port`. */
  readonly prefix?: string
  /** Defaults to 1073741822: it stops after the workers, and before ordinary beans. */
  readonly phase?: number
  /** Lower first. Unset is last. */
  readonly order?: number
  /** It exists only if all of these hold. */
  readonly when?: When<Guards>
}): NoInfer<
  Bean<HttpServer, Name, Name | 'httpRequest' | 'httpResponse', NeedsOf<NoDependencies, Guards>> &
    Unchecked<NoDependencies, Guards>
> {
  checkProbeFields(spec)
  const { name, prefix = prefixFor(name), phase = PROBE_PHASE } = spec
  return describeServer({ ...spec, prefix, phase }, async () =>
    serverFor((_, response) => answer(response, 404, 'Not Found\n')),
  )
}
