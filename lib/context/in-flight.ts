import type { Scopes } from '../descriptors/contracts/context.js'

export const TRACK = Symbol('runnerbean.track')

/** What the value of `builtins.scopes` offers to the add-ons, beside its public members. */
export interface WorkTracker {
  [TRACK]<Result>(hook: string, work: () => Promise<Result>): Promise<Result>
}

/**
 * Runs work that has no scope of its own. A close waits for it before it destroys any bean. If that wait runs out, the
 * report names `hook` and the bean that was given `scopes`. A test's fake of the scopes waits for nothing.
 */
export const inFlight = <Result>(
  scopes: Scopes & Partial<WorkTracker>,
  hook: string,
  work: () => Promise<Result>,
): Promise<Result> => scopes[TRACK]?.(hook, work) ?? work()
