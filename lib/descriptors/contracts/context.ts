/// <reference lib="esnext.disposable" preserve="true" />
import type { EventType } from '../events.js'
import type { Key } from '../keys.js'
import type { ScopeValue } from '../values.js'
import type { Choose } from '../wiring.js'
import type { Arguments } from './arguments.js'
import type { Environment } from './environment.js'
import type { Plan } from './plan.js'
import type { Outcome } from './tools.js'

/** Publishes events. */
export interface Events {
  /**
   * Awaits the listeners one at a time, by order, and then the parent context's. A listener's error rejects it and
   * skips the rest. While the singletons are being built the event is queued, and this resolves at once.
   */
  publish<Payload>(
    event: EventType<Payload>,
    ...payload: undefined extends Payload ? [payload?: NoInfer<Payload>] : [payload: NoInfer<Payload>]
  ): Promise<void>
}

/** Whether the application works, or needs a restart. */
export type Liveness = 'live' | 'broken'

/** Whether the application wants traffic. */
export type Readiness = 'accepting' | 'refusing'

/** The states that liveness and readiness probes report. */
export interface Availability {
  /** `'live'` from `started` on. */
  readonly liveness: Liveness
  /** `'accepting'` from `ready` until closing begins. */
  readonly readiness: Readiness
  /** Resolves when the context first accepts traffic, and never if it closes first. Only a fake may lack it. */
  readonly accepted?: Promise<void>
  /** Changes one of the two at once, and publishes `lifecycle.availability`. A closing context stays `'refusing'`. */
  set(state: Liveness | Readiness): Promise<void>
}

/** Asks the application to close, and returns at once. Under `main()` the code, 0 by default, is the exit code. */
export type Shutdown = (code?: number) => void

/** Looks beans up. `Names` are the keys that the compiler knows to be there. */
export interface Resolver<Names extends string = string> {
  /** The bean, now; built first if it is lazy, scoped or a prototype. Throws if it would have to wait. */
  get<T>(key: Key<T, Names>): T
  /**
   * The bean, once it is built. Concurrent callers share one build, and a failed one can be tried again. No promise can
   * hold a value that has a `then`, so use `get` for such a constant.
   */
  resolve<T>(key: Key<T, Names>): Promise<T>
}

/** Holds one instance of each scoped bean that is asked for, such as for one request. */
export interface Scope<Names extends string = string> extends Resolver<Names>, AsyncDisposable {
  /**
   * Waits for the scope's tasks, other than one that awaits this call, and then destroys its beans in reverse. Calls
   * share one run. It rejects with a `ShutdownError` if a hook failed, and also if a clean-up has read a bad outcome.
   * @param outcome - What their clean-ups are told. `aborted` also aborts their signal at once, and waits for the
   * tasks only up to `stop-timeout`.
   */
  close(outcome?: Outcome): Promise<void>
  /** The same as a callback, as in `work.then(scope.close)`. An argument that is no outcome is ignored. */
  close(...ignored: unknown[]): Promise<void>
}

/** Opens scopes. */
export interface Scopes<Names extends string = string> {
  /** Opens a scope for you to close; `withScope` is the usual way. If the context closes first, the scope is aborted. */
  openScope(...inputs: readonly ScopeValue<Names>[]): Scope<Names>
  /** Runs `work` in a new scope and closes it. If both fail, it rejects with an `AggregateError` of the two. */
  withScope<Result>(
    inputs: readonly ScopeValue<Names>[],
    work: (scope: Scope<Names>) => Result | PromiseLike<Result>,
  ): Promise<Result>
}

/** A scope that runnerbean has opened, and so can keep open for its work. A fake need only be a `Scope`. */
export interface ManagedScope<Names extends string = string> extends Scope<Names> {
  /** Runs a function as a task, which a close waits for. `current` finds the scope in it, and its error fails the scope. */
  run<Result>(work: () => Result): Result
  /** Keeps the scope's beans alive until a promise settles. If it rejects, the outcome is `failed` and so is `close`. */
  waitUntil(promise: PromiseLike<unknown>): void
}

/**
 * A `ManagedScope` to a caller, for whom `Real` is `never`. While the compiler compares a fake's method with the real one,
 * `Real` is generic, or `any` if the method has two signatures, and a plain `Scope` will do. This is `Choose` written
 * out, which a user's declaration file could not name.
 */
type Opened<Real, Names extends string> = ([Real] extends [never]
  ? { is: ManagedScope<Names> }
  : { is: Scope<Names> | Real })['is']

/** The `Scopes` of a context. Leave the type parameter `Real` out. */
export interface ManagedScopes<Names extends string = string> extends Scopes<Names> {
  /** Opens a scope for you to close; `withScope` is the usual way. If the context closes first, the scope is aborted. */
  openScope<Real extends never = never>(...inputs: readonly ScopeValue<Names>[]): Opened<Real, Names>
  /** The same. With a second signature, `flow(context.openScope, …)` does not carry `Real` along. */
  openScope<Real extends never = never>(...inputs: readonly ScopeValue<Names>[]): Opened<Real, Names>
  /** Runs `work` in a new scope and closes it. If both fail, it rejects with an `AggregateError` of the two. */
  withScope<Result, Real extends never = never>(
    inputs: readonly ScopeValue<Names>[],
    work: (scope: Opened<Real, Names>) => Result | PromiseLike<Result>,
  ): Promise<Result>
}

/** What a test may put in the place of a value. A fake of the scopes need not open managed ones. */
export type StandIn<T> = Choose<[T, keyof T], [ManagedScopes, keyof Scopes], Scopes, T>

/** How long one piece of start-up took. Times are in milliseconds since start-up began. */
export interface Timing {
  /** The bean or runner. */
  readonly name: string
  /** A singleton's factory, `init` and post processors; its `start` hook; or a runner. */
  readonly kind: 'bean' | 'start' | 'runner'
  /** When it began. */
  readonly start: number
  /** How long it took. */
  readonly duration: number
  /** Marks the step that a failed start ended on. */
  readonly failed?: true
}

type Has<Names> = Choose<string, Names, Asking['has'], Learning['has']>

/** The `has` of a plain `Context`, which takes any key already. Unlike a type guard, any function can fake it. */
interface Asking {
  has(key: Key): boolean
}

interface Learning {
  /** `~before` makes each guard a new type, or the context would be `never` where a repeated check is false. */
  has<Self, Name extends string>(this: Self, key: Key<unknown, Name>): this is Resolver<Name> & { '~before': Self }
}

/** A running application. Write plain `Context` to pass one around. */
export interface Context<Names extends string = string>
  extends Resolver<Names>, ManagedScopes<Names>, Events, AsyncDisposable {
  /** `app.application.name`, or else the name of the application or module. */
  readonly name: string
  /** The name; for a child, its parent's id and a serial number. */
  readonly id: string
  /** Its properties and profiles. */
  readonly environment: Environment
  /** The parsed command line. */
  readonly args: Arguments
  /** Its liveness and readiness. */
  readonly availability: Availability
  /** The plan that it carries out: its beans, runners and listeners, checked and in order. */
  readonly plan: Plan
  /** The singletons, start hooks and runners that have finished, by starting time. */
  readonly timings: readonly Timing[]
  /** Every provider of a token, by order. Throws if it would have to wait. */
  all<T>(token: Key<T>): T[]
  /** Whether this context or a parent provides the key. Builds nothing. Where it is true, `get` takes the key. */
  has: Has<Names>
  /** Runs the `start` hooks of the beans that are not running, and publishes `contextStarted`. */
  start(): Promise<void>
  /** Runs the `stop` hooks and publishes `contextStopped`. The beans stay alive. */
  stop(): Promise<void>
  /**
   * Runs the `stop` hooks, waits for the work in flight, and destroys every bean. Calls share one shutdown, which rejects
   * with a `ShutdownError` if a hook failed. From inside a bean, listener or runner, use `builtins.shutdown` instead.
   */
  close(): Promise<void>
}
