import { createHash } from 'node:crypto'
import { bean, defineModule } from 'runnerbean'
import { Database } from './database/database.js'
import { locks } from './database/locks.js'
import type { Package } from './lockfile/packages.js'
import { log, logModule } from './log.js'
import { schemaModule } from './schema.js'

export interface LicenceCount {
  readonly licence: string
  readonly packages: number
  /** How many of them are needed outside development. */
  readonly production: number
}

/** The packages of the lock file that was loaded last. */
export const catalogue = bean({
  name: 'catalogue',
  deps: { database: Database, locks, log },
  factory: ({ database, locks, log }) => ({
    isLoaded: async (): Promise<boolean> => (await database.query('select from loads limit 1')).rows.length > 0,

    /** Resolves with `false`, and writes nothing, if it already holds just these packages. */
    replace(packages: readonly Package[], signal: AbortSignal): Promise<boolean> {
      const json = JSON.stringify(packages)
      const digest = createHash('sha256').update(json).digest('hex')
      return locks.holding('load', signal, async (sql) => {
        const { rows } = await sql.query<{ digest: string }>('select digest from loads order by id desc limit 1')
        if (rows[0]?.digest === digest) return false
        await sql.query('delete from packages')
        await sql.query(
          `insert into packages (name, version, licence, dev)
           select name, version, licence, dev from json_populate_recordset(null::packages, $1::text::json)`,
          [json],
        )
        await sql.query('insert into loads (digest) values ($1)', [digest])
        return true
      })
    },

    async countByLicence(): Promise<LicenceCount[]> {
      const { rows } = await database.query<LicenceCount>(
        `select licence, count(*)::integer as packages, count(*) filter (where not dev)::integer as production
         from packages group by licence order by count(*) desc, licence collate "C"`,
      )
      return rows
    },

    /** All of them, or those with one licence. */
    async list(licence: string | null): Promise<Package[]> {
      const { rows } = await database.query<Package>(
        `select name, version, licence, dev from packages
         where $1::text is null or licence = $1 order by name collate "C", version collate "C"`,
        [licence],
      )
      log().debug({ licence }, `Found ${rows.length} packages`)
      return rows
    },
  }),
})

export const catalogueModule = defineModule({
  name: 'catalogue',
  imports: [schemaModule, logModule],
  beans: [catalogue],
})
