/** The instances of a context or scope, and the clean-ups that undo them. */
import { type Deferred, deferred } from '../../async/timers.js'
import type { BuildTools, CleanUpTools, Outcome } from '../../descriptors/contracts/tools.js'
import { isThenable } from '../../descriptors/fields.js'
import type { PostProcessor } from '../../descriptors/post-processor.js'
import { Life, type Node } from '../../plan/node.js'
import { Fault } from '../../problems/errors.js'
import { callOf, type Problem } from '../../problems/problem.js'
import { quote } from '../../problems/text.js'
import { anyKind, Calls, hookFailed, isSelfLimited, type KindFilter } from '../runtime/calls.js'
import { Cancellation } from '../runtime/cancellation.js'
import { limitOf, tighter } from '../runtime/limits.js'
import type { Runtime } from '../runtime/runtime.js'
import type { StepRecord } from '../runtime/steps.js'
import type { AsyncContext } from '../runtime/platform.js'
import type { DepsObject } from './deps-object.js'
import { PrototypeTools, DestroyTools } from './tools.js'

/** A lookup that cannot be served in the context's present state. */
export class Unavailable extends Error {}

/** Stands as the failure of a destroyed instance. One serves for all, as an error is costly to make. */
export const DESTROYED = { message: 'A bean that is needed has been destroyed, as its context or scope is closing.' }

/** One call of user code on an instance. */
export interface Hook<HookTools> {
  readonly name: string
  /** The post processor whose code it is, if it is not the bean's. */
  readonly owner?: Node
  readonly run: (instance: Instance, tools: HookTools) => unknown
}

/** Who has asked for a build: start-up, anybody else for a singleton, or a lookup of a scoped bean or prototype. */
export type Purpose = 'startup' | 'singleton' | 'lookup'

/** A post processor whose dependencies are built. */
export interface ReadyProcessor {
  readonly node: Node<PostProcessor>
  readonly deps: object
}

/** Those who wait for a build that is under way. */
interface Waiters extends Deferred {
  /** A `get` could not wait for it, and no `resolve` has come since, so its failure must be logged. */
  isAbandoned?: boolean
  /** Start-up began it and somebody else needs it too, so it goes on if start-up is cut short. */
  isNeededByOthers?: boolean
}

/**
 * One evaluation of a node: first the state of its build, then its value, and last what there is to clean up. Every
 * scope makes one for each of its beans, so what few of them need is kept in records that are made on first use.
 */
export class Instance {
  built = false
  value: unknown = undefined
  /** How many of its dependencies it has received, plus how many of its hooks have been called. */
  progress = 0
  failure: object | undefined = undefined
  /** Once it is `done`, a clean-up that is still added runs at once. */
  cleanUpState: 'notDue' | 'running' | 'done' = 'notDue'
  /** The instance that was built before it, and so is destroyed after it. */
  below: Instance | undefined = undefined
  ownSignal: Cancellation | undefined = undefined
  /** The post processors that apply to it, and the value that `init` received, which they may have wrapped since. */
  processing: { readonly processors: readonly ReadyProcessor[]; original: unknown } | undefined = undefined
  /** The hooks run last to first, in that async context. */
  cleanUps: { readonly hooks: Hook<CleanUpTools>[]; readonly asyncContext: AsyncContext } | undefined = undefined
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

  /** Notes something about those who wait for it, if it is under way. */
  mark(fact: 'isAbandoned' | 'isNeededByOthers', isSo: boolean): void {
    if (!this.isUnderWay) return
    this.waiters ??= deferred()
    this.waiters[fact] = isSo
  }

  defer(cleanUp: (tools: CleanUpTools) => unknown): void {
    this.lifetime.addCleanUp(this, { name: 'defer', run: (_, tools) => cleanUp(tools) })
  }

  /** Resolves when the build has ended, well or badly. It never rejects, so an abandoned build harms nothing. */
  ended(): Promise<void> {
    return this.isUnderWay ? (this.waiters ??= deferred()).promise : Promise.resolve()
  }
}

/** A scope has waited for its work already, apart from the work that is closing it. */
const isNoWork: KindFilter = (kind) => kind !== 'work'

/** The kinds of clean-up. They run from last to first. */
const CLEAN_UPS = ['defer', 'destroy', 'beforeDestroy', 'stop']
const rankOf = ({ name }: Hook<CleanUpTools>): number => CLEAN_UPS.indexOf(name)

function insertByRank(hooks: Hook<CleanUpTools>[], hook: Hook<CleanUpTools>): void {
  hooks.splice(hooks.findLastIndex((other) => rankOf(other) <= rankOf(hook)) + 1, 0, hook)
}

/**
 * The instances that live and end together: a context's singletons, or the beans of one scope. They are destroyed in
 * the reverse of the order in which their builds ended. A build that fails, or ends too late, is cleaned up at once.
 */
export class Lifetime {
  readonly instances: (Instance | undefined)[]
  /** While it is `sealed` no factory may begin, but a bean that is under way may finish. */
  state: 'open' | 'sealed' | 'destroying' | 'disposed' = 'open'
  outcome: Outcome = 'completed'
  /** Whether a clean-up has read the outcome. If none has, a bad one has rolled nothing back. */
  isOutcomeUsed = false
  /** What its close has to report. */
  problems: Problem[] | undefined = undefined
  /** The last failed build of each singleton, numbered by `Runtime.failedBuilds`. */
  lastFailures: Map<Node, { readonly serial: number; readonly failure: object }> | undefined = undefined
  /** The instance that was built last. The others are linked to it by `below`. */
  private top: Instance | undefined = undefined
  /** The parent of the signals of all hooks that begin before a close does. */
  readonly firstSignals: Cancellation
  private ownSignals: Cancellation
  private sharedTools: BuildTools | undefined = undefined
  /** The scope itself, and each task or listener that can still read its beans. At 0 it forgets its instances. */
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
    // A build that is still under way has yet to be cleaned up.
    for (let slot = 0; slot < instances.length; slot++) if (!instances[slot]?.isUnderWay) instances[slot] = undefined
  }

  isBusy(kinds: KindFilter): boolean {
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

  /** Ends a build and all those that wait to receive it. What they opened is cleaned up, and each can be tried again. */
  fail(instance: Instance, failure: object): void {
    for (let next: Instance | undefined = instance; next?.isUnderWay;) {
      const failed: Instance = next
      const { node, lifetime } = failed
      next = failed.dependant
      failed.failure = failure
      failed.dependant = undefined
      if (node.life !== Life.Prototype) lifetime.instances[node.slot] = undefined
      if (node.life === Life.Singleton) {
        lifetime.lastFailures ??= new Map()
        lifetime.lastFailures.set(node, { serial: ++lifetime.runtime.root.failedBuilds, failure })
      }
      if (failed.purpose === 'startup') lifetime.runtime.fail(failure)
      failed.cancellation.cancel(`${quote(node.name)} could not be built`)
      if (failed.waiters?.isAbandoned && failure instanceof Fault) {
        lifetime.runtime.logProblems(`${quote(node.name)} could not be built`, failure.problems)
      }
      failed.waiters?.resolve()
      lifetime.cleanUp(failed)
    }
  }

  /** If the instance has been cleaned up already, as after a timeout, the new clean-up runs at once. */
  addCleanUp(instance: Instance, cleanUp: Hook<CleanUpTools>): void {
    if (instance.cleanUps === undefined) this.beginCleanUps(instance, [cleanUp])
    else insertByRank(instance.cleanUps.hooks, cleanUp)
    if (instance.cleanUpState === 'done') this.cleanUp(instance)
  }

  /** Fixes the async context in which an instance's clean-ups will run. */
  beginCleanUps(instance: Instance, hooks: Hook<CleanUpTools>[]): void {
    const { host, asyncContext } = this.runtime
    instance.cleanUps ??= { hooks, asyncContext: this.isScope ? host.platform.captureContext() : asyncContext }
  }

  /** Runs an instance's clean-ups, one after the other. */
  private cleanUp(instance: Instance): void {
    const { cleanUps } = instance
    if (cleanUps !== undefined) {
      instance.cleanUpState = 'running'
      while (cleanUps.hooks.length > 0) if (!this.runCleanUp(instance, cleanUps.hooks.pop()!)) return
    }
    instance.cleanUpState = 'done'
  }

  /** False means that the hook has returned a promise. The remaining clean-ups run when that settles or times out. */
  private runCleanUp(instance: Instance, hook: Hook<CleanUpTools>): boolean {
    const { node, failure, cleanUps } = instance
    const cancellation = new Cancellation()
    // An instance that is not being destroyed is cleaned up because its own build has failed.
    const outcome = failure === DESTROYED || this.outcome === 'aborted' ? this.outcome : 'failed'
    const tools = new DestroyTools(cancellation, outcome, this)
    const record = this.isScope ? undefined : this.runtime.steps.begin(node, hook.name, hook.owner)
    let problem: Problem | undefined
    try {
      const cleanUp = (): unknown => hook.run(instance, tools)
      const result = cleanUps!.asyncContext.runInAsyncScope(() =>
        this.runtime.call(hook.owner ?? node, hook.name, cleanUp),
      )
      if (isThenable(result)) return this.awaitCleanUp(result, instance, hook, cancellation, record)
      this.runtime.ignoreResult(hook.owner ?? node, hook.name, result)
    } catch (cause) {
      problem = hookFailed(callOf(hook.owner ?? node, hook.name), cause)
    }
    this.endCleanUp(record, problem)
    return true
  }

  private awaitCleanUp(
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
      this.cleanUp(instance)
    }
    const limit = tighter(this.runtime.limits.stop, limitOf(instance.node.bean?.timeout))
    const kind = name === 'stop' ? 'stop' : 'undo'
    const onValue = (result: unknown): void => {
      this.runtime.ignoreResult(owner, name, result)
      goOn()
    }
    this.calls.watch(promise, { call: callOf(owner, name), kind, limit, tools, onValue, onProblem: goOn })
    return false
  }

  private endCleanUp(record: StepRecord | undefined, problem: Problem | undefined): void {
    if (record !== undefined) this.runtime.steps.end(record, problem)
    if (problem !== undefined) this.report(problem)
  }

  /** Keeps a problem for the close to report, or logs it if no close is coming. In a scope it also spoils the outcome. */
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

  /**
   * Destroys in reverse the instances that are not `kept`, and stays open for those that are. If a close begins
   * meanwhile, the rest is left to it.
   */
  async destroyAllBut(kept: ReadonlySet<Node>, reason: string): Promise<void> {
    const others: Instance[] = []
    for (let each = this.top; each !== undefined; each = each.below) if (!kept.has(each.node)) others.push(each)
    this.state = 'destroying'
    for (const instance of others) instance.cancellation.cancel(reason)
    for (const instance of others) {
      if (this.runtime.isClosing) return
      let above = this.top!
      while (above !== instance && above.below !== instance) above = above.below!
      if (above === instance) this.top = instance.below
      else above.below = instance.below
      this.destroy(instance)
      while (this.calls.has(isSelfLimited)) await this.calls.waitFor(isSelfLimited)
    }
    if (!this.runtime.isClosing) this.state = 'open'
  }

  /** False means that a call is in flight, and the rest has to wait for it. */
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
    this.cleanUp(instance)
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
        ? calls.waitFor(isSelfLimited)
        : calls.waitFor(this.isScope ? isNoWork : anyKind, { stop: { ...stop, remaining }, grace })
      for (const problem of await waiting) this.report(problem)
      if (!isCleanUp) remaining -= elapsed()
    } while (!this.destroyWhileIdle())
  }
}
