import { Turns } from '../../async/turns.js'
import type { CleanUpTools } from '../../descriptors/contracts/tools.js'
import { isThenable } from '../../descriptors/fields.js'
import type { BeanNode } from '../../plan/node.js'
import { compare } from '../../plan/order.js'
import type { Phases } from '../../plan/phases.js'
import { fault, problemsOf } from '../../problems/errors.js'
import type { Problem } from '../../problems/problem.js'
import { Cancellation } from '../runtime/cancellation.js'
import type { Instance, Lifetime } from '../building/lifetime.js'
import { type Limit, limitOf, tighter } from '../runtime/limits.js'

/** When a phase's `stop-timeout` runs out, its remaining hooks get this fraction of it as extra time, between them. */
const OVERTIME = 0.5

/** The beans of one context that have been started. */
export class RunningBeans {
  /** The tools of each `start` that has finished. A bean has several if a start that timed out has finished too. */
  private readonly runs = new Map<BeanNode, Cancellation[]>()
  private isStopped = false
  /** How many beans of the start order `start` has reached. */
  private reached = 0
  /** Keeps `stop` hooks from overlapping, as a pause, a close and a parent's close may all be stopping beans. */
  private readonly stopping = new Turns()

  constructor(
    readonly phases: Phases,
    readonly singletons: Lifetime,
  ) {}

  /** Starts those that are not running, by phase. It rejects with a `Fault`, or with what `check` throws. */
  async start(check: () => void): Promise<void> {
    const { runtime } = this.singletons
    this.isStopped = false
    this.reached = 0
    for (const node of this.phases.startOrder) {
      if (runtime.host.turnEventLoop !== undefined) await runtime.host.turnEventLoop()
      check()
      this.reached++
      if (this.runs.get(node)?.length || !this.singletons.instances[node.slot]?.built) continue
      const tools = new Cancellation(this.singletons.signals)
      await this.call(node, 'start', tools, undefined, () => {
        this.runs.set(node, [...(this.runs.get(node) ?? []), tools])
        // A hook that has timed out may finish after the beans were stopped.
        if (!this.isStopped) return
        void this.stopBean(node, () => runtime.limits.stop).then((problems) =>
          runtime.logProblems('A late starter did not stop cleanly', problems),
        )
      })
    }
  }

  /**
   * The last step in building a bean that a job leaves unbuilt until a listener needs it. It stops with the others or,
   * if it comes too late for that, just before it is destroyed.
   */
  startOnDemand(instance: Instance): unknown {
    const { node, value, deps } = instance
    // Leave it to `start` if that has not reached it yet, as its dependencies may not have started.
    if (this.phases.startOrder.indexOf(node as BeanNode) >= this.reached) return undefined
    const tools = new Cancellation(instance.cancellation)
    const started = (result: unknown): void => {
      this.singletons.runtime.ignoreResult(node, 'start', result)
      const runs = [tools]
      // A build that was given up is no longer the bean, and another may have taken its place.
      if (instance.isUnderWay) this.runs.set(node as BeanNode, runs)
      const run = (_: Instance, own: CleanUpTools): unknown => runs.pop() && node.bean!.stop?.(value, deps, own)
      this.singletons.addCleanUp(instance, { name: 'stop', run })
    }
    const result = node.bean!.start?.(value, deps, tools)
    return isThenable(result) ? Promise.resolve(result).then(started) : started(result)
  }

  /** Gives a running bean to another context, which will stop it in its own order, and not start it again. */
  handOver(node: BeanNode, heir: RunningBeans, heirNode: BeanNode): void {
    heir.runs.set(heirNode, this.runs.get(node) ?? [])
    this.runs.delete(node)
  }

  private call(
    node: BeanNode,
    hook: 'start' | 'stop',
    tools: Cancellation,
    shared?: Limit,
    onValue?: () => void,
  ): Promise<unknown> {
    const { runtime, instances } = this.singletons
    const { [hook]: run, timeout } = node.descriptor
    const { value, deps } = instances[node.slot]!
    if (run === undefined) return Promise.resolve(onValue?.())
    const limit = tighter(shared, limitOf(timeout))
    const onProblem = (problem: Problem): void => {
      if (hook === 'start') runtime.fail(fault(problem))
    }
    const options = { kind: hook === 'start' ? 'step' : 'stop', limit, tools, onValue, onProblem } as const
    return runtime.asyncContext.runInAsyncScope(() =>
      runtime.attempt(node, hook, () => run(value, deps, tools), options),
    )
  }

  /** Calls `stop` once for each `start` that has finished. */
  async stopBean(node: BeanNode, limit: () => Limit): Promise<Problem[]> {
    const problems: Problem[] = []
    const turn = this.stopping.take()
    if (turn !== undefined) await turn
    try {
      while (this.runs.get(node)?.length) {
        this.runs.get(node)!.pop()!.cancel('The bean is stopping')
        await this.call(node, 'stop', new Cancellation(), limit()).catch((caught) =>
          problems.push(...problemsOf(caught)),
        )
      }
    } finally {
      this.stopping.pass()
    }
    return problems
  }

  /** Stops the beans of several contexts, dependants' first, in one order of phases. A failure skips nothing. */
  static async stop(contexts: readonly RunningBeans[]): Promise<Problem[]> {
    for (const running of contexts) running.isStopped = true
    const beans = contexts
      .flatMap((running) => running.phases.startOrder.toReversed().map((node) => ({ running, node })))
      .map((each) => ({ ...each, phase: each.running.phases.stopPhases.get(each.node) ?? -Infinity }))
      .sort((a, b) => compare(b.phase, a.phase))
    const problems: Problem[] = []
    let current: { phase: number; elapsed: () => number; share: number } | undefined
    for (const { running, node, phase } of beans) {
      const { runtime } = running.singletons
      const { stop } = runtime.limits
      if (current?.phase !== phase) current = { phase, elapsed: runtime.stopwatch(), share: 1 }
      const { elapsed, share } = current
      const found = await running.stopBean(node, () => ({ ...stop, remaining: stop.milliseconds * share - elapsed() }))
      if (found.some((problem) => problem._tag === 'Timeout' && problem.limit === stop.name))
        current.share = 1 + OVERTIME
      problems.push(...found)
    }
    return problems
  }
}
