import { randomUUID } from 'node:crypto'
import { bean, builtins, current, defineModule } from 'runnerbean'

/** Each request has its own, and so has each run of a scheduled job. */
export const requestId = bean({ name: 'requestId', scope: 'scoped', factory: () => randomUUID() })

/** `log().info(…)` adds the id of the request that it is called in, if any, whichever logger the application has. */
export const log = bean({
  name: 'log',
  deps: { logger: builtins.logger, id: current(requestId) },
  factory:
    ({ logger, id }) =>
    () =>
      logger.child({ requestId: id.find() }),
})

export const logModule = defineModule({ name: 'log', beans: [requestId, log] })
