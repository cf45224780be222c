/** The statements behind `exclusive` and `once`. Both rest on advisory locks, which end with their holder. */
import { after } from '../for-add-ons.js'
import type { QueryResult } from './contract.js'

type Send = (text: string, values: readonly unknown[]) => Promise<QueryResult>

export interface Lock {
  readonly name: string
  readonly signal: AbortSignal | undefined
  readonly onWait: () => void
}

const KEY = 'hashtextextended($1, 0)'
const LONGEST_PAUSE = 100

/**
 * Waits for a lock of the transaction or of the session. The server's own wait is fair and finds deadlocks, but a signal
 * cannot interrupt it, so with a signal this polls.
 */
export async function takeLock(send: Send, { name, signal, onWait }: Lock, kind: 'xact_lock' | 'lock'): Promise<void> {
  const tryLock = async (): Promise<unknown> =>
    (await send(`select 1 where pg_try_advisory_${kind}(${KEY})`, [name])).rowCount
  if (await tryLock()) return
  onWait()
  if (signal === undefined) return void (await send(`select pg_advisory_${kind}(${KEY})`, [name]))
  let pause = 2
  do {
    await new Promise<void>((resolve) => after((pause = Math.min(pause * 2, LONGEST_PAUSE)), resolve))
    signal.throwIfAborted()
  } while (!(await tryLock()))
}

/** Turns a lock of the session into one of its transaction, with no gap between the two. */
export const HAND_OVER_LOCK = `select pg_advisory_xact_lock(${KEY}), pg_advisory_unlock(${KEY})`

/** A user who may not create tables can use one that is there. Of replicas that create it at once, all but one fail. */
export const CREATE_RUNS = `do $$ begin
  if to_regclass('runnerbean_runs') is null then
    create table runnerbean_runs (name text primary key, at timestamptz not null);
  end if;
exception when unique_violation or duplicate_table or duplicate_object then null;
end $$`

/**
 * Writes a row if the run is this caller's to make. The lock turns away rivals for the same time at once. A run for a
 * later time is no rival, and waits for the row.
 */
export const CLAIM_RUN = `insert into runnerbean_runs as runs (name, at)
select $1::text, $2::text::timestamptz
where not exists (select from runnerbean_runs where name = $1 and at >= $2::timestamptz)
  and pg_try_advisory_xact_lock(hashtextextended($2 || $1, 'runnerbean_runs'::regclass::oid::bigint))
on conflict (name) do update set at = excluded.at where runs.at < excluded.at`
