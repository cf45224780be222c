/** What `transactional` and `postgres` both need to make a bean around a `TransactionManager`. */
import { addOnLogger } from '../for-add-ons.js'
import { type BuildTools, builtins, type Injected, type Key, optional } from '../index.js'
import type { Services, TransactionManager } from './manager.js'
import { rollBackRequest } from './roll-back.js'

export const MANAGER_USES = {
  scopes: builtins.scopes,
  logger: builtins.logger,
  environment: builtins.environment,
  rollBack: optional(rollBackRequest),
}

type Uses = Injected<typeof MANAGER_USES>

export function servicesOf(name: string, logName: string, { scopes, logger, environment }: Uses): Services {
  const log = addOnLogger(logName, logger, environment)
  const warned = new Set<string>()
  function warnOnce(message: string, place: unknown = '', fields: object = {}): void {
    // A function is made anew for each call, so its place is known by its source.
    const key = message + String(place)
    if (!warned.has(key)) log.warn(fields, message)
    warned.add(key)
  }
  return { name, scopes, log, warnOnce }
}

/** Opens a test's transaction, if `startTest` has named one of the keys that the bean goes by. */
export async function honourRollBack(
  manager: Pick<TransactionManager<unknown, unknown>, 'beginTest'>,
  keys: readonly (Key | undefined)[],
  { rollBack: request }: Uses,
  { defer }: BuildTools,
): Promise<void> {
  if (request === undefined || !keys.includes(request.key)) return
  defer(await manager.beginTest())
  request.isHonoured = true
}
