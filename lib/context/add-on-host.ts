/** What a context does for the bean of an add-on. It travels with the value of `builtins.scopes`, out of users' sight. */
import type { Scopes } from '../descriptors/contracts/context.js'
import type { EventType } from '../descriptors/events.js'
import type { StepEnd } from '../descriptors/observer.js'
import type { ScopeValue } from '../descriptors/values.js'
import { callOf, type Subject } from '../problems/problem.js'
import type { Blueprint } from '../plan/blueprint.js'
import type { EventBus } from './lifecycle/events.js'
import type { Runtime } from './runtime/runtime.js'
import { OpenScope, type ScopeSet } from './scopes/open-scope.js'

export const ADD_ON_HOST = Symbol('runnerbean.addOnHost')

/** The parts of a container that it needs. */
interface Parts {
  readonly blueprint: Blueprint
  readonly runtime: Runtime
  readonly bus: EventBus
  readonly scopes: ScopeSet
  publish(event: EventType, payload: unknown): Promise<void>
}

export class AddOnHost {
  readonly #container: Parts
  /** The add-on's bean, which messages name for its work. */
  readonly #bean: Subject

  constructor(container: Parts, bean: Subject) {
    this.#container = container
    this.#bean = bean
  }

  /** Whether the application runs a command's `run`, and then closes. */
  get isJob(): boolean {
    return this.#container.blueprint.isJob
  }

  /** `app.lifecycle.stop-timeout`, in milliseconds. */
  get stopTimeout(): number {
    return this.#container.runtime.limits.stop.milliseconds
  }

  track<Result>(hook: string, work: () => Promise<Result>): Promise<Result> {
    const { calls, awaiters } = this.#container.runtime
    return calls.track(awaiters.begin(work), { call: callOf(this.#bean, hook), kind: 'work' })
  }

  /** Opens a scope whose signal lasts until the servers have drained, even if the start is cut short. */
  openForRequest(inputs: readonly ScopeValue[]): OpenScope {
    const { scopes, runtime } = this.#container
    return new OpenScope(scopes, this.#bean, inputs, runtime.workSignals)
  }

  /** Runs work inside the observers that enclose work, and tells how it has ended. It never rejects. */
  observe(hook: string, work: () => Promise<unknown>): Promise<StepEnd> {
    const { runtime } = this.#container
    return runtime.steps.enclose(this.#bean, hook, async () => runtime.call(this.#bean, hook, work))
  }

  /** Publishes an event only if a listener names it. A listener of `anyEvent` alone does not count. */
  async publishIfNamed<Payload>(event: EventType<Payload>, payload: Payload): Promise<void> {
    const isNamed = this.#container.bus.subscribersOf(event).some(({ node }) => node.descriptor.events.includes(event))
    if (isNamed) await this.#container.publish(event, payload)
  }
}

/** `undefined` if a test has put a fake in the place of `builtins.scopes`. */
export const hostOf = (scopes: Scopes & { readonly [ADD_ON_HOST]?: AddOnHost }): AddOnHost | undefined =>
  scopes[ADD_ON_HOST]

/**
 * Runs work that has no scope of its own. A close waits for it before it destroys any bean. If that wait runs out, the
 * report names `hook` and the bean that was given `scopes`.
 */
export const inFlight = <Result>(scopes: Scopes, hook: string, work: () => Promise<Result>): Promise<Result> =>
  hostOf(scopes)?.track(hook, work) ?? work()

/** Aborts the signal that a scope's beans were given. The scope stays open, and its work still decides its outcome. */
export function abortSignalOf(scope: object, reason: string): void {
  if (scope instanceof OpenScope) scope.abortSignal(reason)
}
