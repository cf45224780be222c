import { fieldChecker, rule } from '../descriptors/fields.js'
import type { NeedsOf, Unchecked } from '../descriptors/wiring.js'
import type { Bean, Dependencies, Injected, NoDependencies, Tools, When } from '../index.js'
import { formatMilliseconds, messageOf, quote } from '../problems/text.js'
import { COMMON_FIELDS, describeWorker, hasGivenWay, isOver, type Shift, withTools } from './shift.js'
import { sleep } from './sleep.js'

/** The delay before a restart doubles from the first to the longest. A run that lasted the longest resets it. */
const FIRST_DELAY = 100
const LONGEST_DELAY = 30_000

interface Loop {
  readonly name: string
  readonly run: (tools: Tools) => unknown
}

/** One call of `run`. It throws only if that has failed. */
async function runOnce(shift: Shift, { name, run }: Loop): Promise<void> {
  const { crew, scopes } = shift
  // A scope that holds the run, and that it never enters, makes it work that a close knows of even after a failed stop.
  const holder = scopes.openScope()
  const running = withTools(shift, run)
  holder.waitUntil(running.catch(() => undefined))
  holder.close().catch(() => undefined)
  try {
    await running
  } catch (error) {
    if (!hasGivenWay(shift, error)) throw error
  }
  if (isOver(shift)) return
  const remedy = 'Its run should last until tools.signal aborts. Work that is done once belongs in a runner.'
  crew.log.warn(`The worker ${quote(name)} has returned, and does not run again. ${remedy}`)
}

async function runOrShutDown(shift: Shift, loop: Loop): Promise<void> {
  try {
    await runOnce(shift, loop)
  } catch (cause) {
    if (!shift.stopping.aborted) shift.crew.shutdown(1)
    throw new Error(`The worker ${quote(loop.name)} has crashed: ${messageOf(cause)}`, { cause })
  }
}

async function runWithRestarts(shift: Shift, loop: Loop): Promise<void> {
  for (let delay = FIRST_DELAY; !isOver(shift); delay = Math.min(delay * 2, LONGEST_DELAY)) {
    const began = Date.now()
    try {
      return await runOnce(shift, loop)
    } catch (err) {
      if (Date.now() - began >= LONGEST_DELAY) delay = FIRST_DELAY
      const next = isOver(shift) ? 'as it was stopping' : `and restarts in ${formatMilliseconds(delay)}`
      shift.crew.log.error({ err }, `The worker ${quote(loop.name)} has crashed ${next}`)
      await sleep(delay, shift.ending)
    }
  }
}

const checkFields = fieldChecker('worker', {
  ...COMMON_FIELDS,
  onFailure: rule("'shutdown' or 'restart'", (value) => value === 'shutdown' || value === 'restart'),
})

/** Describes a bean that runs a loop, from when its context first accepts traffic until it stops. */
export function worker<
  const Name extends string,
  D extends Dependencies = NoDependencies,
  Guards extends string = never,
>(spec: {
  readonly name: Name
  readonly deps?: D
  /** Lasts until `tools.signal` aborts. A stop waits for it. */
  readonly run: (deps: Injected<NoInfer<D>>, tools: Tools) => unknown
  /** If `run` throws: close with exit code 1, which is the default, or log it and call `run` again after a delay. */
  readonly onFailure?: 'shutdown' | 'restart'
  /** Defaults to 1073741823: it stops after the servers, and before ordinary beans. */
  readonly phase?: number
  readonly when?: When<Guards>
}): NoInfer<Bean<unknown, Name, Name, NeedsOf<D, Guards>> & Unchecked<D, Guards>> {
  checkFields(spec)
  const { name, run } = spec
  const keepRunning = spec.onFailure === 'restart' ? runWithRestarts : runOrShutDown
  return describeWorker(spec, spec.deps, [], (shift, deps) =>
    keepRunning(shift, { name, run: (tools) => run(deps, tools) }),
  )
}
