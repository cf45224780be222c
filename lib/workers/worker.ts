import type { NeedsOf, Unchecked } from '../descriptors/wiring.js'
import {
  addOnChecker,
  aFunction,
  formatMilliseconds,
  inFlight,
  messageOf,
  quote,
  required,
  rule,
  sleep,
} from '../for-add-ons.js'
import type { Bean, Dependencies, Injected, NoDependencies, Tools, When } from '../index.js'
import { type Activation, isCausedByStop, isOver, withOwnSignal } from './activation.js'
import { describeWorker } from './describe.js'

/** The delay before a restart doubles from the first to the longest. A run that lasted the longest resets it. */
const FIRST_DELAY = 100
const LONGEST_DELAY = 30_000

interface Loop {
  readonly name: string
  readonly run: (tools: Tools) => unknown
}

/** One call of `run`. It throws only if that has failed. A close waits for it even after a stop has given up on it. */
async function runOnce(activation: Activation, { name, run }: Loop): Promise<void> {
  try {
    const result = await inFlight(activation.scopes, 'run', () =>
      withOwnSignal(activation, ({ signal }) => run({ signal })),
    )
    activation.coordinator.checkResult(`The worker ${quote(name)}`, result)
  } catch (error) {
    if (!isCausedByStop(activation, error)) throw error
  }
}

async function runOrShutDown(activation: Activation, loop: Loop): Promise<void> {
  const { coordinator, stopping } = activation
  const subject = `The worker ${quote(loop.name)}`
  try {
    await runOnce(activation, loop)
  } catch (cause) {
    if (!stopping.aborted) coordinator.shutdown(1)
    throw new Error(`${subject} has crashed: ${messageOf(cause)}`, { cause })
  }
  if (isOver(activation)) return
  const remedy = "Its run should last until tools.signal aborts. To run it again, set onFailure: 'restart'."
  coordinator.log.warn(`${subject} has returned, and does not run again. ${remedy}`)
}

async function runWithRestarts(activation: Activation, loop: Loop): Promise<void> {
  const { log } = activation.coordinator
  const subject = `The worker ${quote(loop.name)}`
  for (let delay = FIRST_DELAY; !isOver(activation); delay = Math.min(delay * 2, LONGEST_DELAY)) {
    const began = Date.now()
    const crash = await runOnce(activation, loop).catch((err: unknown) => ({ err }))
    if (Date.now() - began >= LONGEST_DELAY) delay = FIRST_DELAY
    const next = isOver(activation) ? 'as it was stopping' : `and restarts in ${formatMilliseconds(delay)}`
    if (crash) log.error(crash, `${subject} has crashed ${next}`)
    else if (!isOver(activation)) log.warn(`${subject} has returned ${next}`)
    await sleep(delay, activation.ending)
  }
}

const checkFields = addOnChecker('worker', ['deps', 'phase'], {
  run: required(aFunction),
  onFailure: rule("'shutdown' or 'restart'", (value) => value === 'shutdown' || value === 'restart'),
})

/**
 * Describes a bean that runs a loop, from when its context first accepts traffic until it stops.
 *
 * @example
 * ```ts
 * import { worker } from 'runnerbean/workers'
 * declare const handleNextMessage: (signal: AbortSignal) => Promise<void>
 * export const consumer = worker({
 *   name: 'consumer',
 *   run: async (_deps, { signal }) => { while (!signal.aborted) await handleNextMessage(signal) },
 * })
 * ```
 */
export function worker<
  const Name extends string,
  D extends Dependencies = NoDependencies,
  Guards extends string = never,
>(spec: {
  /** Unique in the application. */
  readonly name: Name
  /** What `run` receives, by name. */
  readonly deps?: D
  /** Lasts until `tools.signal` aborts. A stop waits for it. */
  readonly run: (deps: Injected<NoInfer<D>>, tools: Tools) => unknown
  /**
   * If `run` throws: close with exit code 1, which is the default, or log it and call `run` again after a delay.
   * `'restart'` does the same if `run` returns before its signal has aborted.
   */
  readonly onFailure?: 'shutdown' | 'restart'
  /** Defaults to 1073741823: it stops after the servers, and before ordinary beans. */
  readonly phase?: number
  /** It exists only if all of these hold. */
  readonly when?: When<Guards>
}): NoInfer<Bean<unknown, Name, Name, NeedsOf<D, Guards>> & Unchecked<D, Guards>> {
  checkFields(spec)
  const { name, run } = spec
  const keepRunning = spec.onFailure === 'restart' ? runWithRestarts : runOrShutDown
  return describeWorker(spec, {
    role: 'worker',
    deps: spec.deps,
    parts: [],
    prepare: (deps) => ({
      whileActive: (activation) => keepRunning(activation, { name, run: (tools) => run(deps, tools) }),
    }),
  })
}
