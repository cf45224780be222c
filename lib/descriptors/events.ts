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
  readonly kind: 'event'
  readonly name: string
  /** @internal Tells another copy of the package a lifecycle event from a user's event of the same name. */
  readonly isLifecycle?: boolean
  /** For the compiler only. */
  readonly '~payload': Payload
  /** For the compiler only. */
  readonly '~heard': Heard
}

/** Makes an event type: `event('orderPlaced').of<Order>()`. */
export function event(name: string): { of<Payload = void>(): EventType<Payload> } {
  checkName('event', name)
  return { of: () => seal({ kind: 'event', name, isLifecycle: false }) }
}

/** For a listener's `on`: every event. With `deps`, it hears those that come once the beans exist. */
export const anyEvent: EventType = /* @__PURE__ */ event('anyEvent').of()

/** The tools of a listener. */
export interface ListenerTools extends Tools {
  /** The type of the event that was published. */
  readonly event: EventType
}

/** A listener's descriptor. */
export interface Listener<Needs extends string = string> extends Wired<never, Needs> {
  readonly kind: 'listener'
  readonly name: string
  /** The first of its event types. */
  readonly on: EventType
  /** @internal */
  readonly events: readonly EventType[]
  readonly deps: Dependencies
  readonly order: number | undefined
  readonly when: readonly Condition[]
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

/** Describes a listener. One without `deps` hears everything from `lifecycle.starting` on. */
export function listener<
  Payload = never,
  D extends Dependencies = NoDependencies,
  Guards extends string = never,
  Listed extends EventType = never,
>(spec: {
  readonly name: string
  /** An event type, a list of them, or `anyEvent`. */
  readonly on: EventType<unknown, Payload> | readonly Listed[]
  readonly deps?: D
  /** The publisher waits for it, and receives its error. */
  readonly handle: (
    payload: NoInfer<Payload | Listed['~heard']>,
    deps: Injected<NoInfer<D>>,
    tools: ListenerTools,
  ) => unknown
  /** Lower first. Unset is last. */
  readonly order?: number
  readonly when?: When<Guards>
  /** Does not hold the publisher up. Its error is logged, and closing waits for it. */
  readonly background?: boolean
}): NoInfer<Listener<NeedsOf<D, Guards>> & Unchecked<D, Guards>> {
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
