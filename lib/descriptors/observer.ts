import { aFunction, aName, fieldChecker, required, seal } from './fields.js'

/** One call of a singleton's factory or hook, a runner or a lifecycle listener. */
export interface Step {
  /** The bean, runner or listener whose code it is. */
  readonly name: string
  /** The name of the module that lists it. */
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
  /** Which of the two it is. */
  readonly kind: 'start' | 'close'
  /** The name of the application. */
  readonly application: string
  /** It never rejects. */
  readonly ended: Promise<StepEnd>
}

/** Is told of each step. It can neither fail nor delay one. */
export interface Observer {
  /** What a warning calls it, should it throw. */
  readonly name: string
  /**
   * Called as a step begins. It may return a function, which is called as the step ends.
   * @param sequence - Absent between the start and the close, as for a lazy bean that a request builds.
   */
  onStep(step: Step, sequence: StepSequence | undefined): ((end: StepEnd) => void) | void
  /** Sends on what it has gathered. `main()` calls it last of all, and waits up to two seconds before it exits. */
  flush?(): unknown
}

export const ENCLOSE = Symbol('runnerbean.enclose')

/** An observer of the library's own that also encloses an add-on's work, as a span does. `work` never rejects. */
export interface Enclosing extends Observer {
  [ENCLOSE]?(step: Step, work: () => Promise<StepEnd>): Promise<StepEnd>
}

export const checkObserver = fieldChecker('observer', { name: aName, onStep: required(aFunction), flush: aFunction })

/**
 * Describes an observer. List it under `observers` in a module.
 *
 * @example
 * ```ts
 * import { defineModule, observer } from 'runnerbean'
 *
 * const timer = observer({ name: 'timer', onStep: (step) => (end) => console.log(step.name, step.hook, end.duration) })
 * const main = defineModule({ name: 'main', observers: [timer] })
 * ```
 */
export function observer(spec: Observer): Observer {
  checkObserver(spec)
  return seal({ ...spec })
}
