import { whenAborted } from '../context/timers.js'
import { describeBean, PLACEMENT_FIELDS } from '../descriptors/bean.js'
import { aFunction, aNumber, required, seal } from '../descriptors/fields.js'
import { someDependencies } from '../descriptors/keys.js'
import { type Bean, bean, builtins, type Dependencies, type ManagedScopes, type Tools, type When } from '../index.js'
import { isAbort } from '../problems/text.js'
import { type Crew, crew } from './crew.js'

/** Spring's phase for its schedulers: above any ordinary bean, and below a server, which may still hand out work. */
const WORKER_PHASE = 2 ** 30 - 1

/** What a worker adds to the user's `deps`. Its scopes are its own, so that a close names it for their work. */
const CREW = 'runnerbean.workers'
const SCOPES = 'runnerbean.scopes'

/** The fields that `worker` and `scheduled` share. */
export const COMMON_FIELDS = {
  name: PLACEMENT_FIELDS.name,
  when: PLACEMENT_FIELDS.when,
  deps: someDependencies,
  run: required(aFunction),
  phase: aNumber,
}

/** A worker's time from one `start` to the next `stop`. */
export interface Shift {
  readonly crew: Crew
  readonly scopes: ManagedScopes
  /** Aborts as soon as a close begins, or on a stop. No run begins after it. */
  readonly ending: AbortSignal
  /** Aborts when the worker's phase stops. It tells a run to end. */
  readonly stopping: AbortSignal
}

export const isOver = ({ ending, stopping }: Shift): boolean => ending.aborted || stopping.aborted

/** Whether a run has merely given way to a stop or a close. */
export const hasGivenWay = (shift: Shift, error: unknown): boolean => isOver(shift) && isAbort(error)

/** Gives each run a signal of its own, so that the listeners which runs leave on theirs do not pile up. */
export async function withTools({ stopping }: Shift, run: (tools: Tools) => unknown): Promise<void> {
  const controller = new AbortController()
  const abort = (): void => controller.abort(stopping.reason)
  stopping.addEventListener('abort', abort)
  try {
    await run({ signal: controller.signal })
  } finally {
    stopping.removeEventListener('abort', abort)
  }
}

/** The `start` and `stop` of one worker. What `work` throws is kept for `stop`, which throws it to the close. */
interface Shifts {
  start(ending: AbortSignal): void
  stop(tools: Tools): Promise<void>
}

function shiftsOf(crew: Crew, scopes: ManagedScopes, phase: number, work: (shift: Shift) => Promise<void>): Shifts {
  let latest: Promise<unknown> = Promise.resolve()
  return {
    start(ending) {
      if (!crew.isEnabled) return
      const shift = { crew, scopes, ending, stopping: crew.enlist(phase) }
      // The shift before may have outlasted its stop, and runs never overlap.
      latest = Promise.all([latest, Promise.race([crew.accepted, whenAborted(ending)])])
        .then(() => (isOver(shift) ? undefined : work(shift)))
        .catch((error: unknown) => error)
    },
    async stop({ signal }) {
      crew.dismiss(phase)
      const error = await latest
      if (error === undefined) return
      // A stop that has timed out has nobody left to throw to.
      if (signal.aborted) crew.log.error(error as Error)
      throw error
    },
  }
}

/** Describes the bean that does `work` whenever its context is running and has accepted traffic. */
export function describeWorker<Descriptor>(
  spec: { readonly name: string; readonly phase?: number; readonly when?: When },
  deps: Dependencies | undefined,
  companions: readonly Bean[],
  work: (shift: Shift, deps: never) => Promise<void>,
): Descriptor {
  const { name, when, phase = WORKER_PHASE } = spec
  const described = bean({
    name,
    when,
    phase,
    deps: { ...deps, [CREW]: crew, [SCOPES]: builtins.scopes },
    factory: ({ [CREW]: crew, [SCOPES]: scopes, ...own }) =>
      shiftsOf(crew, scopes, phase, (shift) => work(shift, own as never)),
    start: (shifts, _, { signal }) => shifts.start(signal),
    stop: (shifts, _, tools) => shifts.stop(tools),
  })
  return seal(describeBean(described, undefined, [...companions, crew]))
}
