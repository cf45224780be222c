/** Describes the bean behind both `worker` and `scheduled`. */
import { addOnBean, detached, messageOf, outsideSpans, whenAborted } from '../for-add-ons.js'
import { type Bean, builtins, type Dependencies, type ManagedScopes, type Tools, type When } from '../index.js'
import { type Activation, isOver } from './activation.js'
import { type Coordinator, coordinator } from './coordinator.js'

/** Spring's phase for its schedulers: above any ordinary bean, and below a server, which may still hand out work. */
const WORKER_PHASE = 2 ** 30 - 1

export const RUN_NOW = Symbol('runnerbean.runNow')

/** What one sort of worker does. */
export interface Work {
  /** All that it does in one activation. */
  readonly whileActive: (activation: Activation) => Promise<void>
  /** One run that somebody has asked for. Only a scheduled job has it. */
  readonly onRequest?: (activation: Activation) => Promise<unknown>
}

/** The value of a worker's bean. What its work throws is kept for `stop`, which throws it to the close. */
export interface Controls {
  start(ending: AbortSignal): void
  stop(tools: Tools): Promise<void>
  readonly [RUN_NOW]: (() => Promise<unknown>) | undefined
}

interface Surroundings {
  readonly coordinator: Coordinator
  readonly scopes: ManagedScopes
  readonly phase: number
  /** Aborts when a close begins. */
  readonly closing: AbortSignal
}

/** Work belongs to nobody's scope, transaction or trace. */
const apart = <Result>(work: () => Result): Result => detached(() => outsideSpans(work))

function controlsOf({ coordinator, scopes, phase, closing }: Surroundings, { whileActive, onRequest }: Work): Controls {
  let latest: Promise<unknown> = Promise.resolve()
  const requested = new Set<Promise<unknown>>()
  let stopping: AbortSignal | undefined

  function activationUntil(ending: AbortSignal): Activation {
    if (stopping === undefined || stopping.aborted) stopping = coordinator.stopSignalFor(phase)
    return { coordinator, scopes, ending, stopping }
  }

  function request(run: NonNullable<Work['onRequest']>): Promise<unknown> {
    const running = apart(() => run(activationUntil(closing)))
    requested.add(running)
    return running.finally(() => requested.delete(running))
  }

  return {
    start(ending) {
      if (!coordinator.isEnabled) return
      const activation = activationUntil(ending)
      // The activation before may have outlasted its stop, and runs never overlap.
      latest = Promise.all([latest, Promise.race([coordinator.accepted, whenAborted(ending)])])
        .then(() => (isOver(activation) ? undefined : apart(() => whileActive(activation))))
        .catch((error: unknown) => error)
    },
    async stop({ signal }) {
      coordinator.stopPhase(phase)
      const [err] = await Promise.all([latest, Promise.allSettled(requested)])
      if (err === undefined) return
      // A stop that has timed out has nobody left to throw to.
      if (signal.aborted) coordinator.log.error({ err }, messageOf(err))
      throw err
    },
    [RUN_NOW]: onRequest && (() => request(onRequest)),
  }
}

/** What sets one sort of worker apart. */
interface Sort {
  /** What messages call it. */
  readonly role: string
  readonly deps: Dependencies | undefined
  readonly parts: readonly Bean[]
  /** Called as the bean is built, with its `deps`. */
  readonly prepare: (deps: never, coordinator: Coordinator) => Work
}

/** Describes the bean that does its work whenever its context is running and has accepted traffic. */
export function describeWorker<Descriptor>(
  { name, when, phase = WORKER_PHASE }: { readonly name: string; readonly phase?: number; readonly when?: When },
  { role, deps, parts, prepare }: Sort,
): Descriptor {
  return addOnBean(
    { name, when, phase, deps },
    {
      role,
      // Its scopes are its own, so that a close names it for their work.
      uses: { coordinator, scopes: builtins.scopes },
      parts,
      brings: [coordinator],
      factory: (used, own, { signal }) =>
        controlsOf({ ...used, phase, closing: signal }, prepare(own, used.coordinator)),
      start: (controls, _, { signal }) => controls.start(signal),
      stop: (controls, _, tools) => controls.stop(tools),
    },
  )
}
