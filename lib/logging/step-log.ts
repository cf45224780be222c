import type { Logger } from '../descriptors/contracts/logger.js'
import type { Observer } from '../descriptors/observer.js'
import { describeCall } from '../problems/render.js'
import { formatMilliseconds } from '../problems/text.js'

/** The observer behind `logging.level.runnerbean=debug`. A step that hangs shows as begun and not ended. */
export const stepLog = (log: Logger): Observer => ({
  name: 'runnerbean.log',
  onStep({ name, module, hook }) {
    const step = describeCall({ bean: name, module, hook })
    log.debug(`Calling ${step}`)
    return ({ duration, error }) =>
      log.debug(`${error === undefined ? 'Finished' : 'Failed in'} ${step} after ${formatMilliseconds(duration)}`)
  },
})
