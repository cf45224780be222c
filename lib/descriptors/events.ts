import type { Tools } from './contracts/tools.js'
import { type Condition, listConditions, someConditions, type When } from './conditions.js'
import {
  aBoolean,
  aFunction,
  aName,
  aNumber,
  aListOf,
  mismatch,
  refuse,
  rule,
  checkName,
  fieldChecker,
  isKind,
  required,
  seal,
} from './fields.js'
import { copyDependencies, type Dependencies, type Injected, someDependencies } from './keys.js'
import type { NeedsOf, NoDependencies, Unchecked, Wired } from './wiring.js'

/** A kind of event. Like keys, event types match by identity. `Heard` is the payload with what runnerbean adds to it. */
export interface EventType<Payload = unknown, Heard = Payload> {
  /** Tells it from other descriptors. */
  readonly kind: 'event'
  /** What messages call it. */
  readonly name: string
  /** @internal Tells another copy of the package a lifecycle event from a user's event of the same name. */
  readonly isLifecycle?: boolean
  /** For the compiler only. */
  readonly '~payload': Payload
  /** For the compiler only. */
  readonly '~heard': Heard
}

/**
 * Makes an event type. A bean publishes it through `builtins.events`.
 *
 * @example
 * ```ts
 * import { type Context, event } from 'runnerbean'
 * declare const context: Context
 * const orderPlaced = event('orderPlaced').of<{ id: number }>()
 * await context.publish(orderPlaced, { id: 7 })
 * ```
 */
export function event(name: string): { of<Payload = void>(): EventType<Payload> } {
  checkName('event', name)
  return { of: () => seal({ kind: 'event', name, isLifecycle: false }) }
}

/** For a listener's `on`: every event. With `deps`, it hears those that come once the beans exist. */
export const anyEvent: EventType = event('anyEvent').of()

/** The tools of a listener. */
export interface ListenerTools extends Tools {
  /** The type of the event that was published. */
  readonly event: EventType
}

/** A listener's descriptor. */
export interface Listener<Needs extends string = string> extends Wired<never, Needs> {
  /** Tells it from other descriptors. */
  readonly kind: 'listener'
  /** What messages call it. */
  readonly name: string
  /** The first of its event types. */
  readonly on: EventType
  /** @internal */
  readonly events: readonly EventType[]
  /** The keys of the beans that it receives. */
  readonly deps: Dependencies
  /** Lower first. Unset is last. */
  readonly order: number | undefined
  /** The conditions that must all hold for it to be included. */
  readonly when: readonly Condition[]
  /** Whether the publisher goes on without waiting for it. */
  readonly background: boolean
  /** @internal */
  readonly handle: (payload: unknown, deps: object, tools: ListenerTools) => unknown
}

const isEventType = (value: unknown): boolean => isKind(value, 'event')
const eventTypes = aListOf('an event type', isEventType)

const checkFields = fieldChecker('listener', {
  name: aName,
  on: required(
    rule(
      'an event type',
      (value) => isEventType(value) || eventTypes.accepts(value),
      (field, value) => eventTypes.explain?.(field, value) ?? mismatch(field, 'an event type', value),
    ),
  ),
  handle: required(aFunction),
  deps: someDependencies,
  order: aNumber,
  when: someConditions,
  background: aBoolean,
})

/** The fields of `listener`. `Result` is what `handle` must return, which in `runnerbean/fp` is a program. */
export interface ListenerSpec<
  Payload,
  D extends Dependencies,
  Guards extends string,
  Listed extends EventType,
  Result,
> {
  /** What messages call it. */
  readonly name: string
  /** An event type, a list of them, or `anyEvent`. */
  readonly on: EventType<unknown, Payload> | readonly Listed[]
  /** The beans that `handle` receives. A listener of an event up to `lifecycle.prepared` can have none. */
  readonly deps?: D
  /** The publisher waits for it, and receives its error. */
  readonly handle: (
    payload: NoInfer<Payload | Listed['~heard']>,
    deps: Injected<NoInfer<D>>,
    tools: ListenerTools,
  ) => Result
  /** Lower first. Unset is last. */
  readonly order?: number
  /** It is left out unless these conditions hold. */
  readonly when?: When<Guards>
  /** Does not hold the publisher up. Its error is logged, and closing waits for it. */
  readonly background?: boolean
}

/**
 * Describes a listener. One without `deps` hears everything from `lifecycle.starting` on. If `handle` returns an fp-ts
 * program, use the `listener` of `runnerbean/fp`.
 *
 * @example
 * ```ts
 * import { defineModule, lifecycle, listener } from 'runnerbean'
 * const timer = listener({ name: 'timer', on: lifecycle.ready, handle: ({ timeTaken }) => console.log(timeTaken) })
 * export const timing = defineModule({ name: 'timing', listeners: [timer] })
 * ```
 */
export function listener<
  Payload = never,
  D extends Dependencies = NoDependencies,
  Guards extends string = never,
  Listed extends EventType = never,
>(
  spec: ListenerSpec<Payload, D, Guards, Listed, unknown>,
): NoInfer<Listener<NeedsOf<D, Guards>> & Unchecked<D, Guards>> {
  checkFields(spec)
  const events = [spec.on].flat()
  if (events.length === 0) refuse('listener', spec.name, 'on is an empty list. Name at least one event type.')
  return seal({
    kind: 'listener',
    name: spec.name,
    on: events[0],
    events,
    deps: copyDependencies(spec.deps),
    order: spec.order,
    when: listConditions(spec.when),
    background: spec.background ?? false,
    handle: spec.handle,
  })
}
