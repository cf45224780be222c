/** The time from a worker's start to its stop, and the signals that end it. */
import { isAbort, sleep } from '../for-add-ons.js'
import type { ManagedScopes } from '../index.js'
import type { Coordinator } from './coordinator.js'

/** A worker's time from one `start` to the next `stop`. */
export interface Activation {
  readonly coordinator: Coordinator
  readonly scopes: ManagedScopes
  /** Aborts as soon as a close begins, or on a stop. No run begins after it. */
  readonly ending: AbortSignal
  /** Aborts when the worker's phase stops. It tells a run to end. */
  readonly stopping: AbortSignal
}

export const isOver = ({ ending, stopping }: Activation): boolean => ending.aborted || stopping.aborted

/** Whether a run's error says only that it has obeyed a stop or a close. */
export const isCausedByStop = (activation: Activation, error: unknown): boolean => isOver(activation) && isAbort(error)

/** Calls `action` if the signal aborts while `work` is going on. */
export async function onAbortDuring<Result>(
  signal: AbortSignal,
  action: () => void,
  work: () => Result | PromiseLike<Result>,
): Promise<Result> {
  signal.addEventListener('abort', action)
  try {
    return await work()
  } finally {
    signal.removeEventListener('abort', action)
  }
}

/** Gives each run a signal of its own, so that the listeners which runs leave on theirs do not pile up. */
export function withOwnSignal<Result>(
  { stopping }: Activation,
  run: (controller: AbortController) => Result | PromiseLike<Result>,
): Promise<Result> {
  const controller = new AbortController()
  const abort = (): void => controller.abort(stopping.reason)
  return onAbortDuring(stopping, abort, () => run(controller))
}

/** Does some work, and calls `action` if that is still going on after a delay, unless the signal has aborted by then. */
export async function withAlarm<Result>(
  { delay, signal, action }: { readonly delay: number; readonly signal: AbortSignal; readonly action: () => void },
  work: () => Promise<Result>,
): Promise<Result> {
  if (delay === Infinity) return await work()
  const ended = new AbortController()
  void sleep(delay, signal, ended.signal).then(() => signal.aborted || ended.signal.aborted || action())
  try {
    return await work()
  } finally {
    ended.abort()
  }
}
