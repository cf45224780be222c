import type { BuildTools, CleanUpTools, Outcome } from '../descriptors/contracts/tools.js'
import { isThenable } from '../descriptors/fields.js'
import { Life, type Node } from '../plan/node.js'
import { Fault } from '../problems/errors.js'
import { callOf, type Problem, type Subject } from '../problems/problem.js'
import { quote } from '../problems/text.js'
import { anyKind, Calls, hookFailed, isSelfLimited, type Matcher } from './calls.js'
import { Cancellation } from './cancellation.js'
import { type DepsObject, emptyDeps } from './deps-object.js'
import { limitOf, tighter } from './limits.js'
import type { AsyncContext } from './platform.js'
import { deferred, type Runtime } from './runtime.js'
import { PrototypeTools, UndoTools } from './tools.js'

/** A lookup that cannot be served in the context's present state. */
export class Unavailable extends Error {}

/** Stands as the failure of a destroyed instance. One serves for all, as an error is costly to make. */
export const DESTROYED = { message: 'A bean that is needed has been destroyed, as its context or scope is closing.' }

/** One call of user code on an instance. */
export interface Hook<HookTools> {
  readonly name: string
  /** Whose code it is, if not the bean's. */
  readonly owner?: Subject
  readonly run: (instance: Instance, tools: HookTools) => unknown
}

/** Who has asked for a build: start-up, anybody else for a singleton, or a lookup of a scoped bean or prototype. */
export type Purpose = 'startup' | 'singleton' | 'lookup'

/** One evaluation of a node: first the state of its build, then its value, and last what there is to undo. */
export class Instance {
  built = false
  /** A `get` could not wait for it. Unless a `resolve` does, only the log is left to hear of a failure. */
  isAbandoned = false
  value: unknown = undefined
  /** The value that `init` received. A post processor may have wrapped it since. */
  original: unknown = undefined
  deps: DepsObject
  /** How many of its dependencies it has received, and then also how many of its hooks have been called. */
  progress = 0
  /** How many post processors its context had when its first hook was called. */
  processorCount = 0
  /** What its signal follows, and the signal itself once a hook has asked for it or gone asynchronous. */
  parentSignal: Cancellation | undefined = undefined
  ownSignal: Cancellation | undefined = undefined
  failure: object | undefined = undefined
  /** Taken from the end. */
  cleanUps: Hook<CleanUpTools>[] | undefined = undefined
  undoing: 'later' | 'now' | 'paused' = 'later'
  asyncContext: AsyncContext | undefined = undefined
  /** The instance under it on the undo stack. */
  below: Instance | undefined = undefined
  waiters: ReturnType<typeof deferred<void>> | undefined = undefined

  constructor(
    readonly node: Node,
    /** The scope that it is built in, or else its context's singletons. */
    readonly lifetime: Lifetime,
    readonly purpose: Purpose,
    /** The build that is waiting to receive it. */
    public dependant: Instance | undefined,
    deps = emptyDeps(node),
  ) {
    this.deps = deps
  }

  get isUnderWay(): boolean {
    return !this.built && this.failure === undefined
  }

  get cancellation(): Cancellation {
    return (this.ownSignal ??= new Cancellation(this.parentSignal ?? this.lifetime.signals))
  }

  defer(cleanUp: (tools: CleanUpTools) => unknown): void {
    this.lifetime.addCleanUp(this, { name: 'defer', run: (_, tools) => cleanUp(tools) })
  }

  /** Resolves when the build has ended, well or badly. It never rejects, so an abandoned build harms nothing. */
  ended(): Promise<void> {
    return this.isUnderWay ? (this.waiters ??= deferred()).promise : Promise.resolve()
  }
}

/** A scope waits for its work before it is disposed, and may be closed from inside that work. */
const isNoWork: Matcher = (kind) => kind !== 'work'

/** The kinds of clean-up, the last to run first. */
const CLEAN_UPS = ['defer', 'destroy', 'beforeDestroy', 'stop']
const rankOf = ({ name }: Hook<CleanUpTools>): number => CLEAN_UPS.indexOf(name)

let failureCount = 0

/** A number that grows whenever the build of a singleton fails. */
export const failuresSoFar = (): number => failureCount

/** The instances that live and end together: a context's singletons, or the beans of one scope. */
export class Lifetime {
  readonly instances: (Instance | undefined)[]
  /** While it is `sealed` no factory may begin, but a bean that is under way may finish. */
  state: 'open' | 'sealed' | 'destroying' | 'disposed' = 'open'
  outcome: Outcome = 'completed'
  /** What its close has to report. */
  problems: Problem[] | undefined = undefined
  /** The last failed build of each singleton, numbered by `failuresSoFar`. */
  failures: Map<Node, { readonly serial: number; readonly failure: object }> | undefined = undefined
  /** The top of the undo stack: the instance that was built last. */
  private top: Instance | undefined = undefined
  private ownSignals: Cancellation
  private sharedTools: BuildTools | undefined = undefined

  constructor(
    readonly runtime: Runtime,
    size: number,
    readonly isScope: boolean,
    private ownCalls?: Calls,
  ) {
    this.instances = new Array<Instance | undefined>(size)
    this.ownSignals = new Cancellation(isScope ? runtime.workSignals : runtime.hookSignals)
  }

  get calls(): Calls {
    return (this.ownCalls ??= new Calls(this.runtime.calls.frames, this.runtime.calls))
  }

  isBusy(kinds: Matcher): boolean {
    return this.ownCalls !== undefined && this.ownCalls.pending.size > 0 && this.ownCalls.has(kinds)
  }

  /** The parent of its beans' signals. A scope is one piece of work, so its signal is never renewed. */
  get signals(): Cancellation {
    if (this.isScope || (!this.runtime.isClosing && this.state === 'open') || !this.ownSignals.isCancelled)
      return this.ownSignals
    this.sharedTools = undefined
    return (this.ownSignals = new Cancellation(this.runtime.hookSignals))
  }

  /** Prototypes are many and are never told of their end, so they share one signal. */
  get prototypeTools(): BuildTools {
    const { signals } = this
    return (this.sharedTools ??= new PrototypeTools(signals, this.runtime.host.platform))
  }

  /** Ends a build that has succeeded. */
  complete(instance: Instance): void {
    instance.built = true
    instance.dependant = undefined
    instance.waiters?.resolve()
    if (instance.node.life === Life.Prototype) return instance.ownSignal?.release()
    if (this.state === 'disposed') return this.destroy(instance)
    instance.below = this.top
    this.top = instance
  }

  /** Ends a build and all those that wait to receive it. What they opened is undone, and each can be tried again. */
  fail(instance: Instance, failure: object): void {
    for (let next: Instance | undefined = instance; next?.isUnderWay;) {
      const failed: Instance = next
      const { node, lifetime } = failed
      next = failed.dependant
      failed.failure = failure
      failed.dependant = undefined
      if (node.life !== Life.Prototype) lifetime.instances[node.slot] = undefined
      if (node.life === Life.Singleton) (lifetime.failures ??= new Map()).set(node, { serial: ++failureCount, failure })
      if (failed.purpose === 'startup') lifetime.runtime.fail(failure)
      failed.cancellation.cancel(`${quote(node.name)} could not be built`)
      if (failed.isAbandoned && failure instanceof Fault) {
        lifetime.runtime.logProblems(`${quote(node.name)} could not be built`, failure.problems)
      }
      failed.waiters?.resolve()
      lifetime.undo(failed)
    }
  }

  /** The one rule for whatever finishes late: the clean-up of an instance that is past its end runs at once. */
  addCleanUp(instance: Instance, cleanUp: Hook<CleanUpTools>): void {
    const { cleanUps } = instance
    if (cleanUps === undefined) instance.cleanUps = [cleanUp]
    else cleanUps.splice(cleanUps.findLastIndex((other) => rankOf(other) <= rankOf(cleanUp)) + 1, 0, cleanUp)
    instance.asyncContext ??= this.isScope ? this.runtime.host.platform.captureContext() : this.runtime.asyncContext
    if (instance.undoing === 'now') this.undo(instance)
  }

  /** Runs an instance's clean-ups, one after the other. */
  undo(instance: Instance): void {
    instance.undoing = 'paused'
    for (let next = instance.cleanUps?.pop(); next !== undefined; next = instance.cleanUps?.pop()) {
      if (!this.runCleanUp(instance, next)) return
    }
    instance.undoing = 'now'
  }

  /** False means that it is pending, and will go on with the rest. */
  private runCleanUp(instance: Instance, { name, owner, run }: Hook<CleanUpTools>): boolean {
    const { node, failure, asyncContext } = instance
    const { steps, limits } = this.runtime
    const cancellation = new Cancellation()
    const tools = new UndoTools(
      cancellation,
      failure === DESTROYED || this.outcome === 'aborted' ? this.outcome : 'failed',
    )
    const record = this.isScope ? undefined : steps.begin(node, name, owner)
    let problem: Problem | undefined
    try {
      const result = asyncContext!.runInAsyncScope(() => run(instance, tools))
      if (isThenable(result)) {
        let isOver = false
        const goOn = (problem?: Problem): void => {
          if (isOver) return
          isOver = true
          if (record !== undefined) steps.end(record, problem)
          if (problem !== undefined) this.report(problem)
          this.undo(instance)
        }
        const limit = tighter(limits.stop, limitOf(node.bean?.timeout))
        const call = callOf(owner ?? node, name)
        this.calls.watch(result, {
          call,
          kind: name === 'stop' ? 'stop' : 'undo',
          limit,
          tools: cancellation,
          onValue: () => goOn(),
          onProblem: goOn,
        })
        return false
      }
    } catch (cause) {
      this.report((problem = hookFailed(callOf(owner ?? node, name), cause)))
    }
    if (record !== undefined) steps.end(record, problem)
    return true
  }

  /** Keeps a problem for the close, or logs it if no close is near. */
  report(problem: Problem): void {
    const isKept = this.state === 'open' ? this.isScope || this.runtime.isClosing : this.state !== 'disposed'
    if (isKept) (this.problems ??= []).push(problem)
    else this.runtime.logProblems('A bean that failed or finished late was not cleaned up', [problem])
  }

  /** Destroys the instances in reverse, each once nothing is in flight. Gives a promise only if it has to wait. */
  dispose(reason: string): Promise<void> | undefined {
    this.state = 'sealed'
    this.ownSignals.cancel(reason)
    return this.destroyWhileIdle() ? undefined : this.destroyBetweenWaits()
  }

  private destroyWhileIdle(): boolean {
    while (!this.isBusy(this.isScope ? isNoWork : anyKind)) {
      const instance = this.top
      this.state = instance === undefined ? 'disposed' : 'destroying'
      if (instance === undefined) return true
      this.top = instance.below
      this.destroy(instance)
    }
    return false
  }

  /** One with nothing to undo stays usable, for the listeners of what destroy hooks publish. */
  private destroy(instance: Instance): void {
    if (instance.cleanUps !== undefined) {
      instance.built = false
      instance.failure = DESTROYED
    }
    this.undo(instance)
  }

  /** Clean-ups have their own limits. All else that they set off, such as listeners, shares one `stop-timeout`. */
  private async destroyBetweenWaits(): Promise<void> {
    const { runtime, calls } = this
    const { stop, grace } = runtime.limits
    let remaining = stop.milliseconds
    do {
      const elapsed = runtime.stopwatch()
      const isCleanUp = calls.has(isSelfLimited)
      const waiting = isCleanUp
        ? calls.settle(isSelfLimited)
        : calls.settle(this.isScope ? isNoWork : anyKind, { stop: { ...stop, remaining }, grace })
      for (const problem of await waiting) this.report(problem)
      if (!isCleanUp) remaining -= elapsed()
    } while (!this.destroyWhileIdle())
  }
}
