import type { EventType, Listener } from '../../descriptors/events.js'
import { lifecycle } from '../../descriptors/lifecycle.js'
import type { Node } from '../../plan/node.js'
import { Fault, StartupError } from '../../problems/errors.js'
import { isNonEmpty, type Problem } from '../../problems/problem.js'
import { quote } from '../../problems/text.js'
import type { Builder } from '../building/builder.js'
import { NO_DEPS } from '../building/deps-object.js'
import type { Instance, Purpose } from '../building/lifetime.js'
import { EventTools } from '../building/tools.js'
import type { Cancellation } from '../runtime/cancellation.js'
import type { Runtime } from '../runtime/runtime.js'

export interface Published {
  readonly event: EventType
  readonly payload: unknown
  /**
   * The count of failed builds at that moment. A bean that has failed since is not built again for this event, as a
   * factory that publishes and then fails would be retried for ever.
   */
  readonly failedBuilds: number
  /** A close has stopped waiting for the publisher, so no further listener may begin. */
  isGivenUp?: boolean
}

/** One event on its way to one listener. Making it begins to build the listener's beans. */
export class Delivery {
  /** Whether one of those beans was already being built, for somebody else. */
  readonly joinsAnotherBuild: boolean = false
  /** The build of the listener's `deps`, if it has any. */
  private readonly build: Instance | undefined
  private readonly earlierFailure: object | undefined

  /** The runtime and the builder are those of the application that lists the listener. */
  constructor(
    readonly listener: Node<Listener>,
    readonly published: Published,
    private readonly runtime: Runtime,
    private readonly builder: Builder | undefined,
    purpose: Purpose,
  ) {
    if (builder === undefined || listener.targets.length === 0) return
    const existing = (node: Node): Instance | undefined => builder.existing(node, builder.singletons)
    const needed = builder.reach(listener, (node) => existing(node) === undefined)
    this.earlierFailure = needed
      .map((node) => (existing(node) ? undefined : builder.ownerOf(node).singletons.lastFailures?.get(node)))
      .find((last) => last !== undefined && last.serial > published.failedBuilds)?.failure
    if (this.earlierFailure !== undefined) return
    // The `deps` object is complete a tick after its last bean. No user code runs in between, so that wait is safe.
    const hasAllBeans = listener.targets.every((node) => node.form === 'builtin' || existing(node)?.built)
    this.joinsAnotherBuild = !hasAllBeans && needed.some((node) => existing(node)?.isUnderWay)
    this.build = builder.obtain(listener, builder.singletons, purpose)
  }

  /** While the listener's beans are being built, a promise of the end of that. It never rejects. */
  get building(): Promise<void> | undefined {
    return this.build?.isUnderWay ? this.build.ended() : undefined
  }

  /** Calls the listener, unless a failed start or a close has left it without its beans. */
  call(tools: Cancellation): unknown {
    const { listener, runtime } = this
    const { event, payload } = this.published
    const problems = this.unreportedProblems()
    if (isNonEmpty(problems)) throw new StartupError(this.headline, problems)
    if (this.hasBeans())
      return listener.descriptor.handle(payload, this.build?.deps ?? NO_DEPS, new EventTools(event, tools))
    // The exit code of a close that went wrong is known only after the beans are gone, so that is no surprise.
    if (event === lifecycle.exitCode) return undefined
    const remedy = runtime.hasStarted ? ' Publish it from a stop hook or on closing.' : ''
    const cause = `The listener ${quote(listener.name)} needs beans that its closing context lacks.`
    return void runtime.host.log.warn(`${cause} It missed the event ${quote(event.name)}.${remedy}`)
  }

  /** Drops the event. Nobody is left to receive a failure of the listener's beans, so that is logged. */
  abandon(): void {
    this.runtime.logProblems(this.headline, this.unreportedProblems())
  }

  private get headline(): string {
    return `The listener ${quote(this.listener.name)} could not be built`
  }

  private hasBeans(): boolean {
    const { build, builder } = this
    if (build === undefined || builder === undefined) return this.earlierFailure === undefined
    return builder.existing(this.listener, builder.singletons) === build && builder.isUsable(build, builder.singletons)
  }

  /** Why the listener's beans could not be built, unless the report of a failed start says so already. */
  private unreportedProblems(): readonly Problem[] {
    const failure = this.earlierFailure ?? this.build?.failure
    return failure instanceof Fault && !this.runtime.failures.includes(failure.problems[0]) ? failure.problems : []
  }
}
