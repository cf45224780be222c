import { defineModule } from 'runnerbean'
import { scheduled } from 'runnerbean/workers'
import { locks } from './database/locks.js'
import { log, logModule } from './log.js'
import { schemaModule } from './schema.js'

/** The last load stays however old it is, as its digest tells what the catalogue holds. */
const DELETE_OLD_LOADS = `delete from loads
  where loaded_at < now() - interval '30 days' and id < (select max(id) from loads) returning id`

const prune = scheduled({
  name: 'prune',
  cron: '${inventory.prune-cron}',
  deps: { locks, log },
  async run({ locks, log }) {
    const deleted = await locks.ifFree('prune', (sql) => sql.query(DELETE_OLD_LOADS))
    log().info(deleted ? `Pruned ${deleted.rows.length} old loads` : 'Another replica is pruning')
  },
})

export const pruneModule = defineModule({ name: 'prune', imports: [schemaModule, logModule], beans: [prune] })
