import { deferred } from '../async/timers.js'
import { builtins } from '../descriptors/builtins.js'
import type {
  Availability,
  Context,
  Events,
  Liveness,
  Readiness,
  ManagedScopes,
  Shutdown,
} from '../descriptors/contracts/context.js'
import type { Logger } from '../descriptors/contracts/logger.js'
import type { EventType } from '../descriptors/events.js'
import { describeFound, isKind, isObject, mismatch, refuse } from '../descriptors/fields.js'
import { lifecycle } from '../descriptors/lifecycle.js'
import type { Blueprint } from '../plan/blueprint.js'
import { invalidDefinition } from '../problems/errors.js'
import type { Subject } from '../problems/problem.js'
import { quote } from '../problems/text.js'
import { Builder } from './building/builder.js'
import { Calls } from './runtime/calls.js'
import { currentOf } from './scopes/current-scope.js'
import type { EventBus } from './lifecycle/events.js'
import { ADD_ON_HOST, AddOnHost } from './add-on-host.js'
import { type Instance, Lifetime, Unavailable } from './building/lifetime.js'
import { BeanFinder } from './building/finder.js'
import { RunningBeans } from './lifecycle/running.js'
import type { Runtime } from './runtime/runtime.js'
import { OpenScope, type ScopeSet } from './scopes/open-scope.js'

export interface ContainerParts {
  readonly blueprint: Blueprint
  readonly logger: Logger
}

/** The beans of one plan, and the values that the context itself gives them. */
export class Container {
  readonly blueprint: Blueprint
  readonly id: string
  readonly singletons: Lifetime
  readonly builder: Builder
  readonly finder: BeanFinder
  readonly scopes: ScopeSet
  readonly running: RunningBeans
  readonly availability: Availability = new ContextAvailability(this)
  readonly context: Context
  liveness: Liveness = 'broken'
  /** Resolves when it first accepts traffic. */
  readonly accepted = deferred()
  #readiness: Readiness = 'refusing'
  private childCount = 0

  constructor(
    readonly parts: ContainerParts,
    readonly runtime: Runtime,
    readonly bus: EventBus,
    parent: Container | undefined,
    contextOf: (container: Container) => Context,
    isBootstrap: boolean,
  ) {
    const blueprint = (this.blueprint = parts.blueprint)
    this.id = parent === undefined ? blueprint.name : `${parent.id}-${++parent.childCount}`
    // Bootstrap beans close while start-up goes on, so they wait for no calls but their own.
    const calls = isBootstrap ? new Calls(runtime, runtime.calls) : runtime.calls
    this.singletons = new Lifetime(runtime, blueprint.singletonCount, false, runtime.hookSignals, calls)
    this.builder = new Builder(blueprint, this.singletons, this.supply.bind(this), parent?.builder)
    this.finder = new BeanFinder(this.builder, parent?.finder)
    this.scopes = { finder: this.finder, open: [], family: parent?.scopes.family ?? {} }
    this.running = new RunningBeans(blueprint, this.singletons)
    if (blueprint.isJob || blueprint.hasOnly) {
      const run = this.running.startOnDemand.bind(this.running)
      this.builder.startOnDemand = { name: 'start', run, accept() {} }
    }
    this.context = contextOf(this)
    const user = blueprint.currentUser
    if (user === undefined || (this.scopes.family.storage ??= runtime.host.platform.scopeStorage())) return
    const remedy = 'Pass the scope or its beans along, or turn on Node compatibility.'
    throw invalidDefinition(user, `uses current(), which needs AsyncLocalStorage, and this runtime has none. ${remedy}`)
  }

  get readiness(): Readiness {
    return this.runtime.isClosing ? 'refusing' : this.#readiness
  }

  set readiness(state: Readiness) {
    this.#readiness = state
    if (state === 'accepting') this.accepted.resolve()
  }

  async publish(event: EventType, payload: unknown, publisher?: Instance): Promise<void> {
    if (!isKind(event, 'event')) refuse('publish', undefined, mismatch('the event', 'an event type', event))
    // Listeners are promised a time, which a user who publishes one of these need not give.
    const isUntimed =
      (event === lifecycle.started || event === lifecycle.ready) && isObject(payload) && !('timeTaken' in payload)
    const whole = isUntimed ? { ...payload, timeTaken: this.runtime.elapsed() } : payload
    if (this.singletons.state !== 'disposed') return await this.bus.publish(event, whole, publisher)
    throw new Unavailable(`Cannot publish ${quote(event.name)}: the context is closed.`)
  }

  private supply(instance: Instance): unknown {
    const { node, dependant } = instance
    if (node.form === 'provider') return this.finder.providerFor(instance)
    if (node.form === 'current') return currentOf(this.scopes, node.deferred!)
    switch (node.value) {
      case builtins.environment:
        return this.blueprint.environment
      case builtins.args:
        return this.blueprint.args
      case builtins.logger:
        return this.parts.logger
      case builtins.availability:
        return this.availability
      case builtins.shutdown:
        return ((code = 0) => this.shutdown(code)) satisfies Shutdown
      case builtins.events:
        return { publish: (event, ...[payload]) => this.publish(event, payload, dependant) } satisfies Events
      default:
        return this.scopesFor(dependant?.node ?? node)
    }
  }

  private scopesFor(opener: Subject): ManagedScopes & { [ADD_ON_HOST]: AddOnHost } {
    return {
      [ADD_ON_HOST]: new AddOnHost(this, opener),
      openScope: (...inputs) => new OpenScope(this.scopes, opener, inputs),
      withScope: (inputs, work) => OpenScope.withScope(this.scopes, opener, inputs, work),
    }
  }

  private shutdown(code: number): void {
    if (!Number.isInteger(code) || code < 0 || code > 255) {
      throw new TypeError(`shutdown() takes an exit code from 0 to 255, but got ${describeFound(code)}.`)
    }
    this.runtime.requestedCode ||= code
    this.runtime.close('shutdown()')
  }
}

class ContextAvailability implements Availability {
  readonly #container: Container
  readonly set = this.#set.bind(this)

  constructor(container: Container) {
    this.#container = container
  }

  get liveness(): Liveness {
    return this.#container.liveness
  }

  get readiness(): Readiness {
    return this.#container.readiness
  }

  get accepted(): Promise<void> {
    return this.#container.accepted.promise
  }

  async #set(state: Liveness | Readiness): Promise<void> {
    const container = this.#container
    if (state === 'live' || state === 'broken') container.liveness = state
    else if (state !== 'accepting' && state !== 'refusing') {
      throw new TypeError(
        `availability.set() takes live, broken, accepting or refusing, but got ${describeFound(state)}.`,
      )
    } else if (container.runtime.isClosing) return
    else container.readiness = state
    await container.publish(lifecycle.availability, { context: container.context, state })
  }
}
