/** The instances of a context or scope, and the stack of clean-ups that undoes them. */
import type { BuildTools, CleanUpTools, Outcome } from '../../descriptors/contracts/tools.js'
import { isThenable } from '../../descriptors/fields.js'
import type { PostProcessor } from '../../descriptors/post-processor.js'
import { Life, type Node } from '../../plan/node.js'
import { Fault } from '../../problems/errors.js'
import { callOf, type Problem, type Subject } from '../../problems/problem.js'
import { quote } from '../../problems/text.js'
import { anyKind, Calls, hookFailed, isSelfLimited, type Matcher } from '../runtime/calls.js'
import { Cancellation } from '../runtime/cancellation.js'
import type { DepsObject } from './deps-object.js'
import { limitOf, tighter } from '../runtime/limits.js'
import type { AsyncContext } from '../runtime/platform.js'
import { type Deferred, deferred, type Runtime } from '../runtime/runtime.js'
import type { StepRecord } from '../runtime/steps.js'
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

/** A post processor whose dependencies are built. */
export interface ReadyProcessor {
  readonly node: Node<PostProcessor>
  readonly deps: object
}

interface Processing {
  /** Those that applied to the bean when its first hook was called. */
  readonly processors: readonly ReadyProcessor[]
  /** The value that `init` received, which they may have wrapped since. */
  original: unknown
}

interface CleanUps {
  /** Taken from the end. */
  readonly hooks: Hook<CleanUpTools>[]
  readonly asyncContext: AsyncContext
}

interface Waiters extends Deferred {
  /** A `get` could not wait for the build. Unless a `resolve` does, only the log is left to hear of a failure. */
  isAbandoned?: boolean
}

/**
 * One evaluation of a node: first the state of its build, then its value, and last what there is to undo. Every
 * scope makes one for each of its beans, so what few of them need is kept in records that are made on first use.
 */
export class Instance {
  built = false
  value: unknown = undefined
  /** How many of its dependencies it has received, and then also how many of its hooks have been called. */
  progress = 0
  failure: object | undefined = undefined
  undoing: 'later' | 'now' | 'paused' = 'later'
  /** The instance under it on the undo stack. */
  below: Instance | undefined = undefined
  ownSignal: Cancellation | undefined = undefined
  processing: Processing | undefined = undefined
  cleanUps: CleanUps | undefined = undefined
  waiters: Waiters | undefined = undefined

  constructor(
    readonly node: Node,
    /** The scope that it is built in, or else its context's singletons. */
    readonly lifetime: Lifetime,
    readonly purpose: Purpose,
    /** The build that is waiting to receive it. */
    public dependant: Instance | undefined,
    public deps: DepsObject,
  ) {}

  get isUnderWay(): boolean {
    return !this.built && this.failure === undefined
  }

  get original(): unknown {
    return this.processing === undefined ? this.value : this.processing.original
  }

  get cancellation(): Cancellation {
    return (this.ownSignal ??= new Cancellation(this.lifetime.firstSignals))
  }

  /** A hook that begins after its bean's signal has been aborted gets a fresh one. */
  renewSignal(): void {
    const { signals } = this.lifetime
    if (!this.ownSignal?.follows(signals)) this.ownSignal = new Cancellation(signals)
  }

  setAbandoned(isAbandoned: boolean): void {
    if (!this.isUnderWay) return
    this.waiters ??= deferred()
    this.waiters.isAbandoned = isAbandoned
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

function insertByRank(hooks: Hook<CleanUpTools>[], hook: Hook<CleanUpTools>): void {
  hooks.splice(hooks.findLastIndex((other) => rankOf(other) <= rankOf(hook)) + 1, 0, hook)
}

let failureCount = 0

/** A number that grows whenever the build of a singleton fails. */
export const failuresSoFar = (): number => failureCount

/** The instances that live and end together: a context's singletons, or the beans of one scope. */
export class Lifetime {
  readonly instances: (Instance | undefined)[]
  /** While it is `sealed` no factory may begin, but a bean that is under way may finish. */
  state: 'open' | 'sealed' | 'destroying' | 'disposed' = 'open'
  outcome: Outcome = 'completed'
  /** Whether anybody has acted on the outcome. If not, a bad one has rolled nothing back. */
  isOutcomeUsed = false
  /** What its close has to report. */
  problems: Problem[] | undefined = undefined
  /** The last failed build of each singleton, numbered by `failuresSoFar`. */
  failures: Map<Node, { readonly serial: number; readonly failure: object }> | undefined = undefined
  /** The top of the undo stack: the instance that was built last. */
  private top: Instance | undefined = undefined
  /** The parent of the signals of all hooks that begin before a close does. */
  readonly firstSignals: Cancellation
  private ownSignals: Cancellation
  private sharedTools: BuildTools | undefined = undefined
  /** A scope forgets its instances once it is disposed and the work that could see it has ended. */
  private references = 1

  constructor(
    readonly runtime: Runtime,
    size: number,
    readonly isScope: boolean,
    parentSignals: Cancellation,
    private ownCalls?: Calls,
  ) {
    this.instances = new Array<Instance | undefined>(size)
    this.ownSignals = this.firstSignals = new Cancellation(parentSignals)
  }

  get calls(): Calls {
    return (this.ownCalls ??= new Calls(this.runtime, this.runtime.calls))
  }

  retain(): void {
    this.references++
  }

  release(): void {
    if (--this.references > 0) return
    const { instances } = this
    // A build that is still under way has yet to be undone.
    for (let slot = 0; slot < instances.length; slot++) if (!instances[slot]?.isUnderWay) instances[slot] = undefined
  }

  isBusy(kinds: Matcher): boolean {
    return this.ownCalls?.has(kinds) === true
  }

  /** Whether neither it nor its application has begun to close. */
  get isUndisturbed(): boolean {
    return this.state === 'open' && !this.runtime.isClosing
  }

  /** The parent of its beans' signals. A scope is one piece of work, so its signal is never renewed. */
  get signals(): Cancellation {
    if (this.isScope || this.isUndisturbed || !this.ownSignals.isCancelled) return this.ownSignals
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
      if (failed.waiters?.isAbandoned && failure instanceof Fault) {
        lifetime.runtime.logProblems(`${quote(node.name)} could not be built`, failure.problems)
      }
      failed.waiters?.resolve()
      lifetime.undo(failed)
    }
  }

  /** The one rule for whatever finishes late: the clean-up of an instance that is past its end runs at once. */
  addCleanUp(instance: Instance, cleanUp: Hook<CleanUpTools>): void {
    if (instance.cleanUps === undefined) this.beginCleanUps(instance, [cleanUp])
    else insertByRank(instance.cleanUps.hooks, cleanUp)
    if (instance.undoing === 'now') this.undo(instance)
  }

  /** Settles the async context in which an instance's clean-ups will run. */
  beginCleanUps(instance: Instance, hooks: Hook<CleanUpTools>[]): void {
    const { host, asyncContext } = this.runtime
    instance.cleanUps ??= { hooks, asyncContext: this.isScope ? host.platform.captureContext() : asyncContext }
  }

  /** Runs an instance's clean-ups, one after the other. */
  undo(instance: Instance): void {
    const { cleanUps } = instance
    if (cleanUps !== undefined) {
      instance.undoing = 'paused'
      while (cleanUps.hooks.length > 0) if (!this.runCleanUp(instance, cleanUps.hooks.pop()!)) return
    }
    instance.undoing = 'now'
  }

  /** False means that it is pending, and will go on with the rest. */
  private runCleanUp(instance: Instance, hook: Hook<CleanUpTools>): boolean {
    const { node, failure, cleanUps } = instance
    const cancellation = new Cancellation()
    const outcome = failure === DESTROYED || this.outcome === 'aborted' ? this.outcome : 'failed'
    const tools = new UndoTools(cancellation, outcome, this)
    const record = this.isScope ? undefined : this.runtime.steps.begin(node, hook.name, hook.owner)
    let problem: Problem | undefined
    try {
      const result = cleanUps!.asyncContext.runInAsyncScope(() => hook.run(instance, tools))
      if (isThenable(result)) return this.resumeUndo(result, instance, hook, cancellation, record)
    } catch (cause) {
      problem = hookFailed(callOf(hook.owner ?? node, hook.name), cause)
    }
    this.endCleanUp(record, problem)
    return true
  }

  private resumeUndo(
    promise: PromiseLike<unknown>,
    instance: Instance,
    { name, owner = instance.node }: Hook<CleanUpTools>,
    tools: Cancellation,
    record: StepRecord | undefined,
  ): false {
    let isOver = false
    const goOn = (problem?: Problem): void => {
      if (isOver) return
      isOver = true
      this.endCleanUp(record, problem)
      this.undo(instance)
    }
    const limit = tighter(this.runtime.limits.stop, limitOf(instance.node.bean?.timeout))
    const kind = name === 'stop' ? 'stop' : 'undo'
    this.calls.watch(promise, { call: callOf(owner, name), kind, limit, tools, onValue: () => goOn(), onProblem: goOn })
    return false
  }

  private endCleanUp(record: StepRecord | undefined, problem: Problem | undefined): void {
    if (record !== undefined) this.runtime.steps.end(record, problem)
    if (problem !== undefined) this.report(problem)
  }

  /** Keeps a problem for the close, or logs it if no close is near. In a scope it is a bad result. */
  report(problem: Problem): void {
    const isKept = this.state === 'open' ? this.isScope || this.runtime.isClosing : this.state !== 'disposed'
    if (isKept && this.isScope && this.outcome === 'completed') {
      this.outcome = problem._tag === 'HookFailed' ? 'failed' : 'aborted'
    }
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

  /**
   * A bean with no clean-up is not marked as destroyed. A later `destroy` hook may publish an event whose listener
   * still needs it.
   */
  private destroy(instance: Instance): void {
    if (instance.cleanUps?.hooks.length) {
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
