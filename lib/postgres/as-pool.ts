/** `db.query` in the shape of pg's pool, for query builders and their migrators. */
import { describeFound, quote } from '../for-add-ons.js'
import type { Pool, Postgres, QueryConfig, QueryResult } from './contract.js'
import { DATABASE, type Database } from './database.js'
import { codeOf, IN_FAILED_TRANSACTION } from './errors.js'
import { ISOLATIONS, type Session } from './session.js'
import { isControl, isRollback, refuseOtherForms, watchedStatements } from './statements.js'

const MODE =
  'isolation level (?:serializable|repeatable read|read (?:un)?committed)|read (?:only|write)|(?:not )?deferrable'
const BEGIN = new RegExp(`^(?:begin(?: work| transaction)?|start transaction)(?:(?: ?, ?| )(?:${MODE}))*$`)
const COMMIT = /^(?:commit|end)(?: work| transaction)?$/
const ROLLBACK = /^(?:rollback|abort)(?: work| transaction)?$/
const SAVEPOINT = /^(?:savepoint|release|rollback(?: work| transaction)? to)\b/
const LISTEN = /^listen\b/

const answer = (command: string): QueryResult => ({ command, rows: [], rowCount: null, fields: [] })

/** What a pool and its clients have in common. Neither holds a session, so both refuse whatever needs one. */
abstract class Sessionless {
  readonly #database: Database

  constructor(database: Database) {
    this.#database = database
  }

  protected get database(): Database {
    return this.#database
  }

  query(query: string | QueryConfig, values?: readonly unknown[], callback?: never): Promise<QueryResult> {
    const { name } = this.#database
    refuseOtherForms(name, query, values, callback)
    try {
      return this.send(watchedStatements(name, query), query, values)
    } catch (error) {
      return Promise.reject(error)
    }
  }

  protected abstract send(
    statements: readonly string[],
    query: string | QueryConfig,
    values?: readonly unknown[],
  ): Promise<QueryResult>

  /** Throws an error that says why, after a refused rollback has made sure that `session` stores nothing. */
  protected refuse(statements: readonly string[], session: Session | undefined, reason: string): never {
    const error = new Error(`asPool(${this.#database.name}) refuses ${reason}`)
    if (statements.some(isRollback)) session?.noteRefusedRollback(error)
    throw error
  }

  protected refuseSessionState(statements: readonly string[], session: Session | undefined): void {
    const { name } = this.#database
    if (statements.some((statement) => SAVEPOINT.test(statement))) {
      const remedy = `Use ${name}.run(work, { nested: true }) in place of the library's nested transaction.`
      this.refuse(statements, session, `a savepoint, as concurrent ones would undo each other's writes. ${remedy}`)
    }
    if (statements.some((statement) => LISTEN.test(statement))) throw this.needsSession('LISTEN')
  }

  protected needsSession(feature: string): TypeError {
    const { name } = this.#database
    return new TypeError(`asPool(${name}) has no connection of its own for ${feature}. Use ${name}.pool.`)
  }

  on(): never {
    throw this.needsSession('events')
  }

  once(): never {
    return this.on()
  }

  addListener(): never {
    return this.on()
  }
}

class JoiningClient extends Sessionless {
  /** The transaction that its `begin` has joined, until its `commit` or `rollback`. */
  #joined: Session | undefined
  /** The transaction in which it has sent a `rollback`. */
  #rolledBack: Session | undefined
  #isReleased = false

  protected send(
    statements: readonly string[],
    query: string | QueryConfig,
    values?: readonly unknown[],
  ): Promise<QueryResult> {
    if (statements.length === 1 && ROLLBACK.test(statements[0]!)) return Promise.resolve(this.#rollBack())
    const { database } = this
    if (this.#isReleased) throw new Error(`This client of ${quote(database.name)} is released. Call connect() again.`)
    if (statements.length > 0) {
      const session = this.#joined ?? database.caller()
      this.refuseSessionState(statements, session)
      if (statements.some(isControl)) return this.#control(statements, session)
    }
    const sent = (this.#joined ?? database).query<QueryResult['rows'][0]>(query, values)
    return this.#rolledBack === undefined ? sent : sent.catch((error) => Promise.reject(this.#realCause(error)))
  }

  /** A library takes its session for usable after its `rollback`, and would report this error in place of the first. */
  #realCause(error: unknown): unknown {
    return codeOf(error) === IN_FAILED_TRANSACTION ? (this.#rolledBack?.failure ?? error) : error
  }

  async #control(statements: readonly string[], session: Session | undefined): Promise<QueryResult> {
    const alone = statements.length === 1 ? statements[0]! : ''
    if (BEGIN.test(alone)) return this.#begin(alone, session)
    if (COMMIT.test(alone)) return this.#commit()
    const remedy = 'Send a plain begin, commit or rollback, alone in its text.'
    return this.refuse(statements, session, `this form of a transaction statement. ${remedy}`)
  }

  async #begin(statement: string, session: Session | undefined): Promise<QueryResult> {
    const { name } = this.database
    if (session === undefined) {
      const remedy = `Put the library's transaction inside ${name}.run(work), and it joins that one.`
      return this.refuse([], session, `to begin a transaction, as ${name}.query() could not see it. ${remedy}`)
    }
    const isolation = ISOLATIONS.find((level) => statement.includes(level))
    session.checkOpen()
    session.checkJoin({ isolation, readOnly: statement.includes('read only') })
    if (this.#joined === undefined) session.uncommittedJoins++
    this.#joined = session
    return answer('BEGIN')
  }

  #commit(): QueryResult {
    this.#joined?.checkOpen()
    if (this.#joined !== undefined) this.#joined.uncommittedJoins--
    this.#joined = undefined
    return answer('COMMIT')
  }

  /** Its `begin` stays uncommitted, which is what rolls the run back. */
  #rollBack(): QueryResult {
    this.#rolledBack = this.#joined ?? this.#rolledBack
    this.#joined = undefined
    return answer('ROLLBACK')
  }

  release(): void {
    this.#isReleased = true
  }

  /** Kysely would cancel by this number whichever query that server process has by then. */
  get processID(): never {
    throw this.needsSession('a cancellation by process')
  }
}

class JoiningPool extends Sessionless {
  /** Kysely reads this. */
  readonly options = {}

  protected send(
    statements: readonly string[],
    query: string | QueryConfig,
    values?: readonly unknown[],
  ): Promise<QueryResult> {
    if (statements.length > 0) this.refuseSessionState(statements, this.database.caller())
    return this.database.query<QueryResult['rows'][0]>(query, values)
  }

  connect(callback?: unknown): Promise<JoiningClient> {
    if (callback !== undefined) throw this.needsSession('callbacks')
    return Promise.resolve(new JoiningClient(this.database))
  }

  /** The bean owns the connections. */
  end(callback?: unknown): Promise<void> {
    if (callback !== undefined) throw this.needsSession('callbacks')
    return Promise.resolve()
  }
}

/**
 * Gives `db.query` the shape of pg's `Pool`, so that the queries of Drizzle or Kysely join the caller's transaction. The
 * library's own transaction joins a `db.run`, and is refused outside one. For `LISTEN` and cursors, use `db.pool`.
 *
 * @example
 * ```ts
 * import { bean } from 'runnerbean'
 * import { asPool, postgres } from 'runnerbean/postgres'
 *
 * const db = postgres({ name: 'db' })
 * const pool = bean({ name: 'pool', deps: { db }, factory: ({ db }) => asPool(db) })
 * ```
 */
export function asPool(db: Postgres): Pool {
  const database = (db as { [DATABASE]?: Database } | undefined)?.[DATABASE]
  if (database === undefined) {
    const remedy = 'Put that bean in deps, and pass what the factory gets.'
    // Text may be a URL with a password.
    const found = typeof db === 'string' ? 'text' : describeFound(db)
    throw new TypeError(`asPool() takes the value of a postgres() bean, but got ${found}. ${remedy}`)
  }
  // Drizzle knows a pool by the name of its class, which a minifier changes.
  Object.defineProperty(JoiningPool, 'name', { value: 'JoiningPool' })
  // The libraries ask for pg's class, and use only this part of it.
  return new JoiningPool(database) as unknown as Pool
}
