/** Keeps track of the user code that is in flight, so that a close can wait for it and name what is late. */
import type { Call, Problem } from '../../problems/problem.js'
import type { Cancellation } from './cancellation.js'
import { followerOf, type StackLabels, ownLabel } from './stack-labels.js'
import { type Limit, tighter, timedOut, timeLeft } from './limits.js'
import { SmallSet } from './small-set.js'
import { after, type Timer } from './timers.js'

/**
 * - `step`: what start-up waits for, and any `start` hook;
 * - `build`: any other factory, `init` or post processor;
 * - `work`: a scope's task, a worker's run, a transaction, or a listener of a lifecycle event;
 * - `event`: the delivery of one of the application's own events;
 * - `stop`: a `stop` hook, or a listener of a failure or a close;
 * - `undo`: a `destroy` hook or a deferred clean-up.
 */
export type CallKind = 'step' | 'build' | 'work' | 'event' | 'stop' | 'undo'

/** A call of user code that has returned a promise. */
export interface Watch {
  readonly call: Call
  readonly kind: CallKind
  /** What it goes by in stack traces, if it has to be told from the other calls of its kind. */
  readonly label?: string | undefined
  readonly limit?: Limit | undefined
  /** Aborted when the call is given up. */
  readonly tools?: Cancellation | undefined
  /** Called when the promise is fulfilled, even after the call was given up, so that nothing leaks. */
  readonly onValue?: ((value: unknown) => void) | undefined
  /** Called once, when the promise rejects or the call is given up. */
  readonly onProblem?: ((problem: Problem) => void) | undefined
}

export interface Pending {
  readonly watch: Watch
  readonly owner: Calls
  /** What it goes by in stack traces. */
  readonly label: string
  timer: Timer | undefined
  /** It has been reported, so a close gives it only a short grace. */
  isGivenUp: boolean
}

/** Work that a scope waits for. */
export interface Task {
  readonly call: Call
  /** What it goes by in stack traces. A task with none is its owner's, and so is taken to await any `close()`. */
  readonly label?: string
}

export type Matcher = (kind: CallKind) => boolean

export const anyKind: Matcher = () => true

/** These always have a limit of their own, so a wait for them needs none. */
export const isSelfLimited: Matcher = (kind) => kind === 'stop' || kind === 'undo'

export const hookFailed = (call: Call, cause: unknown): Problem => ({ _tag: 'HookFailed', ...call, cause })

export const rethrow = (error: unknown): never => {
  throw error
}

/** The calls of user code that are in flight. Those of a scope or a child context count in its parent's as well. */
export class Calls {
  private readonly pending = new SmallSet<Pending>()
  /** What `shutdown-timeout` leaves to a call that begins now. */
  deadline: ((kind: CallKind) => Limit) | undefined = undefined
  private waiters: Set<() => void> | undefined = undefined
  /** The labels of the calls that are awaiting the close, which therefore cannot wait for them. */
  private closeAwaiters: readonly string[] = []

  constructor(
    private readonly app: { readonly stackLabels: StackLabels; readonly isClosing: boolean },
    private readonly parent: Calls | undefined,
  ) {}

  /** Follows a promise whose outcome only the callbacks receive. */
  watch(promise: PromiseLike<unknown>, watch: Watch): void {
    void this.follow(promise, watch, () => undefined)
  }

  /** Follows a promise, and settles as it does. The callbacks run before the call counts as ended. */
  follow<T>(promise: PromiseLike<T>, watch: Watch, onError: (error: unknown) => T = rethrow): Promise<T> {
    // A call that begins during a close may come after its main wait, and so needs a label of its own.
    const label = watch.label ?? (this.app.isClosing ? ownLabel(watch.kind) : watch.kind)
    const pending: Pending = { watch, owner: this, label, timer: undefined, isGivenUp: false }
    // Any other call is bounded by the close's wait for it, which names it if it runs out.
    const limit = isSelfLimited(watch.kind) ? this.bounded(watch.limit, watch.kind) : watch.limit
    if (limit !== undefined) pending.timer = after(timeLeft(limit), () => giveUp(pending, timedOut(watch.call, limit)))
    this.add(pending)
    return followerOf(this.app.stackLabels, label, label === watch.kind)(
      promise,
      (value) => {
        watch.onValue?.(value)
        this.forget(pending)
        return value
      },
      (cause) => {
        if (!pending.isGivenUp) watch.onProblem?.(hookFailed(watch.call, cause))
        this.forget(pending)
        return onError(cause)
      },
    )
  }

  private bounded(limit: Limit | undefined, kind: CallKind): Limit | undefined {
    const own = tighter(limit, this.deadline?.(kind))
    return this.parent === undefined ? own : this.parent.bounded(own, kind)
  }

  private add(pending: Pending): void {
    this.pending.add(pending)
    this.parent?.add(pending)
  }

  /** Stops waiting for a call. Its callbacks still run when it ends. */
  forget(pending: Pending): void {
    if (pending.timer !== undefined) clearTimeout(pending.timer)
    if (!this.pending.delete(pending)) return
    this.parent?.forget(pending)
    this.waiters?.forEach((wake) => wake())
  }

  list(matches: Matcher): Pending[] {
    return this.pending.toArray().filter(({ watch }) => matches(watch.kind))
  }

  has(matches: Matcher): boolean {
    return this.pending.some(({ watch }) => matches(watch.kind))
  }

  /** A call that has a label to itself may have come after the close's main wait, so no later wait counts it. */
  stopWaitingFor(labels: readonly string[]): void {
    const own = this.pending.toArray().filter(({ label, watch }) => label !== watch.kind && labels.includes(label))
    for (const { owner, label } of own) {
      for (let calls: Calls | undefined = owner; calls !== undefined; calls = calls.parent)
        calls.addCloseAwaiters([label])
    }
    this.addCloseAwaiters(labels)
  }

  private addCloseAwaiters(labels: readonly string[]): void {
    this.closeAwaiters = [...this.closeAwaiters, ...labels]
    this.waiters?.forEach((wake) => wake())
  }

  /** Gives up on calls and forgets them. Gives a problem for each that had none yet. */
  expire(matches: Matcher, limit: Limit): Problem[] {
    return this.list(matches).flatMap((pending) => {
      const problems = pending.isGivenUp ? [] : [timedOut(pending.watch.call, limit)]
      for (const problem of problems) giveUp(pending, problem)
      pending.owner.forget(pending)
      return problems
    })
  }

  /** Forgets the calls that are left, if none of them is worth waiting for. */
  private release(matches: Matcher, isGraceOver: boolean): boolean {
    const closeAwaiters = [...this.closeAwaiters]
    const isWorthWaitingFor = ({ watch, label, isGivenUp }: Pending): boolean => {
      if (!matches(watch.kind) || (isGivenUp && isGraceOver)) return false
      if (isSelfLimited(watch.kind) || !closeAwaiters.includes(label)) return true
      closeAwaiters.splice(closeAwaiters.indexOf(label), 1)
      return false
    }
    if (this.pending.some(isWorthWaitingFor)) return false
    this.closeAwaiters = closeAwaiters
    return true
  }

  /** Waits until no call of these kinds is left, later ones included. Gives the problems of those that outlast it. */
  settle(matches: Matcher, within?: { readonly stop: Limit; readonly grace: number }): Promise<Problem[]> {
    return new Promise((resolve) => {
      const timers: Timer[] = []
      let isGraceOver = false
      const finish = (rest: () => Problem[]): void => {
        timers.forEach(clearTimeout)
        this.waiters?.delete(check)
        resolve(rest())
      }
      const forgetRest = (): Problem[] => this.list(matches).flatMap((each) => each.owner.forget(each) ?? [])
      const check = (): void => void (this.release(matches, isGraceOver) && finish(forgetRest))
      if (this.release(matches, isGraceOver)) return finish(forgetRest)
      ;(this.waiters ??= new Set()).add(check)
      if (within === undefined) return
      const limit = this.bounded(within.stop, 'work')!
      const mayExpire: Matcher = (kind) => matches(kind) && !isSelfLimited(kind)
      timers.push(after(timeLeft(limit), () => finish(() => this.expire(mayExpire, limit))))
      timers.push(after(within.grace, () => ((isGraceOver = true), check())))
    })
  }
}

/** Reports a call that has not ended, and aborts its signal. */
export function giveUp(pending: Pending, problem: Problem): void {
  const { watch, owner } = pending
  if (pending.isGivenUp) return
  pending.isGivenUp = true
  clearTimeout(pending.timer)
  watch.tools?.cancel(problem._tag === 'Timeout' ? `Timed out after ${problem.milliseconds} ms` : 'It was given up')
  watch.onProblem?.(problem)
  if (isSelfLimited(watch.kind)) owner.forget(pending)
}
