import { anyEvent, type EventType, type Listener } from '../../descriptors/events.js'
import { EARLY_EVENTS, lifecycle } from '../../descriptors/lifecycle.js'
import type { Node } from '../../plan/node.js'
import { Fault, problemsOf, StartupError } from '../../problems/errors.js'
import { type Call, callOf, isNonEmpty, type Problem } from '../../problems/problem.js'
import { quote } from '../../problems/text.js'
import { type Builder, SINGLETON_BUILD } from '../building/builder.js'
import type { CallKind, Watch } from '../runtime/calls.js'
import { Cancellation } from '../runtime/cancellation.js'
import { type ScopeFamily, type Visit, visit } from '../scopes/current-scope.js'
import { awaitingLabels, beginCall, ownLabel } from '../runtime/stack-labels.js'
import { failuresSoFar, type Instance, type Purpose } from '../building/lifetime.js'
import { isBefore } from '../runtime/phase.js'
import type { Runtime } from '../runtime/runtime.js'
import { after, type Timer } from '../runtime/timers.js'
import { EventTools } from '../building/tools.js'

interface Published {
  readonly event: EventType
  readonly payload: unknown
  /** It does not retry a build that has failed since this count of `failuresSoFar`, as that could go on for ever. */
  readonly since: number
  /** A close has stopped waiting for its delivery, so no further listener may begin. */
  isGivenUp?: boolean
}

/** A listener, in the application that lists it. */
interface Subscriber {
  readonly node: Node<Listener>
  readonly bus: EventBus
}

/** A delivery in flight. It takes the name and the signal of the listener whose turn it is. */
type Delivery = { -readonly [Field in keyof Watch]: Watch[Field] } & { isGivenUp?: boolean }

/** The build of a listener's `deps`, which one without any does not have. */
type Beans = Pick<Instance, 'isUnderWay' | 'ended' | 'failure' | 'deps'> | undefined

const NO_DEPS = Object.freeze({})

const hears = ({ descriptor: { events } }: Node<Listener>, event: EventType): boolean =>
  events.includes(event) || events.includes(anyEvent)

const kindOf = (event: EventType): CallKind => (Object.values<unknown>(lifecycle).includes(event) ? 'work' : 'event')

const unbuilt = ({ name }: Node): string => `The listener ${quote(name)} could not be built`

/** Delivers an application's events to its listeners and then to those of its parents. */
export class EventBus {
  /** Sorted. */
  listeners: readonly Node<Listener>[] = []
  /** Set once there are beans. */
  builder: Builder | undefined = undefined
  scopes: ScopeFamily = {}
  /** Users' events, until the singletons exist. */
  private readonly queue: Published[] = []
  /** The events that come before any bean, for the listeners that conditions and initializers bring in later. */
  private readonly early: Published[] = []

  constructor(
    private readonly runtime: Runtime,
    private readonly parent: EventBus | undefined,
  ) {}

  subscribersOf(event: EventType): Subscriber[] {
    const own = this.listeners.filter((node) => hears(node, event)).map((node) => ({ node, bus: this }))
    return this.parent === undefined ? own : [...own, ...this.parent.subscribersOf(event)]
  }

  /** The listeners that the publisher awaits, one at a time. Background ones are set off as their turn comes. */
  private *awaited(published: Published, subscribers = this.subscribersOf(published.event)): Iterable<Subscriber> {
    for (const subscriber of subscribers) {
      if (subscriber.node.descriptor.background) subscriber.bus.hearInBackground(subscriber.node, published)
      else yield subscriber
    }
  }

  private record(event: EventType, payload: unknown, since = failuresSoFar()): Published {
    this.runtime.host.onPublish?.(event, payload)
    return { event, payload, since }
  }

  /** Begins to build a listener's beans. `isForeign` says that somebody else is building one of them. */
  private prepare(node: Node<Listener>, { since }: Published, purpose: Purpose): { beans: Beans; isForeign: boolean } {
    const { builder } = this
    if (builder === undefined || node.targets.length === 0) return { beans: undefined, isForeign: false }
    const existing = (each: Node): Instance | undefined => builder.existing(each, builder.singletons)
    const needed = builder.reach(node, (each) => existing(each) === undefined)
    const failed = needed
      .map((each) => (existing(each) ? undefined : builder.ownerOf(each).singletons.failures?.get(each)))
      .find((last) => last !== undefined && last.serial > since)
    if (failed) return { beans: { ...failed, isUnderWay: false, ended: async () => {}, deps: {} }, isForeign: false }
    // The listener's own build ends a tick after that of its last bean, and nothing can be waiting in between.
    const hasAllBeans = node.targets.every((each) => each.form === 'builtin' || existing(each)?.built)
    const isForeign = !hasAllBeans && needed.some((each) => existing(each)?.isUnderWay)
    return { beans: builder.obtain(node, builder.singletons, purpose), isForeign }
  }

  /** Why a listener's beans could not be built, unless a failed start says so. */
  private unreported(beans: Beans): readonly Problem[] {
    const failure = beans?.failure
    return failure instanceof Fault && !this.runtime.failures.includes(failure.problems[0]) ? failure.problems : []
  }

  /** A delivery that was given up while it waited for its beans leaves only the log to hear of their failure. */
  private abandon(node: Node<Listener>, beans: Beans): void {
    this.runtime.logProblems(unbuilt(node), this.unreported(beans))
  }

  /** Calls a listener, unless a failed start or a close has left it without its beans. */
  private handle(node: Node<Listener>, beans: Beans, { event, payload }: Published, tools: Cancellation): unknown {
    const { builder, runtime } = this
    const problems = this.unreported(beans)
    if (isNonEmpty(problems)) throw new StartupError(unbuilt(node), problems)
    const instance = builder?.existing(node, builder.singletons)
    if (beans === undefined || (instance === beans && builder!.isUsable(instance, builder!.singletons))) {
      return node.descriptor.handle(payload, beans?.deps ?? NO_DEPS, new EventTools(event, tools))
    }
    // The code of a close that went wrong can only come after the beans are gone.
    if (event === lifecycle.exitCode) return undefined
    const remedy = runtime.hasStarted ? ' Publish it from a stop hook or on closing.' : ''
    const cause = `The listener ${quote(node.name)} needs beans that its closing context lacks.`
    return runtime.host.log.warn(`${cause} It missed the event ${quote(event.name)}.${remedy}`)
  }

  /** Gives each call a signal of its own, made as it begins. */
  private async hear(
    node: Node<Listener>,
    beans: Beans,
    published: Published,
    parent: () => Cancellation,
    watch: Delivery,
  ): Promise<void> {
    if (beans?.isUnderWay) await beans.ended()
    // The close no longer waits for this delivery, and would destroy the listener's beans under it.
    if (watch.isGivenUp || published.isGivenUp) {
      this.abandon(node, beans)
      return this.runtime.host.log.warn(
        `The listener ${quote(node.name)} missed the event ${quote(published.event.name)}, as the close ran out of time.`,
      )
    }
    const tools = (watch.tools = new Cancellation(parent()))
    try {
      await this.handle(node, beans, published, tools)
    } finally {
      tools.release()
    }
  }

  private hearInBackground(node: Node<Listener>, published: Published): void {
    const signals = (): Cancellation => this.runtime.hookSignals
    this.inBackground(published.event, callOf(node, 'handle'), async (watch) => {
      await undefined
      return this.hear(node, this.prepare(node, published, 'singleton').beans, published, signals, watch)
    })
  }

  /** A close waits for it, and reports a timeout itself. */
  private inBackground(event: EventType, call: Call, work: (watch: Delivery) => Promise<unknown>): void {
    const { calls, host } = this.runtime
    const onProblem = (problem: Problem): void => {
      watch.isGivenUp = true
      if (problem._tag === 'HookFailed')
        this.runtime.logProblems(`An event was not handled (${quote(event.name)})`, [problem])
      stay?.end(problem)
    }
    const watch: Delivery = { call, kind: kindOf(event), onValue: () => stay?.end(), onProblem }
    const stay = this.visitScopes(watch)
    const begin = (): void => calls.watch(work(watch), watch)
    host.platform.outsideTransactions(() => (stay === undefined ? begin() : stay.run(begin)))
  }

  private visitScopes(watch: Delivery): Visit | undefined {
    return visit(this.scopes, () => ({ call: watch.call, label: (watch.label = ownLabel(watch.kind)) }))
  }

  /**
   * A user's event. A listener's error reaches the caller as it is.
   * @param publisher - A bean that is still being built does not wait, as a listener may be waiting for it.
   */
  publish(event: EventType, payload: unknown, publisher?: Instance): Promise<void> | void {
    const { runtime } = this
    if (isBefore(runtime.phase.name, 'starting')) return void this.queue.push({ event, payload, since: 0 })
    if (!publisher?.isUnderWay) return this.deliver(this.record(event, payload))
    const deliver = (): unknown => this.deliver(this.record(event, payload, publisher.built ? undefined : 0))
    this.inBackground(event, callOf(publisher.node, 'publish'), () => publisher.ended().then(deliver))
  }

  private deliver(published: Published): Promise<void> | undefined {
    const { runtime } = this
    const subscribers = this.subscribersOf(published.event)
    if (subscribers[0] === undefined) return undefined
    const onProblem = (problem: Problem): void => {
      published.isGivenUp = problem._tag !== 'HookFailed'
      // An error goes to the publisher, which decides what it means for its scope.
      stay?.end(published.isGivenUp ? problem : undefined)
    }
    const call = callOf(subscribers[0].node, 'handle')
    const watch: Delivery = { call, kind: kindOf(published.event), onValue: () => stay?.end(), onProblem }
    const stay = this.visitScopes(watch)
    // A start that is aborted waits for its runner first, which may be waiting for a listener.
    const signals = (): Cancellation => (runtime.hasStarted ? runtime.workSignals : runtime.hookSignals)
    const deliverInTurn = async (): Promise<void> => {
      for (const { node, bus } of this.awaited(published, subscribers)) {
        watch.call = callOf(node, 'handle')
        const { beans, isForeign } = bus.prepare(node, published, 'singleton')
        const hear = (delivery: Delivery): Promise<void> => bus.hear(node, beans, published, signals, delivery)
        if (isForeign && !(await this.canWaitFor(node, beans))) bus.inBackground(published.event, watch.call, hear)
        else await hear(watch)
      }
    }
    return runtime.calls.follow(beginCall(stay === undefined ? deliverInTurn : () => stay.run(deliverInTurn)), watch)
  }

  /**
   * Waits for a listener's beans that somebody else is building, unless that build may itself be awaiting the publisher.
   * A stack trace does not show every way to wait, so this has a limit.
   */
  private async canWaitFor({ name }: Node, beans: Beans): Promise<boolean> {
    const { stackLabels, limits, host } = this.runtime
    const labels = await awaitingLabels(stackLabels)
    if (labels?.some((label) => label.startsWith(SINGLETON_BUILD)) ?? true) return false
    let timer: Timer | undefined
    await Promise.race([beans?.ended(), new Promise((end) => (timer = after(limits.stop.milliseconds, () => end(0))))])
    clearTimeout(timer)
    if (!beans?.isUnderWay) return true
    const cause = `The beans of the listener ${quote(name)} were not built within ${limits.stop.name}`
    host.log.warn(`${cause}, so its publisher goes on without it. It hears the event once they are.`)
    return false
  }

  /** An event of start-up. Each listener is a step, so its failure is the start's. */
  async announce<Payload>(event: EventType<Payload>, payload: Payload): Promise<void> {
    this.runtime.throwIfClosing()
    const published = this.record(event, payload)
    if (EARLY_EVENTS.has(event)) this.early.push(published)
    await this.deliverAsSteps(published)
  }

  private async deliverAsSteps(published: Published, subscribers?: Subscriber[]): Promise<void> {
    for (const { node, bus } of this.awaited(published, subscribers)) {
      this.runtime.throwIfClosing()
      const { beans } = bus.prepare(node, published, bus === this ? 'startup' : 'singleton')
      if (beans?.isUnderWay) await beans.ended()
      try {
        await this.runtime.perform(node, 'handle', (tools) => bus.handle(node, beans, published, tools))
      } catch (caught) {
        if (!(caught instanceof Fault)) bus.abandon(node, beans)
        throw caught
      }
    }
  }

  /** Replaces the listeners, before there is any bean. Each newcomer first hears what it has missed. */
  async admit(listeners: readonly Node<Listener>[]): Promise<void> {
    const known = new Set(this.listeners.map(({ descriptor }) => descriptor))
    this.listeners = listeners
    for (const published of this.early) {
      const isNew = ({ node, bus }: Subscriber): boolean => bus === this && !known.has(node.descriptor)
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

  /** Says which queued events a failed start has cost their listeners. */
  dropQueue(): void {
    for (const event of new Set(this.queue.splice(0).map((queued) => queued.event))) {
      if (this.subscribersOf(event).length === 0) continue
      this.runtime.host.log.warn(
        `The event ${quote(event.name)} was not delivered to all its listeners, as start-up ended first.`,
      )
    }
  }

  /** An event of failing or closing. Each listener has a deadline, and its failure skips no other. */
  async announceToAll<Payload>(event: EventType<Payload>, payload: Payload): Promise<Problem[]> {
    const { runtime } = this
    const problems: Problem[] = []
    const published = this.record(event, payload)
    for (const { node, bus } of this.awaited(published)) {
      const { beans } = bus.prepare(node, published, 'singleton')
      const tools = new Cancellation()
      const handle = (): unknown =>
        tools.isCancelled ? bus.abandon(node, beans) : bus.handle(node, beans, published, tools)
      const hear = (): unknown => (beans?.isUnderWay ? beans.ended().then(handle) : handle())
      await runtime
        .attempt(node, 'handle', hear, { kind: 'stop', limit: runtime.limits.stop, tools })
        .catch((caught: unknown) => problems.push(...problemsOf(caught)))
    }
    return problems
  }
}
