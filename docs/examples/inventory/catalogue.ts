import { createHash } from 'node:crypto'
import { bean, builtins, defineModule, fromClass, type Logger } from 'runnerbean'
import type { Postgres } from 'runnerbean/postgres'
import { databaseModule, db } from './database.js'
import type { Package } from './lockfile/packages.js'

export interface LicenceCount {
  readonly licence: string
  readonly packages: number
  /** How many of them are needed outside development. */
  readonly production: number
}

/** The packages of the lock file that was loaded last. */
export class Catalogue {
  constructor(
    private readonly db: Postgres,
    private readonly logger: Logger,
  ) {}

  /** Whether no lock file has been loaded yet. */
  async isNew(): Promise<boolean> {
    return (await this.db.query('select from loads limit 1')).rows.length === 0
  }

  /** Resolves with `false`, and writes nothing, if it already holds just these packages. */
  replace(packages: readonly Package[], signal: AbortSignal): Promise<boolean> {
    const json = JSON.stringify(packages)
    const digest = createHash('sha256').update(json).digest('hex')
    const storeIfChanged = async (): Promise<boolean> => {
      const { rows } = await this.db.query<{ digest: string }>('select digest from loads order by id desc limit 1')
      if (rows[0]?.digest === digest) return false
      await this.db.query('delete from packages')
      await this.db.query(
        `insert into packages (name, version, licence, dev)
         select name, version, licence, dev from json_populate_recordset(null::packages, $1::text::json)`,
        [json],
      )
      await this.db.query('insert into loads (digest) values ($1)', [digest])
      return true
    }
    return this.db.exclusive('load', storeIfChanged, { signal })
  }

  async countByLicence(): Promise<LicenceCount[]> {
    const { rows } = await this.db.query<LicenceCount>(
      `select licence, count(*)::integer as packages, count(*) filter (where not dev)::integer as production
       from packages group by licence order by count(*) desc, licence collate "C"`,
    )
    return rows
  }

  /** All of them, or those with one licence. */
  async list(licence: string | null): Promise<Package[]> {
    const { rows } = await this.db.query<Package>(
      `select name, version, licence, dev from packages
       where $1::text is null or licence = $1 order by name collate "C", version collate "C"`,
      [licence],
    )
    this.logger.debug({ licence }, `Found ${rows.length} packages`)
    return rows
  }
}

export const catalogue = bean({ name: 'catalogue', ...fromClass(Catalogue, db, builtins.logger) })

export const catalogueModule = defineModule({ name: 'catalogue', imports: [databaseModule], beans: [catalogue] })
