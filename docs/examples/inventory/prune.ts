import { builtins, defineModule } from 'runnerbean'
import { scheduled } from 'runnerbean/workers'
import { databaseModule, db } from './database.js'

/** The last load stays however old it is, as its digest tells what the catalogue holds. */
const DELETE_OLD_LOADS = `delete from loads
  where loaded_at < now() - interval '30 days' and id < (select max(id) from loads) returning id`

const prune = scheduled({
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

export const pruneModule = defineModule({ name: 'prune', imports: [databaseModule], beans: [prune] })
