/** What the workers of one context share: whether they may run, and when a phase of them stops. */
import * as E from 'fp-ts/lib/Either.js'
import * as t from 'io-ts'
import { addOnLogger, lostResultFields, lostResultWarning } from '../for-add-ons.js'
import { bean, builtins, type Logger, type Shutdown } from '../index.js'

/** What the workers of one context share. */
export interface Coordinator {
  readonly isEnabled: boolean
  /** Resolves when the context first accepts traffic. */
  readonly accepted: Promise<void>
  readonly log: Logger
  /** For skipped times. It has a name of its own, so that a job which is meant to run long can be quiet. */
  readonly skipLog: Logger
  readonly shutdown: Shutdown
  /** Warns, once for each `subject`, of a `run` that has given a `Left` or a task that nothing runs. */
  checkResult(subject: string, result: unknown): void
  /** Gives a signal that aborts when the phase stops. */
  stopSignalFor(phase: number): AbortSignal
  /** Stop hooks run one at a time, so the first tells the whole phase, and its workers wind down side by side. */
  stopPhase(phase: number): void
}

const switches = t.partial({ enabled: t.boolean })
const { availability, environment, logger, shutdown } = builtins

/** Comes with every worker, so that a worker's own `deps` are left to the user. */
export const coordinator = bean({
  name: 'runnerbean.workers',
  deps: { availability, environment, logger, shutdown },
  factory({ availability, environment, logger, shutdown }): Coordinator {
    // The plan has refused a bad value.
    const bound = environment.bind('app.workers', switches)
    if (E.isLeft(bound)) throw bound.left
    const isEnabled = bound.right.enabled ?? true
    const log = addOnLogger('runnerbean.workers', logger, environment)
    if (!isEnabled) log.info('No worker starts, as app.workers.enabled is false')
    const phases = new Map<number, readonly AbortController[]>()
    const warned = new Set<string>()
    return {
      isEnabled,
      accepted: availability.accepted ?? Promise.resolve(),
      log,
      skipLog: addOnLogger('runnerbean.workers.skips', logger, environment),
      shutdown,
      checkResult(subject, result) {
        const warning = warned.has(subject) ? undefined : lostResultWarning(result, subject, 'fromTaskEither')
        if (warning === undefined) return
        warned.add(subject)
        log.warn(lostResultFields(result) ?? {}, warning)
      },
      stopSignalFor(phase) {
        const controller = new AbortController()
        phases.set(phase, [...(phases.get(phase) ?? []), controller])
        return controller.signal
      },
      stopPhase(phase) {
        for (const controller of phases.get(phase) ?? []) controller.abort()
        phases.delete(phase)
      },
    }
  },
})
