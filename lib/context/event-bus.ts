import type { Tools } from '../descriptors/contracts/tools.js'
import type { EventType, Listener } from '../descriptors/events.js'
import { addTo } from '../plan/groups.js'
import type { Node } from '../plan/node.js'
import { Fault, problemsOf } from '../problems/errors.js'
import { type Call, callOf, type Problem } from '../problems/problem.js'
import { attempt, isThenable } from './calls.js'
import { Cancellation } from './cancellation.js'
import { type Keeper, logProblems, Unavailable } from './lifetime.js'
import { Steps } from './steps.js'

export interface Subscriber {
  readonly node: Node<Listener>
  /** Its `deps` object, wrapped because a dependency may be named `then`. */
  readonly prepare: () => { readonly deps: object } | Promise<{ readonly deps: object }>
  /** Whether it needs a bean that someone else is still building. */
  readonly awaitsBuild?: () => boolean
}

/** Calls one listener for a publisher, and decides what its failure means. */
export type Delivery = (call: Call, hear: (tools: Tools) => unknown) => unknown

/** Delivers a context's events to its listeners and then to those of its parents. */
export class EventBus {
  /** Background listeners and put-off events, which a close waits for. */
  readonly background = new Steps()
  private subscribers = new Map<EventType, Subscriber[]>()
  /** Holds users' events until the singletons exist. */
  private queue: [EventType, unknown][] | undefined = []

  constructor(
    private readonly keeper: Keeper & { readonly cancellation: Cancellation },
    private readonly parent: EventBus | undefined,
    private readonly onPublish?: (event: EventType, payload: unknown) => void,
  ) {}

  /** Replaces the subscribers. They must be sorted. */
  subscribe(subscribers: readonly Subscriber[]): void {
    this.subscribers = new Map()
    for (const subscriber of subscribers) {
      const { on } = subscriber.node.descriptor
      addTo(this.subscribers, on, subscriber)
    }
  }

  /** Gives a promise only if someone listens. */
  deliver<Payload>(event: EventType<Payload>, payload: Payload, delivery: Delivery): Promise<void> | undefined {
    this.onPublish?.(event, payload)
    return this.hasAudience(event) ? this.deliverUpwards(event, payload, delivery) : undefined
  }

  private hasAudience(event: EventType): boolean {
    return this.subscribers.has(event) || this.parent?.hasAudience(event) === true
  }

  private async deliverUpwards(event: EventType, payload: unknown, delivery: Delivery): Promise<void> {
    for (const subscriber of this.subscribers.get(event) ?? []) await this.notify(subscriber, payload, delivery)
    await this.parent?.deliverUpwards(event, payload, delivery)
  }

  notify({ node, prepare }: Subscriber, payload: unknown, delivery: Delivery): unknown {
    const call = callOf(node, 'handle')
    const hear = (tools: Tools): unknown => {
      const prepared = prepare()
      const handle = ({ deps }: { readonly deps: object }): unknown =>
        node.descriptor.handle(payload, deps, tools as never)
      return isThenable(prepared) ? prepared.then(handle) : handle(prepared)
    }
    if (!node.descriptor.background) return delivery(call, hear)
    const tools = new Cancellation(this.keeper.cancellation)
    const work = Promise.resolve(tools).then(hear)
    return this.inBackground(
      call,
      work.finally(() => tools.release()),
    )
  }

  inBackground(call: Call, work: Promise<unknown>): void {
    this.background.watch(work, { call }, ({ problems }) =>
      logProblems(this.keeper.logger, 'An event was not handled', problems),
    )
  }

  get isQueueing(): boolean {
    return this.queue !== undefined
  }

  /** A user's event. A listener's error reaches the caller as it is. */
  async publish(event: EventType, payload: unknown): Promise<void> {
    if (this.queue !== undefined) this.queue.push([event, payload])
    else await this.deliver(event, payload, (_, hear) => this.hearIfAlive(hear))
  }

  /** A close goes on destroying beans while destroy hooks publish, and that must not fail the publisher. */
  private async hearIfAlive(hear: (tools: Tools) => unknown): Promise<void> {
    try {
      await hear(this.keeper.cancellation)
    } catch (error) {
      if (!(error instanceof ListenerUnavailable)) throw error
      this.keeper.logger.warn(`${error.message} It missed an event: publish that from a stop hook or on closing.`)
    }
  }

  /** The first listener of an event that needs a bean which is still being built. */
  blockedListener(event: EventType): Node | undefined {
    const blocked = this.subscribers.get(event)?.find(({ awaitsBuild }) => awaitsBuild?.())
    return blocked?.node ?? this.parent?.blockedListener(event)
  }

  /** Delivers the queued events in order, and queues no more. */
  async flush(delivery: Delivery): Promise<void> {
    const queued = this.queue ?? []
    this.queue = undefined
    for (const [event, payload] of queued) await this.deliver(event, payload, delivery)
  }

  /** For the events of failing and closing: each listener has a deadline, and its failure skips no other. */
  async deliverToAll<Payload>(event: EventType<Payload>, payload: Payload): Promise<Problem[]> {
    const problems: Problem[] = []
    await this.deliver(event, payload, async (call, hear) => {
      const tools = new Cancellation()
      try {
        await attempt(() => hear(tools), { call, tools, limit: this.keeper.patience.stop })
      } catch (caught) {
        if (!lacksBeans(caught)) problems.push(...problemsOf(caught))
      }
    })
    return problems
  }
}

/** Thrown for a listener whose dependencies a failed start never built, or a close has destroyed. */
export class ListenerUnavailable extends Unavailable {}

function lacksBeans(caught: unknown): boolean {
  const [problem] = caught instanceof Fault ? caught.problems : []
  return problem?._tag === 'HookFailed' && problem.cause instanceof ListenerUnavailable
}
