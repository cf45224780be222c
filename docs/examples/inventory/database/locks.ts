import { setTimeout as sleep } from 'node:timers/promises'
import { bean, builtins } from 'runnerbean'
import { Database, type Sql } from './database.js'

/** Postgres knows an advisory lock by a number. These are arbitrary, and the same in every replica. */
export const LOCK_KEYS = { migrate: 7_001, load: 7_002, prune: 7_003 }

const RETRY_MILLISECONDS = 200

async function tryLock(sql: Sql, key: number): Promise<boolean> {
  const { rows } = await sql.query<{ held: boolean }>('select pg_try_advisory_xact_lock($1) as held', [key])
  return rows[0]?.held === true
}

export const locks = bean({
  name: 'locks',
  deps: { database: Database, logger: builtins.logger },
  factory: ({ database, logger }) => ({
    /**
     * Runs `work` in a transaction, in one replica at a time. The lock ends with the transaction, even if the process
     * is killed. It polls, because `signal` could not interrupt a query that blocks.
     */
    holding: <T>(name: keyof typeof LOCK_KEYS, signal: AbortSignal, work: (sql: Sql) => Promise<T>): Promise<T> =>
      database.transaction(async (sql) => {
        for (let tries = 0; !(await tryLock(sql, LOCK_KEYS[name])); tries++) {
          if (tries === 0) logger.info(`Waiting for another replica to ${name}`)
          await sleep(RETRY_MILLISECONDS, undefined, { signal })
        }
        return work(sql)
      }),

    /** As `holding`, but gives `undefined` at once if another replica has the lock. */
    ifFree: <T>(name: keyof typeof LOCK_KEYS, work: (sql: Sql) => Promise<T>): Promise<T | undefined> =>
      database.transaction(async (sql) => ((await tryLock(sql, LOCK_KEYS[name])) ? work(sql) : undefined)),
  }),
})
