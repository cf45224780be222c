/** The runs of a scheduled job: one at a time, each in a scope of its own, whether its timetable or a caller asks. */
import {
  abortSignalOf,
  type AddOnHost,
  formatMilliseconds,
  hostOf,
  isAbort,
  messageOf,
  newAsyncStorage,
  quote,
  share,
  Turns,
} from '../for-add-ons.js'
import { event, type EventType, type Key, type Scope, type StepEnd, type Tools } from '../index.js'
import { type Activation, isCausedByStop, isOver, onAbortDuring, withAlarm, withOwnSignal } from './activation.js'

/** Published after each run of a scheduled job, but only if a listener names it. */
export const scheduledRunEnded: EventType<{
  /** The job's name. */
  readonly name: string
  /** The planned time, as the run got it. */
  readonly scheduledAt: Date
  /** In milliseconds. */
  readonly duration: number
  /** What the run threw, which is an `AbortError` if it has obeyed its signal. `undefined` if it went well. */
  readonly error: unknown
}> = event('scheduledRunEnded').of()

/** The value of a job's scoped bean. */
export interface Run {
  /** The user's `run`, with its `deps` given. */
  readonly call: (tools: Tools & { readonly scheduledAt: Date }) => unknown
  /** The scope's. It aborts before the job stops if the start is cut short, as during a command. */
  readonly signal: AbortSignal
}

interface Job {
  readonly name: string
  /** The scoped bean that resolves the job's `deps`. */
  readonly runKey: Key<Run>
  /** In milliseconds. It is `Infinity` if there is none. */
  readonly timeout: number
}

/** One run that is wanted. */
interface Order {
  readonly activation: Activation
  readonly scheduledAt: number
  /** Hears of a failure, inside the run's scope where it can. It may hear of one twice. */
  readonly onFailure?: (error: unknown, signal: AbortSignal) => void
}

const abortError = (message: string): Error => Object.assign(new Error(message), { name: 'AbortError' })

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
async function runInScope(
  scope: Scope,
  { runKey }: Job,
  controller: AbortController,
  tools: RunTools,
): Promise<unknown> {
  const { signal } = controller
  const giveUp = (): void => void scope.close('aborted').catch(() => undefined)
  const run = await onAbortDuring(signal, giveUp, () => scope.resolve(runKey))
  signal.throwIfAborted()
  run.signal.throwIfAborted()
  const tellBeans = (): void => abortSignalOf(scope, messageOf(signal.reason))
  const tellRun = (): void => controller.abort(run.signal.reason)
  return onAbortDuring(signal, tellBeans, () => onAbortDuring(run.signal, tellRun, () => run.call(tools)))
}

async function runWith(controller: AbortController, job: Job, order: Order): Promise<unknown> {
  const { coordinator, scopes, stopping } = order.activation
  const { log } = coordinator
  const { signal } = controller
  const subject = `A run of ${quote(job.name)}`
  function timeOut(): void {
    const message = `${subject} timed out after ${formatMilliseconds(job.timeout)}`
    log.error(`${message}, and its signal is aborted. No other begins until it has ended.`)
    controller.abort(abortError(message))
  }
  function fail(error: unknown): never {
    order.onFailure?.(error, signal)
    throw error
  }
  // A run that never looks at its signal cannot have ended early because of it.
  let hasLooked = false
  const tools = new RunTools(order.scheduledAt, () => ((hasLooked = true), signal))
  const alarm = { delay: job.timeout, signal: stopping, action: timeOut }
  const work = (scope: Scope): Promise<unknown> =>
    withAlarm(alarm, () => runInScope(scope, job, controller, tools).catch(fail))
  const result = await scopes.withScope([], work).catch(fail)
  coordinator.checkResult(`The scheduled job ${quote(job.name)}`, result)
  if (hasLooked && signal.aborted) {
    const remedy = 'If it has left work undone, throw with signal.throwIfAborted().'
    log.info(`${subject} returned after its signal aborted, and counts as completed. ${remedy}`)
  }
  return result
}

/** Tells the code that a run has called from all other code. */
class RunMarker {
  readonly #storage = newAsyncStorage<object>()
  #current: object | undefined

  get isInsideRun(): boolean {
    return this.#current !== undefined && this.#storage?.getStore() === this.#current
  }

  async during<Result>(run: () => Promise<Result>): Promise<Result> {
    const mark = (this.#current = {})
    try {
      return await (this.#storage?.run(mark, run) ?? run())
    } finally {
      this.#current = undefined
      this.#storage?.rest()
    }
  }
}

export class JobRuns {
  readonly #marker = new RunMarker()
  readonly #turns = new Turns()

  constructor(private readonly job: Job) {}

  /** A run by the timetable. It logs what goes wrong, and never rejects. */
  async onTime(activation: Activation, scheduledAt: number): Promise<void> {
    const logged = new Set<unknown>()
    const onFailure = (err: unknown, signal?: AbortSignal): void => {
      const hasObeyed = isCausedByStop(activation, err) || (signal?.aborted && isAbort(err))
      if (!hasObeyed && !logged.has(err))
        activation.coordinator.log.error({ err }, `A run of ${quote(this.job.name)} has failed`)
      logged.add(err)
    }
    // A run that has begun has told of its own failure.
    await this.#run({ activation, scheduledAt, onFailure }).catch(
      (error: unknown) => logged.size > 0 || onFailure(error),
    )
  }

  /** A run for `runNow`, whose caller gets its result or its error. */
  async now(activation: Activation): Promise<unknown> {
    if (this.#marker.isInsideRun) {
      const remedy = 'Call the work itself there, or call runNow() from a listener of scheduledRunEnded.'
      throw new Error(
        `runNow() was called from a run of ${quote(this.job.name)}, and would wait for that run for ever. ${remedy}`,
      )
    }
    return this.#run({ activation, scheduledAt: Date.now() })
  }

  #refusal({ ending }: Activation): Error {
    const cause = ending.aborted ? 'its application is closing' : 'it was stopped while it waited for its turn'
    return abortError(`The scheduled job ${quote(this.job.name)} does not run, as ${cause}.`)
  }

  /** A close ends the wait at once. The run in progress may outlast a server's drain, which waits for the caller. */
  #inTurn(activation: Activation, run: () => Promise<StepEnd>): Promise<StepEnd> {
    const { ending } = activation
    share(ending)
    return new Promise((resolve, reject) => {
      const refuse = (): void => reject(this.#refusal(activation))
      if (isOver(activation)) return refuse()
      ending.addEventListener('abort', refuse)
      void this.#turns.run(() => {
        ending.removeEventListener('abort', refuse)
        return isOver(activation) ? refuse() : this.#marker.during(run).then(resolve, reject)
      })
    })
  }

  /** The listeners come after the run's turn, so that one of them may ask for another run. */
  async #run(order: Order): Promise<unknown> {
    const { activation } = order
    const host = hostOf(activation.scopes)
    if (host === undefined)
      throw new TypeError('A scheduled job needs the real builtins.scopes. Remove the override of it.')
    let result: unknown
    const work = async (): Promise<void> => {
      result = await withOwnSignal(activation, (controller) => runWith(controller, this.job, order))
    }
    const end = await this.#inTurn(activation, () => host.observe('run', work))
    await this.#announce(host, order, end)
    if (end.error !== undefined) throw end.error
    return result
  }

  async #announce(host: AddOnHost, { activation, scheduledAt }: Order, end: StepEnd): Promise<void> {
    const { name } = this.job
    try {
      await host.publishIfNamed(scheduledRunEnded, { name, scheduledAt: new Date(scheduledAt), ...end })
    } catch (err) {
      activation.coordinator.log.error(
        { err },
        `A listener of scheduledRunEnded has failed, after a run of ${quote(name)}`,
      )
    }
  }
}
