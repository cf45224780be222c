import { builtins, command, defineModule } from 'runnerbean'
import { probeServer } from 'runnerbean/http'
import { runNow, scheduled } from 'runnerbean/workers'
import { databaseModule, db } from './database.js'

/** The last load stays however old it is, as its digest tells what the catalogue holds. */
const DELETE_OLD_LOADS = `delete from loads
  where loaded_at < now() - interval '30 days' and id < (select max(id) from loads) returning id`

export const prune = scheduled({
  name: 'prune',
  cron: '${inventory.prune-cron}',
  deps: { db, logger: builtins.logger },
  async run({ db, logger }, { scheduledAt }) {
    const hasRun = await db.once('prune', scheduledAt, async () => {
      const { rows } = await db.query(DELETE_OLD_LOADS)
      db.afterCommit(() => logger.info(`Pruned ${rows.length} old loads`))
    })
    if (!hasRun) logger.info('Another replica is pruning')
  },
})

/** The worker has no API, so this answers its probes, at `probes.port`. */
const probes = probeServer({ name: 'probes' })

const worker = command({
  name: 'worker',
  description: 'prunes each night, and serves only its probes',
  order: 4,
  only: [prune, probes],
})

const pruneNow = command({
  name: 'prune-now',
  description: 'prunes the history of loads once',
  order: 4,
  deps: { prune },
  run: (_args, { prune }) => runNow(prune),
})

export const pruneModule = defineModule({
  name: 'prune',
  imports: [databaseModule],
  beans: [prune, probes],
  runners: [worker, pruneNow],
})
