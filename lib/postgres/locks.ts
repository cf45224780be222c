/**
 * `exclusive` and `once`. Both rest on advisory locks, which end with their holder. Their keys and the table are a stored
 * format: replicas of other versions use the same.
 */
import { anything, describeFound, fieldChecker, inFlight, isName, quote } from '../for-add-ons.js'
import type { PostgresRunOptions } from './contract.js'
import type { Database, Work } from './database.js'
import { ask, hold, interruptibly, type LockKey, waitInSlices, renew } from './lock-wait.js'
import type { Session } from './session.js'

const TRY_EXCLUSIVE =
  'select key::text, pg_try_advisory_xact_lock(key)::text as taken from hashtextextended($1, 0) as key'

/** A user who may not create tables can use one that is there. Of replicas that create it at once, all but one fail. */
const CREATE_RUNS = `do $$ begin
  if to_regclass('runnerbean_runs') is null then
    create table runnerbean_runs (name text primary key, at timestamptz not null);
  end if;
exception when unique_violation or duplicate_table or duplicate_object then null;
end $$`

/**
 * The lock of the time turns away rivals for that time at once. The lock of the name is free when the row is, and can
 * be waited for in slices. `ahead` is a stored time that no replica with a right clock can have written yet.
 */
const TRY_ONCE = `select of_time::text, of_name::text,
  case when latest >= $2::text::timestamptz or not pg_try_advisory_xact_lock(of_time) then 'needless'
    when pg_try_advisory_xact_lock(of_name) then 'free' else 'busy' end as state,
  case when latest > greatest($2::text::timestamptz, clock_timestamp() + interval '5 seconds') then latest::text end as ahead
from hashtextextended($2::text || $1::text, 'runnerbean_runs'::regclass::oid::bigint) as of_time,
  hashtextextended($1::text, 'runnerbean_runs'::regclass::oid::bigint) as of_name,
  (select max(at) as latest from runnerbean_runs where name = $1::text) as stored`

interface OnceState {
  readonly of_time: LockKey
  readonly of_name: LockKey
  readonly state: 'needless' | 'free' | 'busy'
  readonly ahead: string | null
}

/** Writes a row unless this time or a later one has committed. It waits for a run that holds the row. */
const CLAIM_RUN = `insert into runnerbean_runs as runs (name, at) values ($1, $2)
on conflict (name) do update set at = excluded.at where runs.at < excluded.at`

const isolationOf = async (tx: Session): Promise<unknown> =>
  tx.mode.isolation ??
  (await ask<{ level: string }>(tx, `select current_setting('transaction_isolation') as level`))?.level

export class Locks {
  readonly #database: Database
  readonly #checkOnceOptions: (options: unknown) => void

  constructor(database: Database) {
    this.#database = database
    this.#checkOnceOptions = fieldChecker(`${database.name}.once`, { signal: anything })
  }

  #checkCall(call: string, name: unknown, work: unknown): void {
    if (isName(name) && typeof work === 'function') return
    const found = `${describeFound(name)} and ${describeFound(work)}`
    throw new TypeError(`${this.#database.name}.${call}() takes a name and a function, but got ${found}.`)
  }

  async exclusive<Result>(name: string, work: Work<Result>, options: PostgresRunOptions = {}): Promise<Result> {
    this.#checkCall('exclusive', name, work)
    const database = this.#database
    const { connections, services } = database
    const joined = database.check(options)
    const { signal, isolation = 'read committed' } = options
    const locked = async (tx: Session): Promise<Result> => {
      if (joined !== undefined && (await isolationOf(tx)) !== 'read committed') {
        const fault = `The lock ${quote(name)} cannot be taken inside a transaction that is stricter than read committed`
        throw new Error(
          `${fault}, as that would not see what the last holder wrote. Make exclusive() the outermost run.`,
        )
      }
      const isOutermost = joined === undefined && !tx.isSavepoint
      const { key, taken } = (await ask<{ key: LockKey; taken: string }>(tx, TRY_EXCLUSIVE, [name]))!
      if (taken !== 'true') {
        services.log.info(`Waiting for the lock ${quote(name)}`)
        const waitInServer = (): Promise<unknown> => tx.query('select pg_advisory_xact_lock($1::bigint)', [key])
        await (isOutermost ? waitInSlices(tx, key, signal) : interruptibly(connections, tx, signal, waitInServer))
      }
      // A stricter level sees the data as of its first statement, which must come after the last holder's commit.
      if (isOutermost && isolation !== 'read committed') await renew(tx, key)
      await hold(connections, tx)
      return work(tx)
    }
    return database.runAround(work, locked, { ...options, isolation })
  }

  async once(
    name: string,
    at: Date,
    work: Work<unknown>,
    options?: { readonly signal?: AbortSignal },
  ): Promise<boolean> {
    this.#checkCall('once', name, work)
    const database = this.#database
    if (typeof at?.getTime !== 'function' || Number.isNaN(at.getTime())) {
      throw new TypeError(`${database.name}.once() takes a valid Date as its time, but got ${describeFound(at)}.`)
    }
    if (options !== undefined) this.#checkOnceOptions(options)
    const signal = options?.signal
    const isJoining = database.caller() !== undefined
    let hasRun = false
    const claimed = async (tx: Session): Promise<unknown> => {
      hasRun = await this.#claim(tx, [name, at.toISOString()], !isJoining && !tx.isSavepoint, signal)
      return hasRun && work(tx)
    }
    // The run begins inside, so that a close finds no gap between the two.
    const { running } = await inFlight(database.services.scopes, 'transaction', async () => {
      // Made inside the run, the table would keep all other replicas waiting until the first run had ended.
      await database.run((tx) => tx.query(CREATE_RUNS))
      return { running: database.runAround(work, claimed, { isolation: 'read committed', signal }) }
    })
    await running
    return hasRun
  }

  async #claim(
    tx: Session,
    run: readonly [string, string],
    isOutermost: boolean,
    signal?: AbortSignal,
  ): Promise<boolean> {
    const { connections, services } = this.#database
    const { of_time, of_name, state, ahead } = (await ask<OnceState>(tx, TRY_ONCE, run))!
    if (ahead !== null) {
      const fault = `once(${quote(run[0])}) is skipped until ${ahead}, as a run has committed with that future time.`
      services.warnOnce(`${fault} If a clock was wrong, delete that name's row from runnerbean_runs.`)
    }
    if (state === 'needless') return false
    if (state === 'busy' && isOutermost) await waitInSlices(tx, of_name, signal, of_time)
    const { rowCount } = await interruptibly(connections, tx, signal, () => tx.query(CLAIM_RUN, run))
    if (rowCount === 0) return false
    await hold(connections, tx)
    return true
  }
}
