import * as TE from 'fp-ts/lib/TaskEither.js'
import { builtins, defineModule, runner } from 'runnerbean'
import { postgres } from 'runnerbean/postgres'

/** This one bean brings the `db.*` settings, the pool, transactions and a health check. */
export const db = postgres({ name: 'db' })

export interface DbError {
  readonly _tag: 'DbError'
  /** Under this name, runnerbean sees if it was only a signal that ended the call. */
  readonly cause: unknown
}

/** A call of the database as a program. */
export const attempt = <A>(call: () => Promise<A>): TE.TaskEither<DbError, A> =>
  TE.tryCatch(call, (cause) => ({ _tag: 'DbError', cause }))

/** Each runs once in a database's life. Add to the end, and never edit one that has run. */
const MIGRATIONS = [
  `create table loads (
    id integer generated always as identity primary key,
    digest text not null,
    loaded_at timestamptz not null default now()
  )`,
  'create table packages (name text not null, version text, licence text not null, dev boolean not null)',
]

const migrate = runner({
  name: 'migrate',
  order: 1,
  deps: { db, logger: builtins.logger },
  async run(_args, { db, logger }, { signal }) {
    async function applyPending(): Promise<number> {
      await db.query('create table if not exists migrations (version integer primary key)')
      const { rows: done } = await db.query('select version from migrations')
      const pending = [...MIGRATIONS.entries()].slice(done.length)
      for (const [version, statement] of pending) {
        await db.query(statement)
        await db.query('insert into migrations (version) values ($1)', [version])
      }
      return pending.length
    }
    const applied = await db.exclusive('migrate', applyPending, { signal })
    logger.info(applied === 0 ? 'The schema is up to date' : `Applied ${applied} migrations`)
  },
})

export const databaseModule = defineModule({ name: 'database', beans: [db], runners: [migrate] })
