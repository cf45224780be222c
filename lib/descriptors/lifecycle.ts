import type { StartupError } from '../problems/errors.js'
import type { Arguments } from './contracts/arguments.js'
import type { Context, Liveness, Readiness } from './contracts/context.js'
import type { Environment } from './contracts/environment.js'
import type { Plan } from './contracts/plan.js'
import { event, type EventType } from './events.js'

/** The payload of events that come before the context exists. */
export interface EnvironmentEvent {
  /** The application's name. */
  readonly name: string
  readonly environment: Environment
  readonly args: Arguments
}

/** The payload of events about a context. A parent also hears its children's, so check `context`. */
export interface ContextEvent {
  readonly context: Context
}

/** What the listeners of `started` and `ready` get. */
type TimedContextEvent = ContextEvent & {
  /** Milliseconds since start-up began. */
  readonly timeTaken: number
}

/** A program that publishes one of these itself need not say how long start-up took. */
const timed = (name: string): EventType<ContextEvent & { readonly timeTaken?: number }, TimedContextEvent> =>
  event(name).of<TimedContextEvent>()

/** The events of start-up and closing. */
export const lifecycle = Object.freeze({
  /** First of all, before the arguments are parsed. */
  starting: event('starting').of<{ readonly name: string }>(),
  /** Config files are loaded and the environment processors have run. */
  environmentPrepared: event('environmentPrepared').of<EnvironmentEvent>(),
  /** The initializers have run. */
  contextInitialized: event('contextInitialized').of<EnvironmentEvent>(),
  /** The plan is checked, and no application factory has run. */
  prepared: event('prepared').of<EnvironmentEvent & { readonly plan: Plan }>(),
  /** Every eager singleton is built and started. */
  refreshed: event('refreshed').of<ContextEvent>(),
  /** Follows `refreshed`, ahead of the runners. */
  started: timed('started'),
  /** The runners have finished. */
  ready: timed('ready'),
  /** Start-up failed, and is about to be rolled back. There is no context if it failed before `prepared`. */
  failed: event('failed').of<{ readonly error: StartupError; readonly context: Context | undefined }>(),
  /** The context is closing, and all its beans are still alive. */
  closing: event('closing').of<ContextEvent>(),
  /** Liveness or readiness changed to `state`. */
  availability: event('availability').of<ContextEvent & { readonly state: Liveness | Readiness }>(),
  /** `main()` is going to exit with this code, which is not 0. */
  exitCode: event('exitCode').of<{ readonly code: number; readonly context: Context | undefined }>(),
  /** `context.start()` has resumed the running beans. */
  contextStarted: event('contextStarted').of<ContextEvent>(),
  /** `context.stop()` has paused the running beans. */
  contextStopped: event('contextStopped').of<ContextEvent>(),
})

/** Events that are published before any bean exists. */
export const EARLY_EVENTS: ReadonlySet<EventType> = new Set<EventType>([
  lifecycle.starting,
  lifecycle.environmentPrepared,
  lifecycle.contextInitialized,
  lifecycle.prepared,
])
