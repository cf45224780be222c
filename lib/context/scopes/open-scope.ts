import type { ManagedScope } from '../../descriptors/contracts/context.js'
import type { Outcome } from '../../descriptors/contracts/tools.js'
import { describeFound, isObject, isThenable } from '../../descriptors/fields.js'
import type { Key } from '../../descriptors/keys.js'
import type { ScopeValue } from '../../descriptors/values.js'
import { concealed } from '../../properties/concealed.js'
import { Life } from '../../plan/node.js'
import { ShutdownError } from '../../problems/errors.js'
import { callOf, isNonEmpty, type Problem, type Subject } from '../../problems/problem.js'
import { quote } from '../../problems/text.js'
import { type Matcher, rethrow, type Task } from '../runtime/calls.js'
import type { Cancellation } from '../runtime/cancellation.js'
import { enter, type ScopeFamily } from './current-scope.js'
import { NO_DEPS } from '../building/deps-object.js'
import { awaitingLabels, beginCall, ownLabel } from '../runtime/stack-labels.js'
import { Instance, Lifetime, Unavailable } from '../building/lifetime.js'
import { timedOut } from '../runtime/limits.js'
import type { Lookups } from '../building/lookups.js'
import { isBefore } from '../runtime/phase.js'
import { type Deferred, deferred } from '../runtime/runtime.js'
import { bothFailed, rolledBack, stillWaiting, type Thrown } from './scope-errors.js'
import { ABORT_SIGNAL } from './scope-signal.js'
import { SmallSet } from '../runtime/small-set.js'
import { after } from '../runtime/timers.js'

/** What the scopes of one context share. */
export interface ScopeSet {
  readonly lookups: Lookups
  readonly open: OpenScope[]
  readonly family: ScopeFamily
}

const CLOSED_AT_ONCE: Deferred = { promise: Promise.resolve(), resolve() {} }

/** The promise jobs that an owner is given to hear that a task has ended, and to begin the next or to close. */
const OWNERS_TICKS = 30

const isWork: Matcher = (kind) => kind === 'work'

/**
 * A scope has an owner and a set of tasks, and one rule for its end:
 * - It is destroyed when its owner has closed it and the set is empty, or when a limit runs out, which names what is
 *   left. A task that awaits the close is not waited for.
 * - The first bad result stands, whether a task's, an abort or a clean-up's.
 * - A close that asked for `completed` rejects if a clean-up has heard otherwise.
 *
 * Users get it as a `ManagedScope`. Its other members are for the owners and tasks that the library has.
 */
export class OpenScope implements ManagedScope {
  readonly #set: ScopeSet
  readonly #lifetime: Lifetime
  /** Whose work it is, for messages. */
  readonly #opener: Subject
  /** Its place among the open scopes. */
  #position: number
  #tasks: SmallSet<Task> | undefined
  /** The error of the task that has failed it. */
  #failure: Thrown | undefined
  /** Set once its owner has closed it, and resolved once it is destroyed. */
  #closing: Deferred | undefined
  #hasRun = false

  /** @param signals - The parent of its beans' signal, if that is not the usual one. */
  constructor(set: ScopeSet, opener: Subject, inputs: readonly ScopeValue[], signals?: Cancellation) {
    const { singletons, blueprint } = set.lookups.builder
    const { runtime } = singletons
    if (singletons.state !== 'open' || (runtime.isClosing && !isBefore(runtime.phase.name, 'destroying'))) {
      throw new Unavailable('Cannot open a scope: its context is closed.')
    }
    this.#set = set
    this.#opener = opener
    this.#lifetime = new Lifetime(runtime, blueprint.scopedCount, true, signals ?? runtime.scopeSignals)
    for (let index = 0; index < inputs.length; index++) this.#give(inputs[index])
    this.#position = set.open.push(this) - 1
  }

  #give(given: ScopeValue | undefined): void {
    if (!isObject(given) || given.input === undefined) {
      throw new TypeError(`openScope() takes input.with(value), but got ${describeFound(given)}.`)
    }
    const node = this.#set.lookups.nodeFor(given.input)
    // An override has taken the input's place.
    if (node.life !== Life.Scoped) return
    const { instances } = this.#lifetime
    if (instances[node.slot]) throw new TypeError(`openScope() got two values for ${quote(node.name)}. Pass one.`)
    const instance = (instances[node.slot] = new Instance(node, this.#lifetime, 'lookup', undefined, NO_DEPS))
    instance.value = given.value
    instance.built = true
  }

  get lookups(): Lookups {
    return this.#set.lookups
  }

  get lifetime(): Lifetime {
    return this.#lifetime
  }

  /** Whether it has been closed, though it may still be waiting for its tasks. */
  get isClosed(): boolean {
    return this.#closing !== undefined
  }

  get #hasTasks(): boolean {
    return this.#tasks?.isEmpty === false
  }

  /** Whether `run` has been given a function that returned a promise. */
  get hasRun(): boolean {
    return this.#hasRun
  }

  /** Calls a function with this as the current scope, even once it is closed. The function is no task. */
  enter<Result>(work: () => Result): Result {
    return enter(this.#set.family, this, work)
  }

  get<T>(key: Key<T>): T {
    const { lookups } = this.#set
    return this.enter(() => lookups.get(lookups.nodeFor(key), this.#lifetime)) as T
  }

  async resolve<T>(key: Key<T>): Promise<T> {
    const { lookups } = this.#set
    return this.enter(() => lookups.resolve(lookups.nodeFor(key), this.#lifetime)) as Promise<T>
  }

  run<Result>(work: () => Result): Result {
    if (typeof work !== 'function') throw new TypeError(`scope.run() takes a function, but got ${describeFound(work)}.`)
    return this.#run(work, 'scope.run')
  }

  #run<Result>(work: () => Result, hook: string): Result {
    this.#checkOpen(hook)
    try {
      const result = this.#lifetime.runtime.isClosing ? beginCall(() => this.enter(work)) : this.enter(work)
      if (!isThenable(result)) return result
      this.#hasRun = true
      return this.follow(
        result,
        hook,
        ownLabel('work'),
        (problem) => {
          if (problem?._tag === 'Timeout') this.#lifetime.report(problem)
        },
        rethrow,
      ) as Result
    } catch (cause) {
      this.conclude('failed', { cause })
      throw cause
    }
  }

  waitUntil(promise: PromiseLike<unknown>): void {
    if (!isThenable(promise))
      throw new TypeError(`scope.waitUntil() takes a promise, but got ${describeFound(promise)}.`)
    this.#checkOpen('scope.waitUntil')
    this.follow(promise, 'scope.waitUntil', ownLabel('work'), (problem) => problem && this.#lifetime.report(problem))
  }

  #checkOpen(call: string): void {
    if (this.#lifetime.state !== 'open') throw new Unavailable(`${call}() came too late: its scope is closed.`)
  }

  /**
   * Makes a promise a task, which the context's close waits for as well.
   * @param onEnd - Called once, with a problem if it has rejected or outlasted a limit.
   * @param onError - Gives the result, in place of the promise's error.
   */
  follow(
    promise: PromiseLike<unknown>,
    hook: string,
    label: string | undefined,
    onEnd: (problem?: Problem) => void,
    onError: (error: unknown) => unknown = () => undefined,
  ): Promise<unknown> {
    const lifetime = this.#lifetime
    const call = callOf(this.#opener, hook)
    const task = { call, label }
    let isOver = false
    const end = (problem?: Problem): void => {
      if (isOver) return
      isOver = true
      onEnd(problem)
      this.leave(task, problem)
      lifetime.release()
    }
    lifetime.retain()
    this.join(task)
    return lifetime.calls.follow(promise, { call, label, kind: 'work', onValue: () => end(), onProblem: end }, onError)
  }

  join(task: Task): void {
    if (this.#lifetime.state === 'open') (this.#tasks ??= new SmallSet()).add(task)
  }

  /** Takes a task out of the set, if it is in it. The last to leave a closed scope destroys it. */
  leave(task: Task, problem?: Problem): void {
    if (!this.#tasks?.has(task)) return
    if (problem?._tag === 'HookFailed') this.conclude('failed', problem)
    else if (problem !== undefined) this.conclude('aborted')
    if (this.#tasks.delete(task) && this.isClosed) this.#destroyIfIdle()
  }

  /** Records a result. The first bad one stands, and an abort also aborts the signal. */
  conclude(outcome: Outcome, failure?: Thrown): void {
    const lifetime = this.#lifetime
    if (lifetime.state !== 'open' || (outcome !== 'failed' && outcome !== 'aborted')) return
    if (lifetime.outcome === 'completed') [lifetime.outcome, this.#failure] = [outcome, failure]
    if (outcome === 'aborted') lifetime.signals.cancel('The scope was aborted')
  }

  [ABORT_SIGNAL](reason: string): void {
    this.#lifetime.signals.cancel(reason)
  }

  /** The owner's close, which waits for every task: after an abort, up to `stop-timeout`. It never rejects. */
  end(outcome: Outcome): Promise<void> {
    const lifetime = this.#lifetime
    this.conclude(outcome)
    if (outcome === 'aborted' && lifetime.isBusy(isWork)) void lifetime.calls.settle(isWork, lifetime.runtime.limits)
    // Most scopes are destroyed at once, and need no promise of their own.
    if (!this.isClosed && lifetime.state === 'open') this.#destroyIfIdle()
    const { promise } = (this.#closing ??= deferred())
    if (outcome === 'aborted') this.#ifStillWaiting((task) => this.#giveUp(task))
    return promise
  }

  #giveUp(task: Task): void {
    const problem = timedOut(task.call, this.#lifetime.runtime.limits.stop)
    this.#lifetime.report(problem)
    this.leave(task, problem)
  }

  /** Acts on each task that still holds up the close after `stop-timeout`. */
  #ifStillWaiting(action: (task: Task) => void): void {
    const tasks = this.#tasks
    if (tasks === undefined || tasks.isEmpty) return
    const timer = after(this.#lifetime.runtime.limits.stop.milliseconds, () => tasks.toArray().forEach(action))
    void this.#closing!.promise.then(() => clearTimeout(timer))
  }

  #destroyIfIdle(): void {
    if (this.#hasTasks || this.#lifetime.state !== 'open') return
    const destroying = this.#lifetime.dispose('The scope is closing')
    if (destroying === undefined) this.#finish()
    else void destroying.then(() => this.#finish())
  }

  #finish(): void {
    const { open } = this.#set
    const last = open.pop()!
    if (last !== this) open[(last.#position = this.#position)] = last
    this.#lifetime.release()
    ;(this.#closing ??= CLOSED_AT_ONCE).resolve()
  }

  close(outcome: Outcome = 'completed'): Promise<void> {
    const closing = this.end(outcome)
    if (closing === CLOSED_AT_ONCE.promise && this.errorOfClose(outcome) === undefined) return closing
    // The task's own error, so that a `finally` which closes the scope does not put another in its place.
    return this.#awaitClose(outcome, () => this.errorOfClose(outcome, this.#failure))
  }

  [Symbol.asyncDispose](): Promise<void> {
    const { outcome, runtime } = this.#lifetime
    // The block may be ending with the task's error, which a second error would hide. One that the user asked for is known.
    if (outcome === 'completed' || (outcome === 'aborted' && runtime.isClosing)) return this.close()
    const isNews = !this.isClosed
    return this.close('failed').then(() => {
      if (!isNews || this.errorOfClose('completed') === undefined) return
      const remedy = 'If that error was caught, use withScope() or close(), which reject.'
      runtime.warnOnce(`A scope was rolled back as its work had failed, and await using cannot say so. ${remedy}`)
    })
  }

  async #awaitClose(outcome: Outcome, errorOf: () => Thrown | undefined): Promise<void> {
    const { runtime } = this.#lifetime
    // Where a runtime does not show who awaits, any function might, and waiting for it would never end.
    const mayAwait = ({ call }: Task): boolean => outcome !== 'aborted' && call.hook !== 'scope.waitUntil'
    if (this.#hasTasks) {
      const labels = await awaitingLabels(runtime.stackLabels)
      for (const task of this.#tasks!.toArray()) {
        if (task.label === undefined || (labels?.includes(task.label) ?? mayAwait(task))) this.leave(task)
      }
      this.#ifStillWaiting((task) => mayAwait(task) && runtime.host.log.warn(stillWaiting(task)))
    }
    await this.#closing!.promise
    const error = errorOf()
    if (error !== undefined) throw error.cause
  }

  /** What a close that asked for this outcome has to throw, once the scope is destroyed. */
  errorOfClose(asked: Outcome, given?: Thrown): Thrown | undefined {
    const { problems, outcome, isOutcomeUsed } = this.#lifetime
    if (problems !== undefined && isNonEmpty(problems)) {
      const { lookup } = this.#set.lookups.builder.blueprint.environment
      return { cause: concealed(new ShutdownError('A scope did not close cleanly', problems), lookup) }
    }
    if (asked !== 'completed' || outcome === 'completed' || !isOutcomeUsed) return undefined
    return given ?? { cause: rolledBack(outcome, this.#failure) }
  }

  static async using<Result>(
    set: ScopeSet,
    opener: Subject,
    inputs: readonly ScopeValue[],
    work: (scope: ManagedScope) => Result | PromiseLike<Result>,
  ): Promise<Result> {
    if (!Array.isArray(inputs) || typeof work !== 'function') {
      throw new TypeError('withScope() takes a list of inputs, which may be empty, and then a function.')
    }
    const scope = new OpenScope(set, opener, inputs)
    let result: Result
    try {
      result = await scope.#run(() => work(scope), 'withScope')
    } catch (error) {
      await scope.end('failed')
      const closing = scope.errorOfClose('failed')
      throw closing === undefined ? error : bothFailed(error, closing.cause)
    }
    await scope.end('completed')
    const closing = scope.errorOfClose('completed')
    if (closing !== undefined) throw closing.cause
    return result
  }

  /** Scopes know nothing of each other, so they close side by side. */
  static async closeAll({ open }: ScopeSet): Promise<Problem[]> {
    return (await Promise.all(open.toReversed().map((scope) => scope.#closeWithContext()))).flat()
  }

  /** Only its owner can say that a scope's work is complete, so one that is still open in the end is aborted. */
  async #closeWithContext(): Promise<readonly Problem[]> {
    const lifetime = this.#lifetime
    const { runtime, calls } = lifetime
    const { stop, grace } = runtime.limits
    const elapsed = runtime.stopwatch()
    // Work that began as the close's own wait was ending gets a wait of its own.
    do {
      const left = { stop: { ...stop, remaining: stop.milliseconds - elapsed() }, grace }
      if (calls.has(isWork)) await calls.settle(isWork, left)
      for (let ticks = 0; ticks < OWNERS_TICKS && !this.isClosed; ticks++) await undefined
    } while (calls.has(isWork) && elapsed() < stop.milliseconds)
    if (!this.isClosed || this.#hasTasks) this.conclude('aborted')
    if (this.#hasTasks) {
      const remedy = 'Call builtins.shutdown there, so that the work can end first.'
      runtime.host.log.warn(`A scope of ${quote(this.#opener.name)} is aborted, as its work awaits close(). ${remedy}`)
      for (const task of this.#tasks!.toArray()) this.leave(task)
    }
    await this.end('completed')
    return lifetime.problems ?? []
  }
}
