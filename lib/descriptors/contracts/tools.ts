/** The last argument of factories, hooks, listeners and runners. */
export interface Tools {
  /** Aborts on shutdown or timeout. In `stop` and `destroy` it is fresh, and aborts at their deadline. */
  readonly signal: AbortSignal
}

/**
 * How the work that a bean served has ended:
 * - `failed`: the work, an earlier clean-up of the scope, the bean's build or the application's start threw;
 * - `aborted`: the client left, the context closed before the scope's owner did, or a wait ran out.
 */
export type Outcome = 'completed' | 'failed' | 'aborted'

/** The tools of `destroy` and of deferred clean-ups. */
export interface CleanUpTools extends Tools {
  /** How the bean's work has ended. A singleton's is `failed` after a failed start, and otherwise `completed`. */
  readonly outcome: Outcome
}

/** The tools of a factory and of `init`. */
export interface BuildTools extends Tools {
  /**
   * Registers a clean-up for something that has just been opened. Each runs exactly once, latest first: after the
   * bean's `destroy`, or as soon as its build fails or is given up. Refused in a prototype.
   */
  readonly defer: (cleanUp: (tools: CleanUpTools) => unknown) => void
}
