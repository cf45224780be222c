import { randomUUID } from 'node:crypto'
import { destination, pino } from 'pino'
import { bean, defineModule, type Environment, type Logger } from 'runnerbean'

/** Each request has its own, and so has each run of a scheduled job. */
export const requestId = bean({ name: 'requestId', scope: 'scoped', factory: () => randomUUID() })

export function chooseLogger(environment: Environment): Logger | 'built-in' {
  if (environment.get('log.pino') !== 'true') return 'built-in'
  // Standard output is the report's, so the log goes to standard error.
  return pino({ level: environment.get('log.level') ?? 'info' }, destination(2))
}

export const loggingModule = defineModule({ name: 'logging', beans: [requestId] })
