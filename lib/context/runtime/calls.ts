/** Keeps track of the user code that is in flight, so that a close can wait for it and name what is late. */
import { after, type Timer } from '../../async/timers.js'
import type { Call, Problem } from '../../problems/problem.js'
import type { Awaiters } from './awaiters.js'
import type { Cancellation } from './cancellation.js'
import { type Limit, type Limits, tighter, timedOut, timeLeft } from './limits.js'
import { SmallSet } from './small-set.js'

/**
 * - `step`: what start-up waits for, and any `start` hook;
 * - `build`: any other factory, `init` or post processor;
 * - `work`: a scope's task, a worker's run, a transaction, or a listener of a lifecycle event;
 * - `event`: the delivery of one of the application's own events;
 * - `stop`: a `stop` hook, or a listener of a failure or a close;
 * - `undo`: a `destroy` hook or a deferred clean-up.
 */
export type CallKind = 'step' | 'build' | 'work' | 'event' | 'stop' | 'undo'

export type KindFilter = (kind: CallKind) => boolean

export const anyKind: KindFilter = () => true

/** Calls of these kinds always have a time limit of their own, so a wait for them needs none. */
export const isSelfLimited: KindFilter = (kind) => kind === 'stop' || kind === 'undo'

/** How to track one call of user code that has returned a promise. */
export interface Tracking {
  readonly call: Call
  readonly kind: CallKind
  /** A unique label from `Awaiters`, for a call that has to be told from the others of its kind. */
  readonly label?: string | undefined
  readonly limit?: Limit | undefined
  /** Aborted when the call is given up. */
  readonly tools?: Cancellation | undefined
  /** Called when the promise is fulfilled, even after the call was given up, so that nothing leaks. */
  readonly onValue?: ((value: unknown) => void) | undefined
  /** Called once, when the promise rejects or the call is given up. */
  readonly onProblem?: ((problem: Problem) => void) | undefined
}

export interface PendingCall {
  readonly tracking: Tracking
  readonly owner: Calls
  /** Its unique label, or else its kind. */
  readonly label: string
  timer: Timer | undefined
  /** It has been reported as late, so a close waits for it only during `Limits.grace`. */
  isGivenUp: boolean
}

export const hookFailed = (call: Call, cause: unknown): Problem => ({ _tag: 'HookFailed', ...call, cause })

export const rethrow = (error: unknown): never => {
  throw error
}

/** The calls of user code that are in flight. Those of a scope or a child context count in its parent's as well. */
export class Calls {
  /** Set during a close: what `shutdown-timeout` leaves to a call that begins now. */
  deadline: ((kind: CallKind) => Limit) | undefined = undefined
  private readonly pending = new SmallSet<PendingCall>()
  /** One for each `waitFor` in progress. They are called whenever there may be less to wait for. */
  private waiters: Set<() => void> | undefined = undefined
  /** The labels of calls that await the close, and so are not waited for. A shared label excuses one call of its kind. */
  private excused: readonly string[] = []

  constructor(
    private readonly app: { readonly awaiters: Awaiters; readonly isClosing: boolean },
    private readonly parent: Calls | undefined,
  ) {}

  /** Tracks a promise, and settles as it does. The callbacks run before the call counts as ended. */
  track<T>(promise: PromiseLike<T>, tracking: Tracking, onError: (error: unknown) => T = rethrow): Promise<T> {
    const { awaiters, isClosing } = this.app
    const { kind } = tracking
    // A call that begins during a close may be excused long after the others of its kind, so it must be told from them.
    const label = tracking.label ?? (isClosing ? awaiters.uniqueLabel(kind) : kind)
    const pending: PendingCall = { tracking, owner: this, label, timer: undefined, isGivenUp: false }
    // For the other kinds, `shutdown-timeout` is applied by the close's wait for them.
    const limit = isSelfLimited(kind) ? this.withinDeadline(tracking.limit, kind) : tracking.limit
    if (limit !== undefined)
      pending.timer = after(timeLeft(limit), () => giveUp(pending, timedOut(tracking.call, limit)))
    this.add(pending)
    const onFulfilled = (value: T): T => {
      tracking.onValue?.(value)
      this.forget(pending)
      return value
    }
    const onRejected = (cause: unknown): T => {
      if (!pending.isGivenUp) tracking.onProblem?.(hookFailed(tracking.call, cause))
      this.forget(pending)
      return onError(cause)
    }
    return awaiters.follow(label, promise, onFulfilled, onRejected)
  }

  /** Tracks a promise that nobody awaits. Only the callbacks learn how it ends. */
  watch(promise: PromiseLike<unknown>, tracking: Tracking): void {
    void this.track(promise, tracking, () => undefined)
  }

  private withinDeadline(limit: Limit | undefined, kind: CallKind): Limit | undefined {
    const own = tighter(limit, this.deadline?.(kind))
    return this.parent === undefined ? own : this.parent.withinDeadline(own, kind)
  }

  private add(pending: PendingCall): void {
    this.pending.add(pending)
    this.parent?.add(pending)
  }

  /** Stops waiting for a call. Its callbacks still run when it ends. */
  forget(pending: PendingCall): void {
    if (pending.timer !== undefined) clearTimeout(pending.timer)
    if (!this.pending.delete(pending)) return
    this.parent?.forget(pending)
    this.waiters?.forEach((recheck) => recheck())
  }

  list(kinds: KindFilter): PendingCall[] {
    return this.pending.toArray().filter(({ tracking }) => kinds(tracking.kind))
  }

  has(kinds: KindFilter): boolean {
    return this.pending.some(({ tracking }) => kinds(tracking.kind))
  }

  /** Whether the code that asks might be part of a tracked call. */
  get mayIncludeCaller(): boolean {
    return this.has(anyKind) || this.app.awaiters.isCallBeginning
  }

  /** For `close()` to await: the calls that turn out to be awaiting it are no longer waited for. */
  async excuseCallers(): Promise<void> {
    // Wait one tick, so that the calling hook has returned its promise and is tracked.
    await undefined
    if (!this.has(anyKind)) return
    const labels = (await this.app.awaiters.find()) ?? []
    // A call that is known for certain is also excused from the waits of its own scope or child context.
    for (const { owner, label, tracking } of this.pending.toArray()) {
      if (label === tracking.kind || !labels.includes(label)) continue
      for (let calls: Calls | undefined = owner; calls !== undefined; calls = calls.parent) calls.excuse([label])
    }
    this.excuse(labels)
  }

  private excuse(labels: readonly string[]): void {
    this.excused = [...this.excused, ...labels]
    this.waiters?.forEach((recheck) => recheck())
  }

  /** Gives up on calls and forgets them. Gives a problem for each that had not been reported yet. */
  expire(kinds: KindFilter, limit: Limit): Problem[] {
    return this.list(kinds).flatMap((pending) => {
      const problem = pending.isGivenUp ? undefined : timedOut(pending.tracking.call, limit)
      if (problem !== undefined) giveUp(pending, problem)
      pending.owner.forget(pending)
      return problem ?? []
    })
  }

  /**
   * Waits until no call of these kinds is worth waiting for, later ones included, and forgets those that are left.
   * Gives the problems of the calls that outlast `limits.stop`.
   */
  waitFor(kinds: KindFilter, limits?: Pick<Limits, 'stop' | 'grace'>): Promise<Problem[]> {
    return new Promise((resolve) => {
      const timers: Timer[] = []
      let isGraceOver = false
      const stopWaiting = (): void => {
        timers.forEach(clearTimeout)
        this.waiters?.delete(recheck)
      }
      const recheck = (): boolean => {
        const unusedExcuses = this.excusesLeftIfIdle(kinds, isGraceOver)
        if (unusedExcuses === undefined) return false
        this.excused = unusedExcuses
        stopWaiting()
        for (const pending of this.list(kinds)) pending.owner.forget(pending)
        resolve([])
        return true
      }
      if (recheck()) return
      ;(this.waiters ??= new Set()).add(recheck)
      if (limits === undefined) return
      const limit = this.withinDeadline(limits.stop, 'work')!
      const onTimeout = (): void => {
        stopWaiting()
        resolve(this.expire((kind) => kinds(kind) && !isSelfLimited(kind), limit))
      }
      const onGraceOver = (): void => {
        isGraceOver = true
        recheck()
      }
      timers.push(after(timeLeft(limit), onTimeout), after(limits.grace, onGraceOver))
    })
  }

  /** Matches each call of these kinds with an excuse. `undefined` means that one has none, and must be waited for. */
  private excusesLeftIfIdle(kinds: KindFilter, isGraceOver: boolean): string[] | undefined {
    const excuses = [...this.excused]
    const mustWaitFor = ({ tracking: { kind }, label, isGivenUp }: PendingCall): boolean => {
      if (!kinds(kind) || (isGivenUp && isGraceOver)) return false
      if (isSelfLimited(kind) || !excuses.includes(label)) return true
      excuses.splice(excuses.indexOf(label), 1)
      return false
    }
    return this.pending.some(mustWaitFor) ? undefined : excuses
  }
}

/** Reports a call that has not ended, and aborts its signal. */
export function giveUp(pending: PendingCall, problem: Problem): void {
  const { tracking, owner } = pending
  if (pending.isGivenUp) return
  pending.isGivenUp = true
  clearTimeout(pending.timer)
  tracking.tools?.cancel(problem._tag === 'Timeout' ? `Timed out after ${problem.milliseconds} ms` : 'It was given up')
  tracking.onProblem?.(problem)
  if (isSelfLimited(tracking.kind)) owner.forget(pending)
}
