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
import { type KindFilter, rethrow } from '../runtime/calls.js'
import type { Cancellation } from '../runtime/cancellation.js'
import { enter, type ScopeFamily, type Task } from './current-scope.js'
import { NO_DEPS } from '../building/deps-object.js'
import { Instance, Lifetime, Unavailable } from '../building/lifetime.js'
import { timedOut } from '../runtime/limits.js'
import type { BeanFinder } from '../building/finder.js'
import { isBefore } from '../runtime/phase.js'
import { isLeft } from '../runtime/ignored-results.js'
import { bothFailed, completedOnLeft, leftOpen, rolledBack, stillWaiting, type Thrown } from './scope-errors.js'
import { SmallSet } from '../runtime/small-set.js'
import { after, type Deferred, deferred } from '../../async/timers.js'

/** What the scopes of one context share. */
export interface ScopeSet {
  readonly finder: BeanFinder
  readonly open: OpenScope[]
  readonly family: ScopeFamily
}

/** Most scopes are destroyed as soon as they are closed, and share this instead of making a promise. */
const CLOSED_AT_ONCE: Deferred = { promise: Promise.resolve(), resolve() {} }

/** After a task ends, a closing context gives the scope's owner this many ticks to begin another or to close it. */
const OWNERS_TICKS = 30

const isWork: KindFilter = (kind) => kind === 'work'

/**
 * A scope has an owner, who opened it, and a set of tasks. It ends in three steps:
 * 1. The owner closes it (`end`), or else its context does (`#closeWithContext`).
 * 2. Its tasks leave. One that awaits the close is taken out, and so is one that outlasts `stop-timeout` after an abort.
 * 3. Its beans are destroyed (`#destroyIfIdle`). Their clean-ups are told the first bad result, or else `completed`.
 *
 * A close that asked for `completed` then rejects if a clean-up has read another outcome (`errorOfClose`).
 *
 * Users get it as a `ManagedScope`. Its other members are for the owners and tasks that the library has.
 */
export class OpenScope implements ManagedScope {
  readonly #set: ScopeSet
  readonly #lifetime: Lifetime
  /** Whose work it is, for messages. */
  readonly #opener: Subject
  /** Its index among the open scopes. */
  #position: number
  #tasks: SmallSet<Task> | undefined
  /** The error of the task that has failed it. */
  #failure: Thrown | undefined
  /** Set once its owner has closed it, and resolved once it is destroyed. */
  #closing: Deferred | undefined
  #hasRun = false

  /** @param signals - The parent of its beans' signal, if that is not the usual one. */
  constructor(set: ScopeSet, opener: Subject, inputs: readonly ScopeValue[], signals?: Cancellation) {
    const { singletons, blueprint } = set.finder.builder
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
    const node = this.#set.finder.nodeFor(given.input)
    // An override has taken the input's place.
    if (node.life !== Life.Scoped) return
    const { instances } = this.#lifetime
    if (instances[node.slot]) throw new TypeError(`openScope() got two values for ${quote(node.name)}. Pass one.`)
    const instance = (instances[node.slot] = new Instance(node, this.#lifetime, 'lookup', undefined, NO_DEPS))
    instance.value = given.value
    instance.built = true
  }

  get finder(): BeanFinder {
    return this.#set.finder
  }

  get lifetime(): Lifetime {
    return this.#lifetime
  }

  /** Whether it has been closed, though it may still be waiting for its tasks. */
  get isClosed(): boolean {
    return this.#closing !== undefined
  }

  /** Whether its beans can still be had: it has not begun to destroy them. */
  get isUsable(): boolean {
    return this.#lifetime.state === 'open'
  }

  /** Whether a close or a bad result has already settled its outcome. */
  get isDecided(): boolean {
    return this.isClosed || this.#lifetime.outcome !== 'completed'
  }

  /** Keeps its beans readable for log lines until `release`, even once they are destroyed. */
  retain(): void {
    this.#lifetime.retain()
  }

  release(): void {
    this.#lifetime.release()
  }

  /** Makes a later `close()` reject on a bad outcome, even if no clean-up has read it. */
  insistOnOutcome(): void {
    if (!this.isClosed) this.#lifetime.isOutcomeUsed = true
  }

  /** Logs a warning, once in its application, if a clean-up has read the outcome. */
  warnIfOutcomeWasRead(message: string): void {
    if (this.#lifetime.isOutcomeUsed) this.#lifetime.runtime.warnOnce(message)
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
    const { finder } = this.#set
    return this.enter(() => finder.get(finder.nodeFor(key), this.#lifetime)) as T
  }

  async resolve<T>(key: Key<T>): Promise<T> {
    const { finder } = this.#set
    return this.enter(() => finder.resolve(finder.nodeFor(key), this.#lifetime)) as Promise<T>
  }

  run<Result>(work: () => Result): Result {
    if (typeof work !== 'function') throw new TypeError(`scope.run() takes a function, but got ${describeFound(work)}.`)
    return this.#run(work, 'scope.run')
  }

  #run<Result>(work: () => Result, hook: string): Result {
    this.#checkOpen(hook)
    try {
      const { awaiters, isClosing } = this.#lifetime.runtime
      const result = isClosing ? awaiters.begin(() => this.enter(work)) : this.enter(work)
      if (!isThenable(result)) return result
      this.#hasRun = true
      // A query builder does its work only when its `then` is called, and that must happen in the scope too.
      const promise = result.constructor === Promise ? result : this.enter(() => Promise.resolve(result))
      // The caller gets the work's error, so only a timeout is left for the close to report.
      const onEnd = (problem?: Problem): void => {
        if (problem?._tag === 'Timeout') this.#lifetime.report(problem)
      }
      return this.addTask(promise, hook, awaiters.uniqueLabel('work'), onEnd, rethrow) as Result
    } catch (cause) {
      this.recordOutcome('failed', { cause })
      throw cause
    }
  }

  waitUntil(promise: PromiseLike<unknown>): void {
    if (!isThenable(promise))
      throw new TypeError(`scope.waitUntil() takes a promise, but got ${describeFound(promise)}.`)
    this.#checkOpen('scope.waitUntil')
    const lifetime = this.#lifetime
    const { runtime } = lifetime
    const onEnd = (problem?: Problem): void => problem && lifetime.report(problem)
    const task = this.addTask(promise, 'scope.waitUntil', runtime.awaiters.uniqueLabel('work'), onEnd)
    void task.then((result) => runtime.ignoreResult(this.#opener, 'scope.waitUntil', result))
  }

  #checkOpen(call: string): void {
    if (this.#lifetime.state !== 'open') throw new Unavailable(`${call}() came too late: its scope is closed.`)
  }

  /**
   * Makes a promise a task, which the context's close waits for as well.
   * @param label - See `Task`.
   * @param onEnd - Called once, with a problem if it has rejected or outlasted a limit.
   * @param onError - Gives the result, in place of the promise's error.
   */
  addTask(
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
    return lifetime.calls.track(promise, { call, label, kind: 'work', onValue: () => end(), onProblem: end }, onError)
  }

  /** Adds a task, unless the scope is past waiting for any. */
  join(task: Task): void {
    if (this.#lifetime.state === 'open') (this.#tasks ??= new SmallSet()).add(task)
  }

  /** Takes a task out of the set, if it is in it. The last to leave a closed scope destroys it. */
  leave(task: Task, problem?: Problem): void {
    if (!this.#tasks?.has(task)) return
    if (problem?._tag === 'HookFailed') this.recordOutcome('failed', problem)
    else if (problem !== undefined) this.recordOutcome('aborted')
    if (this.#tasks.delete(task) && this.isClosed) this.#destroyIfIdle()
  }

  /** Records a result. The first bad one stands, and an abort also aborts the signal. */
  recordOutcome(outcome: Outcome, failure?: Thrown): void {
    const lifetime = this.#lifetime
    if (lifetime.state !== 'open' || (outcome !== 'failed' && outcome !== 'aborted')) return
    if (lifetime.outcome === 'completed') {
      lifetime.outcome = outcome
      this.#failure = failure
    }
    if (outcome === 'aborted') lifetime.signals.cancel('The scope was aborted')
  }

  /** Aborts the signal of its beans, and leaves its outcome open. */
  abortSignal(reason: string): void {
    this.#lifetime.signals.cancel(reason)
  }

  /** Closes it, and resolves once it is destroyed. After an abort, tasks get only `stop-timeout`. It never rejects. */
  end(outcome: Outcome): Promise<void> {
    const lifetime = this.#lifetime
    this.recordOutcome(outcome)
    // Nothing awaits this wait. It is there to give up the calls that outlast `stop-timeout`.
    if (outcome === 'aborted' && lifetime.isBusy(isWork)) void lifetime.calls.waitFor(isWork, lifetime.runtime.limits)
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

  /** Takes it off the list of open scopes, by moving the last one into its place, and resolves the close. */
  #finish(): void {
    const { open } = this.#set
    const last = open.pop()!
    if (last !== this) {
      last.#position = this.#position
      open[this.#position] = last
    }
    this.#lifetime.release()
    this.#closing ??= CLOSED_AT_ONCE
    this.#closing.resolve()
  }

  close(outcome: Outcome = 'completed'): Promise<void> {
    const closing = this.end(outcome)
    if (closing === CLOSED_AT_ONCE.promise && this.errorOfClose(outcome) === undefined) return closing
    return this.#awaitClose(outcome)
  }

  [Symbol.asyncDispose](): Promise<void> {
    const { outcome, runtime } = this.#lifetime
    if (outcome === 'completed' || (outcome === 'aborted' && runtime.isClosing)) return this.close()
    // The block may be ending with the task's error, which a rejection here would hide. So this only warns, unless the
    // user has closed the scope and so has been told.
    const wasClosed = this.isClosed
    return this.close('failed').then(() => {
      if (wasClosed || this.errorOfClose('completed') === undefined) return
      const remedy = 'If that error was caught, use withScope() or close(), which reject.'
      runtime.warnOnce(`A scope was rolled back as its work had failed, and await using cannot say so. ${remedy}`)
    })
  }

  async #awaitClose(outcome: Outcome): Promise<void> {
    const { awaiters, host } = this.#lifetime.runtime
    if (this.#hasTasks) {
      const labels = await awaiters.find()
      // Where the runtime cannot tell who awaits the close, any function might, and waiting for it would never end.
      const mayAwait = ({ call }: Task): boolean => outcome !== 'aborted' && call.hook !== 'scope.waitUntil'
      for (const task of this.#tasks!.toArray()) {
        const awaitsThisClose = task.label === undefined || (labels?.includes(task.label) ?? mayAwait(task))
        if (awaitsThisClose) this.leave(task)
      }
      this.#ifStillWaiting((task) => mayAwait(task) && host.log.warn(stillWaiting(task)))
    }
    await this.#closing!.promise
    // Throw the failed task's own error, so that a `finally` which closes the scope does not replace it with another.
    const error = this.errorOfClose(outcome, this.#failure)
    if (error !== undefined) throw error.cause
  }

  /**
   * What a close that asked for this outcome has to throw, once the scope is destroyed.
   * @param given - Thrown in place of the error that says that the scope was rolled back.
   */
  errorOfClose(asked: Outcome, given?: Thrown): Thrown | undefined {
    const { problems, outcome, isOutcomeUsed } = this.#lifetime
    if (problems !== undefined && isNonEmpty(problems)) {
      const { lookup } = this.#set.finder.builder.blueprint.environment
      return { cause: concealed(new ShutdownError('A scope did not close cleanly', problems), lookup) }
    }
    if (asked !== 'completed' || outcome === 'completed' || !isOutcomeUsed) return undefined
    return given ?? { cause: rolledBack(outcome, this.#failure) }
  }

  /** Runs work as the task of a new scope, and closes that scope as its owner. */
  static async withScope<Result>(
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
    if (isLeft(result)) scope.warnIfOutcomeWasRead(completedOnLeft(opener))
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
    // Loop, because the owner may answer the end of one task by starting another.
    do {
      const left = { stop: { ...stop, remaining: stop.milliseconds - elapsed() }, grace }
      if (calls.has(isWork)) await calls.waitFor(isWork, left)
      for (let ticks = 0; ticks < OWNERS_TICKS && !this.isClosed; ticks++) await undefined
    } while (calls.has(isWork) && elapsed() < stop.milliseconds)
    const isLeftOpen = !this.isDecided && !this.#hasTasks
    if (!this.isClosed || this.#hasTasks) this.recordOutcome('aborted')
    // The waits above have given up every late task, so those that are left were excused for awaiting the close.
    if (this.#hasTasks) {
      const remedy = 'Call builtins.shutdown there, so that the work can end first.'
      runtime.host.log.warn(`A scope of ${quote(this.#opener.name)} is aborted, as its work awaits close(). ${remedy}`)
      for (const task of this.#tasks!.toArray()) this.leave(task)
    }
    await this.end('completed')
    if (isLeftOpen) this.warnIfOutcomeWasRead(leftOpen(this.#opener))
    return lifetime.problems ?? []
  }
}
