/** What `transactional` and `postgres` both need to make a bean around a `TransactionManager`. */
import { addOnLogger } from '../for-add-ons.js'
import { type BuildTools, builtins, type Injected, type Key, optional } from '../index.js'
import type { Services, TransactionManager } from './manager.js'
import { rollBackRequest } from './roll-back.js'

/** The entries that they add to `deps`. */
export const MANAGER_DEPS = {
  'runnerbean.scopes': builtins.scopes,
  'runnerbean.logger': builtins.logger,
  'runnerbean.environment': builtins.environment,
  'runnerbean.rollBack': optional(rollBackRequest),
}

export type ManagerDeps = Injected<typeof MANAGER_DEPS>

export const servicesOf = (name: string, logName: string, deps: ManagerDeps): Services => ({
  name,
  scopes: deps['runnerbean.scopes'],
  log: addOnLogger(logName, deps['runnerbean.logger'], deps['runnerbean.environment']),
})

/** Opens a test's transaction, if `startTest` has named one of the keys that the bean goes by. */
export async function honourRollBack(
  manager: Pick<TransactionManager<unknown, unknown>, 'beginTest'>,
  keys: readonly (Key | undefined)[],
  { 'runnerbean.rollBack': request }: ManagerDeps,
  { defer }: BuildTools,
): Promise<void> {
  if (request === undefined || !keys.includes(request.key)) return
  defer(await manager.beginTest())
  request.isHonoured = true
}
