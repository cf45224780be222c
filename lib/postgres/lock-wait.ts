/** The two ways to wait for an advisory lock, and what its holder does. */
import { now, sleep } from '../for-add-ons.js'
import { AS_LOGIN_ROLE } from './client.js'
import type { Connections } from './connections.js'
import { beginStatement, type Session } from './session.js'

/** The number of a lock, as the server has written it. */
export type LockKey = `${bigint}`

/** How long a transaction waits in the server before it is renewed. A signal is seen only between two such waits. */
const [SLICE, SLICE_WITH_SIGNAL] = [900, 100]

/** It is below the least that PgBouncer's own limit on idle transactions is usually set to. */
const LONGEST_HEARTBEAT = 500

/** The user's parsers do not apply to the starter's own questions. */
const AS_TEXT = { getTypeParser: () => String }

/** Gives the first row. Each column must be cast to text, which alone reads the same in pg's binary mode. */
export const ask = async <Row>(tx: Session, text: string, values?: readonly unknown[]): Promise<Row | undefined> =>
  (await tx.query<Row>({ text, values, types: AS_TEXT })).rows[0]

/**
 * Puts a new transaction in the place of one that has written nothing, and keeps one lock with no gap. It is one text,
 * so that a pooler sends it all to one session, and no lock of the session outlasts it.
 */
export async function renew(tx: Session, kept: LockKey): Promise<void> {
  const key = `'${kept}'::bigint`
  const statements = [
    `select pg_advisory_lock(${key})`,
    'rollback',
    beginStatement(tx.mode),
    `select pg_advisory_xact_lock(${key}), pg_advisory_unlock(${key})`,
  ]
  await tx.connection.send(statements.join('; ')).catch((error: Error) => {
    tx.connection.drop(error)
    throw error
  })
}

const SHORTEST_LIMIT = `select name, setting from pg_settings
where name in ('lock_timeout', 'statement_timeout') and setting <> '0' order by setting::int limit 1`

/** The error of a wait that runs out is caught in the server, and so stays out of its log. */
const waitAtMost = (key: LockKey, milliseconds: number): string => `do $$
declare own text := current_setting('lock_timeout');
begin
  perform set_config('lock_timeout', '${milliseconds}', true);
  perform pg_advisory_xact_lock('${key}'::bigint);
  perform set_config('lock_timeout', own, true);
exception when lock_not_available then null;
end $$`

/**
 * The wait of a run that has only just begun, and so cannot be part of a deadlock. The holder's `create index
 * concurrently` would wait for a transaction that waits in the server, so each such wait is short, and then begins anew.
 * @param kept - A lock that the run holds meanwhile.
 */
export async function waitInSlices(tx: Session, key: LockKey, signal?: AbortSignal, kept?: LockKey): Promise<void> {
  const slice = signal === undefined ? SLICE : SLICE_WITH_SIGNAL
  const limit = await ask<{ name: string; setting: string }>(tx, SHORTEST_LIMIT)
  const deadline = now() + Number(limit?.setting ?? Infinity)
  while (limit === undefined || deadline - now() > 2 * slice) {
    await tx.query(waitAtMost(key, slice))
    signal?.throwIfAborted()
    if (await ask(tx, 'select where pg_try_advisory_xact_lock($1::bigint)', [key])) return
    // Between these two, a pooler can give the session to the holder.
    if (kept === undefined) for (const text of ['rollback', beginStatement(tx.mode)]) await tx.connection.send(text)
    else await renew(tx, kept)
  }
  // The user's limit is near, and the server ends the last wait in its own words.
  await tx.query(`set local ${limit.name} = ${Math.max(Math.ceil(deadline - now()), SLICE_WITH_SIGNAL)}`)
  await tx.query(`select pg_advisory_xact_lock('${key}'::bigint); set local ${limit.name} = ${limit.setting}`)
}

const cancellationOf = (pid: number): string =>
  `${AS_LOGIN_ROLE}; select pg_cancel_backend(pid) from pg_stat_activity where pid = ${pid} and wait_event_type = 'Lock'`

/**
 * Sends a statement that may wait in the server, which finds deadlocks. When `signal` aborts, the wait is cancelled from
 * another connection, or else this one is dropped.
 */
export async function interruptibly<Result>(
  connections: Connections,
  tx: Session,
  signal: AbortSignal | undefined,
  send: () => Promise<Result>,
): Promise<Result> {
  if (signal === undefined || connections.setup.isEmbedded) return send()
  const { pid } = (await ask<{ pid: string }>(tx, 'select pg_backend_pid()::text as pid'))!
  signal.throwIfAborted()
  let isWaiting = true
  let cancelling: Promise<void> | undefined
  function cancel(): void {
    cancelling = connections
      .aside(async (client) => {
        // The first try may come before the statement has begun to wait.
        while (isWaiting) await client.query(cancellationOf(Number(pid))).then(() => sleep(10))
      })
      .catch((error: Error) => void (isWaiting && tx.connection.drop(error)))
  }
  signal.addEventListener('abort', cancel)
  try {
    return await send()
  } catch (error) {
    throw signal.aborted ? signal.reason : error
  } finally {
    isWaiting = false
    signal.removeEventListener('abort', cancel)
    // A late cancellation must not hit the next statement.
    await cancelling
  }
}

const IDLE_LIMIT = `select extract(epoch from current_setting('idle_in_transaction_session_timeout')::interval)::text as seconds`

/** Keeps a lock for as long as its holder lives. Being a plain statement, its question also ends the last snapshot. */
export async function hold(connections: Connections, tx: Session): Promise<void> {
  const limit = Number((await ask<{ seconds: string }>(tx, IDLE_LIMIT))!.seconds) * 1000
  tx.connection.holdLock(connections.setup.isEmbedded ? undefined : Math.min(limit / 3 || Infinity, LONGEST_HEARTBEAT))
}
