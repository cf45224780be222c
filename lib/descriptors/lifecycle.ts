import type { StartupError } from '../problems/errors.js'
import type { Arguments } from './contracts/arguments.js'
import type { Context, Liveness, Readiness } from './contracts/context.js'
import type { Environment } from './contracts/environment.js'
import type { Plan } from './contracts/plan.js'
import type { EventType } from './events.js'
import { seal } from './fields.js'

/** The payload of events that come before the context exists. */
export interface EnvironmentEvent {
  /** The application's name. */
  readonly name: string
  /** The properties and profiles, as far as they are known. */
  readonly environment: Environment
  /** The parsed command line. */
  readonly args: Arguments
}

/** The payload of events about a context. A parent also hears its children's, so check `context`. */
export interface ContextEvent {
  /** The context that the event is about. */
  readonly context: Context
}

/** What the listeners of `started` and `ready` get. */
type TimedContextEvent = ContextEvent & {
  /** Milliseconds since start-up began. */
  readonly timeTaken: number
}

const lifecycleEvent = <Payload>(name: string): EventType<Payload> => seal({ kind: 'event', name, isLifecycle: true })

/** A program that publishes one of these itself need not say how long start-up took. */
const timed = (name: string): EventType<ContextEvent & { readonly timeTaken?: number }, TimedContextEvent> =>
  lifecycleEvent<TimedContextEvent>(name)

/**
 * The events of start-up and closing, for a listener's `on`.
 *
 * @example
 * ```ts
 * import { lifecycle, listener } from 'runnerbean'
 * export const alert = listener({ name: 'alert', on: lifecycle.failed, handle: ({ error }) => console.error(error) })
 * ```
 */
export const lifecycle = Object.freeze({
  /** First of all, before the arguments are parsed. `name` is the application's. */
  starting: lifecycleEvent<{ readonly name: string }>('starting'),
  /** Config files are loaded and the environment processors have run. */
  environmentPrepared: lifecycleEvent<EnvironmentEvent>('environmentPrepared'),
  /** The initializers have run. */
  contextInitialized: lifecycleEvent<EnvironmentEvent>('contextInitialized'),
  /** The `plan` is checked, and no application factory has run. */
  prepared: lifecycleEvent<EnvironmentEvent & { readonly plan: Plan }>('prepared'),
  /** Every eager singleton is built and started. */
  refreshed: lifecycleEvent<ContextEvent>('refreshed'),
  /** Follows `refreshed`, ahead of the runners. `timeTaken` is the milliseconds since start-up began. */
  started: timed('started'),
  /** The runners have finished. `timeTaken` is the milliseconds since start-up began. */
  ready: timed('ready'),
  /** Start-up failed with `error`, and is about to be rolled back. There is no `context` if it failed before `prepared`. */
  failed: lifecycleEvent<{ readonly error: StartupError; readonly context: Context | undefined }>('failed'),
  /** The context is closing, and all its beans are still alive. */
  closing: lifecycleEvent<ContextEvent>('closing'),
  /** Liveness or readiness changed to `state`. */
  availability: lifecycleEvent<ContextEvent & { readonly state: Liveness | Readiness }>('availability'),
  /** `main()` is going to exit with `code`, which is not 0. There is no `context` if start-up never made one. */
  exitCode: lifecycleEvent<{ readonly code: number; readonly context: Context | undefined }>('exitCode'),
  /** `context.start()` has resumed the running beans. */
  contextStarted: lifecycleEvent<ContextEvent>('contextStarted'),
  /** `context.stop()` has paused the running beans. */
  contextStopped: lifecycleEvent<ContextEvent>('contextStopped'),
})

/** Events that are published before any bean exists. */
export const EARLY_EVENTS: ReadonlySet<EventType> = new Set<EventType>([
  lifecycle.starting,
  lifecycle.environmentPrepared,
  lifecycle.contextInitialized,
  lifecycle.prepared,
])
