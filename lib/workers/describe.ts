/** Describes the bean behind both `worker` and `scheduled`. */
import {
  aFunction,
  aNumber,
  describeBean,
  detached,
  messageOf,
  outsideSpans,
  partOf,
  PLACEMENT_FIELDS,
  required,
  seal,
  someDependencies,
  whenAborted,
  withRole,
} from '../for-add-ons.js'
import { type Bean, bean, builtins, type Dependencies, type ManagedScopes, type Tools, type When } from '../index.js'
import { type Activation, isOver } from './activation.js'
import { type Coordinator, coordinator } from './coordinator.js'

/** Spring's phase for its schedulers: above any ordinary bean, and below a server, which may still hand out work. */
const WORKER_PHASE = 2 ** 30 - 1

/** What a worker adds to the user's `deps`. Its scopes are its own, so that a close names it for their work. */
const COORDINATOR = 'runnerbean.workers'
const SCOPES = 'runnerbean.scopes'

/** The fields that `worker` and `scheduled` share. */
export const COMMON_FIELDS = {
  name: PLACEMENT_FIELDS.name,
  when: PLACEMENT_FIELDS.when,
  deps: someDependencies,
  run: required(aFunction),
  phase: aNumber,
}

/** All that a worker does in one activation. */
export type Work = (activation: Activation) => Promise<void>

/** The `start` and `stop` of one worker. What its work throws is kept for `stop`, which throws it to the close. */
interface Controls {
  start(ending: AbortSignal): void
  stop(tools: Tools): Promise<void>
}

function controlsOf(coordinator: Coordinator, scopes: ManagedScopes, phase: number, work: Work): Controls {
  let latest: Promise<unknown> = Promise.resolve()
  return {
    start(ending) {
      if (!coordinator.isEnabled) return
      const activation = { coordinator, scopes, ending, stopping: coordinator.stopSignalFor(phase) }
      // The activation before may have outlasted its stop, and runs never overlap.
      latest = Promise.all([latest, Promise.race([coordinator.accepted, whenAborted(ending)])])
        .then(() => (isOver(activation) ? undefined : detached(() => outsideSpans(() => work(activation)))))
        .catch((error: unknown) => error)
    },
    async stop({ signal }) {
      coordinator.stopPhase(phase)
      const err = await latest
      if (err === undefined) return
      // A stop that has timed out has nobody left to throw to.
      if (signal.aborted) coordinator.log.error({ err }, messageOf(err))
      throw err
    },
  }
}

/** What sets one sort of worker apart. */
interface Parts {
  /** What messages call it. */
  readonly role: string
  readonly deps: Dependencies | undefined
  readonly innerBeans: readonly Bean[]
  /** Called as the bean is built, with its `deps`. */
  readonly prepare: (deps: never, coordinator: Coordinator) => Work
}

/** Describes the bean that does its work whenever its context is running and has accepted traffic. */
export function describeWorker<Descriptor>(
  spec: { readonly name: string; readonly phase?: number; readonly when?: When },
  { role, deps, innerBeans, prepare }: Parts,
): Descriptor {
  const { name, when, phase = WORKER_PHASE } = spec
  const described = bean({
    name,
    when,
    phase,
    deps: { ...deps, [COORDINATOR]: coordinator, [SCOPES]: builtins.scopes },
    factory: ({ [COORDINATOR]: coordinator, [SCOPES]: scopes, ...own }) =>
      controlsOf(coordinator, scopes, phase, prepare(own as never, coordinator)),
    start: (controls, _, { signal }) => controls.start(signal),
    stop: (controls, _, tools) => controls.stop(tools),
  })
  const companions = [...innerBeans.map((inner) => partOf(name, inner)), coordinator]
  return seal(withRole(role, describeBean(described, undefined, companions)))
}
