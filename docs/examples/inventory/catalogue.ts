import { createHash } from 'node:crypto'
import { pipe } from 'fp-ts/lib/function.js'
import * as TE from 'fp-ts/lib/TaskEither.js'
import { bean, builtins, defineModule, fromClass, type Logger } from 'runnerbean'
import { transact } from 'runnerbean/fp'
import type { Postgres } from 'runnerbean/postgres'
import { attempt, databaseModule, db, type DbError } from './database.js'
import type { Package } from './lockfile/packages.js'

export interface LicenceCount {
  readonly licence: string
  readonly packages: number
  /** How many of them are needed outside development. */
  readonly production: number
}

const INSERT_PACKAGES = `insert into packages (name, version, licence, dev)
  select name, version, licence, dev from json_populate_recordset(null::packages, $1::text::json)`

/** The packages of the lock file that was loaded last. */
export class Catalogue {
  constructor(
    private readonly db: Postgres,
    private readonly logger: Logger,
  ) {}

  /** Whether no lock file has been loaded yet. */
  isNew(): TE.TaskEither<DbError, boolean> {
    return pipe(
      this.query('select from loads limit 1'),
      TE.map((rows) => rows.length === 0),
    )
  }

  /** Gives `false`, and writes nothing, if it already holds just these packages. A `Left` leaves the old ones. */
  replace(packages: readonly Package[], signal: AbortSignal): TE.TaskEither<DbError | Error, boolean> {
    const json = JSON.stringify(packages)
    const digest = createHash('sha256').update(json).digest('hex')
    const store = pipe(
      this.query('delete from packages'),
      TE.flatMap(() => this.query(INSERT_PACKAGES, json)),
      TE.flatMap(() => this.query('insert into loads (digest) values ($1)', digest)),
    )
    return pipe(
      // Replicas take turns: the lock is held until the transaction ends.
      attempt(() => this.db.exclusive('load', () => undefined, { signal })),
      TE.flatMap(() => this.query<{ digest: string }>('select digest from loads order by id desc limit 1')),
      TE.flatMap(([last]) => (last?.digest === digest ? TE.right(false) : TE.as(store, true))),
      // At this level, a replica that has waited sees what the one before it stored.
      transact(this.db, { isolation: 'read committed', signal }),
    )
  }

  countByLicence(): TE.TaskEither<DbError, LicenceCount[]> {
    return this.query(
      `select licence, count(*)::integer as packages, count(*) filter (where not dev)::integer as production
       from packages group by licence order by count(*) desc, licence collate "C"`,
    )
  }

  /** All of them, or those with one licence. */
  list(licence: string | null): TE.TaskEither<DbError, Package[]> {
    return pipe(
      this.query<Package>(
        `select name, version, licence, dev from packages
         where $1::text is null or licence = $1 order by name collate "C", version collate "C"`,
        licence,
      ),
      TE.tapIO((rows) => () => this.logger.debug({ licence }, `Found ${rows.length} packages`)),
    )
  }

  private query<Row>(text: string, ...values: unknown[]): TE.TaskEither<DbError, Row[]> {
    return attempt(async () => (await this.db.query<Row>(text, values)).rows)
  }
}

export const catalogue = bean({ name: 'catalogue', ...fromClass(Catalogue, db, builtins.logger) })

export const catalogueModule = defineModule({ name: 'catalogue', imports: [databaseModule], beans: [catalogue] })
