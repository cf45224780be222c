import { aFunction, aName, fieldChecker, required, seal } from './fields.js'

/** One call of a singleton's factory or hook, a runner or a lifecycle listener. */
export interface Step {
  readonly name: string
  readonly module: string
  /** Such as `factory`, `init`, `start`, `run`, `handle`, `stop` or `destroy`. */
  readonly hook: string
}

/** How a step, or a whole sequence of them, has ended. */
export interface StepEnd {
  /** In milliseconds. */
  readonly duration: number
  /** What it threw, or an error that says that it timed out. `undefined` if it went well. */
  readonly error: unknown
}

/** One start or one close. Its steps all get the same object. A rollback is part of the start. */
export interface StepSequence {
  readonly kind: 'start' | 'close'
  /** The name of the application. */
  readonly application: string
  /** It never rejects. */
  readonly ended: Promise<StepEnd>
}

/** Is told of each step. It can neither fail nor delay one. */
export interface Observer {
  readonly name: string
  /**
   * Called as a step begins. It may return a function, which is called as the step ends.
   * @param sequence - Absent between the start and the close, as for a lazy bean that a request builds.
   */
  onStep(step: Step, sequence: StepSequence | undefined): ((end: StepEnd) => void) | void
  /** Sends on what it has gathered. `main()` calls it last of all, and waits up to two seconds before it exits. */
  flush?(): unknown
}

export const checkObserver = fieldChecker('observer', { name: aName, onStep: required(aFunction), flush: aFunction })

/** Describes an observer. List it under `observers` in a module. */
export function observer(spec: Observer): Observer {
  checkObserver(spec)
  return seal({ ...spec })
}
