import { waitAtMost } from '../../async/timers.js'
import { anyEvent, type EventType, type Listener } from '../../descriptors/events.js'
import { EARLY_EVENTS, lifecycle } from '../../descriptors/lifecycle.js'
import type { Node } from '../../plan/node.js'
import { Fault, problemsOf } from '../../problems/errors.js'
import { type Call, callOf, type Problem } from '../../problems/problem.js'
import { quote } from '../../problems/text.js'
import { type Builder, SINGLETON_BUILD } from '../building/builder.js'
import type { Instance, Purpose } from '../building/lifetime.js'
import type { CallKind, Tracking } from '../runtime/calls.js'
import { Cancellation } from '../runtime/cancellation.js'
import { isBefore } from '../runtime/phase.js'
import type { Runtime } from '../runtime/runtime.js'
import { type ScopeFamily, type Visit, visitScopes } from '../scopes/current-scope.js'
import { Delivery, type Published } from './delivery.js'

/** A listener, with the bus of the application that lists it. */
interface Subscriber {
  readonly node: Node<Listener>
  readonly bus: EventBus
}

/** The one tracked call of a `publish`. It takes on the name and the signal of the listener whose turn it is. */
type Dispatch = { -readonly [Field in keyof Tracking]: Tracking[Field] } & { isGivenUp?: boolean }

const listensTo = ({ descriptor: { events } }: Node<Listener>, event: EventType): boolean =>
  events.includes(event) || events.includes(anyEvent)

const kindOf = (event: EventType): CallKind => (Object.values<unknown>(lifecycle).includes(event) ? 'work' : 'event')

/**
 * Delivers an application's events to its listeners and then to those of its parents. The three ways to publish share
 * one loop, `forEachListener`, and differ in what a listener's failure means:
 * - `publish`: it goes to the publisher;
 * - `announce`: it fails the start;
 * - `announceToAll`: it is collected, and the next listener is called.
 */
export class EventBus {
  /** Sorted by order. */
  listeners: readonly Node<Listener>[] = []
  /** Set once there are beans. */
  builder: Builder | undefined = undefined
  scopes: ScopeFamily = {}
  /** Users' events wait here until the singletons exist. */
  private readonly queue: Pick<Published, 'event' | 'payload'>[] = []
  /** The events that come before any bean, kept for the listeners that conditions and initializers bring in later. */
  private readonly early: Published[] = []

  constructor(
    private readonly runtime: Runtime,
    private readonly parent: EventBus | undefined,
  ) {}

  subscribersOf(event: EventType): Subscriber[] {
    const own = this.listeners.filter((node) => listensTo(node, event)).map((node) => ({ node, bus: this }))
    return this.parent === undefined ? own : [...own, ...this.parent.subscribersOf(event)]
  }

  /** Awaits the listeners one at a time. A background listener is only set off when its turn comes. */
  private async forEachListener(
    published: Published,
    subscribers: readonly Subscriber[],
    deliver: (subscriber: Subscriber) => Promise<unknown>,
  ): Promise<void> {
    for (const subscriber of subscribers) {
      if (subscriber.node.descriptor.background) subscriber.bus.deliverInBackground(subscriber.node, published)
      else await deliver(subscriber)
    }
  }

  private record(event: EventType, payload: unknown, failedBuilds = this.runtime.root.failedBuilds): Published {
    this.runtime.host.onPublish?.(event, payload)
    return { event, payload, failedBuilds }
  }

  private deliveryTo(node: Node<Listener>, published: Published, purpose: Purpose = 'singleton'): Delivery {
    return new Delivery(node, published, this.runtime, this.builder, purpose)
  }

  /**
   * Publishes a user's event. A listener's error reaches the caller as it is.
   * @param publisher - A bean that is still being built does not wait for the listeners, as they may need that bean.
   */
  publish(event: EventType, payload: unknown, publisher?: Instance): Promise<void> | void {
    if (isBefore(this.runtime.phase.name, 'starting')) return void this.queue.push({ event, payload })
    if (!publisher?.isUnderWay) return this.dispatch(this.record(event, payload))
    // If the publisher's build fails, its event must retry no failed build, that one included.
    const dispatch = (): unknown => this.dispatch(this.record(event, payload, publisher.built ? undefined : 0))
    this.trackInBackground(event, callOf(publisher.node, 'publish'), () => publisher.ended().then(dispatch))
  }

  private dispatch(published: Published): Promise<void> | undefined {
    const { runtime } = this
    const subscribers = this.subscribersOf(published.event)
    if (subscribers[0] === undefined) return undefined
    const onProblem = (problem: Problem): void => {
      published.isGivenUp = problem._tag !== 'HookFailed'
      // An error goes to the publisher, which decides what it means for its scope.
      visit?.end(published.isGivenUp ? problem : undefined)
    }
    const call = callOf(subscribers[0].node, 'handle')
    const dispatch: Dispatch = { call, kind: kindOf(published.event), onValue: () => visit?.end(), onProblem }
    const visit = this.visitScopes(dispatch)
    const deliver = ({ node, bus }: Subscriber): Promise<void> => {
      dispatch.call = callOf(node, 'handle')
      const delivery = bus.deliveryTo(node, published)
      // An aborted start waits for its runner, which may be waiting for this listener, so the signal must abort early.
      const signals = (): Cancellation => (runtime.hasStarted ? runtime.workSignals : runtime.hookSignals)
      if (!delivery.joinsAnotherBuild) return bus.deliver(delivery, dispatch, signals)
      return this.deliverAfterAnotherBuild(bus, delivery, dispatch, signals)
    }
    const deliverAll = (): Promise<void> => this.forEachListener(published, subscribers, deliver)
    const delivering = runtime.awaiters.begin(visit === undefined ? deliverAll : () => visit.run(deliverAll))
    return runtime.calls.track(delivering, dispatch)
  }

  /** @param signals - Gives the parent of the listener's signal, at the moment that the listener is called. */
  private async deliver(delivery: Delivery, dispatch: Dispatch, signals: () => Cancellation): Promise<void> {
    const { runtime } = this
    const { listener, published, building } = delivery
    if (building !== undefined) await building
    // The close no longer waits for this delivery, and would destroy the listener's beans under it.
    if (dispatch.isGivenUp || published.isGivenUp) {
      delivery.abandon()
      const missed = `The listener ${quote(listener.name)} missed the event ${quote(published.event.name)}`
      return runtime.host.log.warn(`${missed}, as the close ran out of time.`)
    }
    const tools = (dispatch.tools = new Cancellation(signals()))
    try {
      runtime.ignoreResult(listener, 'handle', await runtime.call(listener, 'handle', () => delivery.call(tools)))
    } finally {
      tools.release()
    }
  }

  /**
   * Somebody else's build of the listener's beans may itself be awaiting the publisher. If so, the listener gets the
   * event in the background. Not every such wait can be seen, so the publisher waits only up to `stop-timeout`.
   */
  private async deliverAfterAnotherBuild(
    bus: EventBus,
    delivery: Delivery,
    dispatch: Dispatch,
    signals: () => Cancellation,
  ): Promise<void> {
    const { awaiters, limits, host } = this.runtime
    const labels = await awaiters.find()
    if (labels !== undefined && !labels.some((label) => label.startsWith(SINGLETON_BUILD))) {
      await waitAtMost(limits.stop.milliseconds, delivery.building)
      if (delivery.building === undefined) return await bus.deliver(delivery, dispatch, signals)
      const cause = `The beans of the listener ${quote(delivery.listener.name)} were not built within ${limits.stop.name}`
      host.log.warn(`${cause}, so its publisher goes on without it. It hears the event once they are.`)
    }
    bus.trackInBackground(delivery.published.event, dispatch.call, (own) => bus.deliver(delivery, own, signals))
  }

  private deliverInBackground(node: Node<Listener>, published: Published): void {
    this.trackInBackground(published.event, callOf(node, 'handle'), async (dispatch) => {
      // Wait one tick, so that none of the listener's code runs inside the call of `publish`.
      await undefined
      return this.deliver(this.deliveryTo(node, published), dispatch, () => this.runtime.hookSignals)
    })
  }

  /** Runs work outside the publisher's transactions, and logs its error. A close waits for it, and reports a timeout. */
  private trackInBackground(event: EventType, call: Call, work: (dispatch: Dispatch) => Promise<unknown>): void {
    const { runtime } = this
    const onProblem = (problem: Problem): void => {
      dispatch.isGivenUp = true
      if (problem._tag === 'HookFailed')
        runtime.logProblems(`An event was not handled (${quote(event.name)})`, [problem])
      visit?.end(problem)
    }
    const dispatch: Dispatch = { call, kind: kindOf(event), onValue: () => visit?.end(), onProblem }
    const visit = this.visitScopes(dispatch)
    const begin = (): void => runtime.calls.watch(work(dispatch), dispatch)
    runtime.host.platform.outsideTransactions(() => (visit === undefined ? begin() : visit.run(begin)))
  }

  /** Inside a scope the listeners may become a task of it, and a task needs a unique label. */
  private visitScopes(dispatch: Dispatch): Visit | undefined {
    return visitScopes(this.scopes, () => {
      dispatch.label = this.runtime.awaiters.uniqueLabel(dispatch.kind)
      return { call: dispatch.call, label: dispatch.label }
    })
  }

  /** Publishes an event of start-up. Each listener is a step, so its failure is the start's. */
  async announce<Payload>(event: EventType<Payload>, payload: Payload): Promise<void> {
    this.runtime.throwIfClosing()
    const published = this.record(event, payload)
    if (EARLY_EVENTS.has(event)) this.early.push(published)
    await this.deliverAsSteps(published, this.subscribersOf(event))
  }

  private deliverAsSteps(published: Published, subscribers: readonly Subscriber[]): Promise<void> {
    return this.forEachListener(published, subscribers, async ({ node, bus }) => {
      this.runtime.throwIfClosing()
      const delivery = bus.deliveryTo(node, published, bus === this ? 'startup' : 'singleton')
      if (delivery.building !== undefined) await delivery.building
      try {
        await this.runtime.perform(node, 'handle', (tools) => delivery.call(tools))
      } catch (caught) {
        // Anything but a `Fault` means that start-up was interrupted before the listener was called.
        if (!(caught instanceof Fault)) delivery.abandon()
        throw caught
      }
    })
  }

  /** Replaces the listeners, before there is any bean. Each new one first gets the events that it has missed. */
  async admit(listeners: readonly Node<Listener>[]): Promise<void> {
    const known = new Set(this.listeners.map(({ descriptor }) => descriptor))
    const isNew = ({ node, bus }: Subscriber): boolean => bus === this && !known.has(node.descriptor)
    this.listeners = listeners
    for (const published of this.early) {
      await this.deliverAsSteps(published, this.subscribersOf(published.event).filter(isNew))
    }
  }

  /** Delivers the events that were published while the singletons were built. */
  async flush(): Promise<void> {
    while (this.queue.length > 0 && !this.runtime.isClosing) {
      const { event, payload } = this.queue[0]!
      await this.announce(event, payload)
      this.queue.shift()
    }
  }

  /** Empties the queue after a failed start, with a warning for each event that had listeners. */
  dropQueue(): void {
    for (const event of new Set(this.queue.splice(0).map((queued) => queued.event))) {
      const warning = `The event ${quote(event.name)} was not delivered to all its listeners, as start-up ended first.`
      if (this.subscribersOf(event).length > 0) this.runtime.host.log.warn(warning)
    }
  }

  /** Publishes an event of failing or closing. Each listener has `stop-timeout`, and its failure skips no other. */
  async announceToAll<Payload>(event: EventType<Payload>, payload: Payload): Promise<Problem[]> {
    const { runtime } = this
    const problems: Problem[] = []
    const published = this.record(event, payload)
    await this.forEachListener(published, this.subscribersOf(event), ({ node, bus }) => {
      const delivery = bus.deliveryTo(node, published)
      const tools = new Cancellation()
      const call = (): unknown => (tools.isCancelled ? delivery.abandon() : delivery.call(tools))
      const callOnceBuilt = (): unknown => delivery.building?.then(call) ?? call()
      return runtime
        .attempt(node, 'handle', callOnceBuilt, { kind: 'stop', limit: runtime.limits.stop, tools })
        .catch((caught: unknown) => problems.push(...problemsOf(caught)))
    })
    return problems
  }
}
