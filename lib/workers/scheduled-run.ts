import { abortSignalOf, formatMilliseconds, isAbort, messageOf, quote } from '../for-add-ons.js'
import type { Key, Scope, Tools } from '../index.js'
import { type Activation, isCausedByStop, isOver, onAbortDuring, withOwnSignal } from './activation.js'
import { withAlarm } from './sleep.js'

/** The user's `run`, with its `deps` given. */
export type Run = (tools: Tools & { readonly scheduledAt: Date }) => unknown

export interface Job {
  readonly name: string
  /** The scoped bean that resolves the job's `deps`. */
  readonly runKey: Key<Run>
  /** In milliseconds. It is `Infinity` if there is none. */
  readonly timeout: number
}

class RunTools {
  readonly #scheduledAt: Date
  declare readonly signal: AbortSignal

  constructor(scheduledAt: number, readSignal: () => AbortSignal) {
    this.#scheduledAt = new Date(scheduledAt)
    Object.defineProperty(this, 'signal', { get: readSignal, enumerable: true })
  }

  get scheduledAt(): Date {
    return this.#scheduledAt
  }
}

/** An abort gives up a run whose beans are still being built. Later it only tells them, and the run decides the outcome. */
async function runInScope(scope: Scope, { runKey }: Job, signal: AbortSignal, tools: RunTools): Promise<void> {
  const giveUp = (): void => void scope.close('aborted').catch(() => undefined)
  const run = await onAbortDuring(signal, giveUp, () => scope.resolve(runKey))
  signal.throwIfAborted()
  const tellBeans = (): void => abortSignalOf(scope, messageOf(signal.reason))
  await onAbortDuring(signal, tellBeans, () => run(tools))
}

async function runWith(controller: AbortController, activation: Activation, job: Job, at: number): Promise<void> {
  const { coordinator, scopes, stopping } = activation
  const { log } = coordinator
  const { signal } = controller
  const subject = `A run of ${quote(job.name)}`
  function timeOut(): void {
    const message = `${subject} timed out after ${formatMilliseconds(job.timeout)}`
    log.error(`${message}, and its signal is aborted. No other begins until it has ended.`)
    controller.abort(Object.assign(new Error(message), { name: 'AbortError' }))
  }
  // A run that never looks at its signal cannot have ended early because of it.
  let hasLooked = false
  const tools = new RunTools(at, () => ((hasLooked = true), signal))
  const logged = new Set<unknown>()
  function logFailure(err: unknown): void {
    const hasObeyed = isCausedByStop(activation, err) || (signal.aborted && isAbort(err))
    if (!hasObeyed && !logged.has(err)) log.error({ err }, `${subject} has failed`)
    logged.add(err)
  }
  // The run's own failure is logged inside its scope, so that the line has the scope's log fields.
  const work = (scope: Scope): Promise<void> =>
    withAlarm({ delay: job.timeout, signal: stopping, action: timeOut }, () =>
      runInScope(scope, job, signal, tools).catch((error: unknown) => (logFailure(error), Promise.reject(error))),
    )
  try {
    await scopes.withScope([], work)
  } catch (error) {
    return logFailure(error)
  }
  if (!hasLooked || !signal.aborted) return
  const remedy = 'If it has left work undone, throw with signal.throwIfAborted().'
  log.info(`${subject} returned after its signal aborted, and counts as completed. ${remedy}`)
}

/** One run of a job, in a scope of its own. It logs what goes wrong, and never rejects. */
export async function runOnce(activation: Activation, job: Job, scheduledAt: number): Promise<void> {
  if (isOver(activation)) return
  await withOwnSignal(activation, (controller) => runWith(controller, activation, job, scheduledAt))
}
