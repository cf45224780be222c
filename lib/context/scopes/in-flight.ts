/** Lets an add-on tell the context of its own work, so that a close waits for it. */
import type { Scopes } from '../../descriptors/contracts/context.js'
import type { ScopeValue } from '../../descriptors/values.js'
import type { OpenScope } from './open-scope.js'

export const FOR_ADD_ONS = Symbol('runnerbean.addOns')

/** What the value of `builtins.scopes` offers to the add-ons, beside its public members. A test's fake lacks it. */
export interface AddOnScopes {
  [FOR_ADD_ONS]: {
    track<Result>(hook: string, work: () => Promise<Result>): Promise<Result>
    openForRequest(inputs: readonly ScopeValue[]): OpenScope
  }
}

type AnyScopes = Scopes & Partial<AddOnScopes>

/**
 * Runs work that has no scope of its own. A close waits for it before it destroys any bean. If that wait runs out, the
 * report names `hook` and the bean that was given `scopes`.
 */
export const inFlight = <Result>(scopes: AnyScopes, hook: string, work: () => Promise<Result>): Promise<Result> =>
  scopes[FOR_ADD_ONS]?.track(hook, work) ?? work()

/** Opens a scope whose signal lasts until the servers have drained, even if the start is cut short. */
export function openForRequest(scopes: AnyScopes, inputs: readonly ScopeValue[]): OpenScope {
  const forAddOns = scopes[FOR_ADD_ONS]
  if (forAddOns !== undefined) return forAddOns.openForRequest(inputs)
  throw new TypeError('A server needs the real builtins.scopes. Remove the override of it.')
}
