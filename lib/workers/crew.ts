import * as E from 'fp-ts/lib/Either.js'
import * as t from 'io-ts'
import { addOnLogger } from '../application/add-on-logger.js'
import { bean, builtins, type Logger, type Shutdown } from '../index.js'

/** What the workers of one context share. */
export interface Crew {
  readonly isEnabled: boolean
  /** Resolves when the context first accepts traffic. */
  readonly accepted: Promise<void>
  readonly log: Logger
  readonly shutdown: Shutdown
  /** Gives a signal that aborts when the phase is dismissed. */
  enlist(phase: number): AbortSignal
  /** Stop hooks run one at a time, so the first tells the whole phase, and its workers wind down side by side. */
  dismiss(phase: number): void
}

const switches = t.partial({ enabled: t.boolean })
const { availability, environment, logger, shutdown } = builtins

/** Comes with every worker, so that a worker's own `deps` are left to the user. */
export const crew = bean({
  name: 'runnerbean.workers',
  deps: { availability, environment, logger, shutdown },
  factory({ availability, environment, logger, shutdown }): Crew {
    const bound = environment.bind('app.workers', switches)
    if (E.isLeft(bound)) throw bound.left
    const isEnabled = bound.right.enabled ?? true
    const log = addOnLogger('runnerbean.workers', logger, environment)
    if (!isEnabled) log.info('No worker starts, as app.workers.enabled is false')
    const phases = new Map<number, readonly AbortController[]>()
    return {
      isEnabled,
      accepted: availability.accepted ?? Promise.resolve(),
      log,
      shutdown,
      enlist(phase) {
        const controller = new AbortController()
        phases.set(phase, [...(phases.get(phase) ?? []), controller])
        return controller.signal
      },
      dismiss(phase) {
        for (const controller of phases.get(phase) ?? []) controller.abort()
        phases.delete(phase)
      },
    }
  },
})
