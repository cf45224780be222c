import { quote, Turns, type WaitLimit } from '../for-add-ons.js'
import { type Body, hasEnded, rolledBack } from '../transactions/manager.js'
import type { Connection } from './connection.js'
import type { Isolation, PostgresRunOptions, Queryable, QueryConfig, QueryResult } from './contract.js'
import {
  codeOf,
  connectTimeoutOf,
  explained,
  IN_FAILED_TRANSACTION,
  isInDoubt,
  isRefusal,
  outcomeUnknown,
} from './errors.js'
import { LocalSettings } from './local-settings.js'
import type { Setup } from './settings.js'
import { isRollback, refusalOf, refuseOtherForms, watchedStatements } from './statements.js'

export interface SessionSetup extends Setup {
  /** The session of the calling code, even if it has ended. */
  readonly caller: () => Session | undefined
}

/** The options of a run that its `begin` states. */
export type Mode = Pick<PostgresRunOptions, 'isolation' | 'readOnly'>

/** Weakest first. */
export const ISOLATIONS: readonly Isolation[] = ['read committed', 'repeatable read', 'serializable']

export const beginStatement = ({ isolation, readOnly }: Mode): string =>
  `begin${isolation === undefined ? '' : ` isolation level ${isolation}`}${readOnly ? ' read only' : ''}`

/** Checks the deferred constraints as a commit would, and leaves them deferred. */
const CHECK_CONSTRAINTS = 'savepoint checked; set constraints all immediate; rollback to checked; '

/**
 * The `tx` of one transaction or savepoint. Its queries and its savepoints take turns on the connection, so that the
 * rollback of a savepoint undoes nothing but the savepoint's own writes.
 */
export class Session implements Queryable {
  readonly #turns = new Turns()
  readonly #connection: Connection
  readonly #setup: SessionSetup
  readonly #parent: Session | undefined
  readonly #depth: number
  readonly #conflictsBefore: number
  #locals: LocalSettings | undefined
  #isOpen = true
  /** The first error of a statement. After one, Postgres refuses all but a rollback. */
  #failure: unknown
  #refusedRollback: Error | undefined
  /** How many transactions of libraries have joined it through `asPool`, and have not sent their `commit`. */
  uncommittedJoins = 0

  constructor(
    connection: Connection,
    setup: SessionSetup,
    readonly mode: Mode,
    parent?: Session,
  ) {
    this.#connection = connection
    this.#setup = setup
    this.#parent = parent
    this.#depth = parent === undefined ? 0 : parent.#depth + 1
    this.#locals = parent && parent.#locals
    this.#conflictsBefore = connection.conflicts
  }

  get connection(): Connection {
    return this.#connection
  }

  get isSavepoint(): boolean {
    return this.#parent !== undefined
  }

  get failure(): unknown {
    return this.#failure
  }

  /** Whether the server has answered a statement in it, or its commit, with a serialization failure or a deadlock. */
  get hasMetConflict(): boolean {
    return this.#connection.conflicts > this.#conflictsBefore
  }

  checkOpen(): void {
    if (!this.#isOpen) throw hasEnded(this.#setup.name)
  }

  /** Refuses a transaction that would not get what it asks for by joining this one. */
  checkJoin({ isolation, readOnly }: Mode): void {
    const { name } = this.#setup
    if (isolation && ISOLATIONS.indexOf(isolation) > ISOLATIONS.indexOf(this.mode.isolation ?? 'read committed')) {
      const fault = `A ${isolation} run of ${quote(name)} cannot join a weaker transaction.`
      throw new Error(`${fault} Give the outermost run that isolation, or this one { separate: true }.`)
    }
    if (readOnly && !this.mode.readOnly) {
      const fault = `A read-only run of ${quote(name)} cannot join a writable transaction.`
      throw new Error(`${fault} Give the outermost run { readOnly: true }, or this one { separate: true }.`)
    }
  }

  /** Whoever sent the rollback takes its writes for undone, so they must not be committed. */
  noteRefusedRollback(refusal: Error): void {
    this.#forCaller().#refusedRollback ??= refusal
  }

  query<Row>(query: string | QueryConfig, values?: readonly unknown[], callback?: never): Promise<QueryResult<Row>> {
    refuseOtherForms(this.#setup.name, query, values, callback)
    return this.#query(query, values)
  }

  async #query<Row>(query: string | QueryConfig, values?: readonly unknown[]): Promise<QueryResult<Row>> {
    const statements = watchedStatements(this.#setup.name, query)
    const refusal = refusalOf(this.#setup, statements)
    if (refusal !== undefined) {
      if (statements.some(isRollback)) this.noteRefusedRollback(refusal)
      throw refusal
    }
    const session = this.#forCaller()
    const waiting = session.#takeTurn(true)
    if (waiting !== undefined) await waiting.catch((error: unknown) => session.#fail(error))
    try {
      if (session.#locals !== undefined) await session.#locals.note(query, values)
      return await this.#connection.send(query, values)
    } catch (error) {
      return session.#fail(explained(error, this.#setup))
    } finally {
      session.#turns.pass()
    }
  }

  #fail(error: unknown): never {
    this.#failure ??= error
    throw error
  }

  /** A nested run may use the `tx` of a run around it, and would then wait for itself. */
  #forCaller(): Session {
    const caller = this.#setup.caller()
    return caller !== undefined && caller.#isWithin(this) ? caller : this
  }

  #isWithin(other: Session): boolean {
    return this === other || (this.#parent !== undefined && this.#parent.#isWithin(other))
  }

  #takeTurn(isLimited: boolean): Promise<void> | undefined {
    this.checkOpen()
    return this.#turns.take(isLimited && this.#turns.isTaken ? this.#waitLimit() : undefined)
  }

  #waitLimit(): WaitLimit | undefined {
    const { name, settings } = this.#setup
    if (settings.connectTimeout === 0) return undefined
    return {
      milliseconds: settings.connectTimeout,
      progress: () => (this.#connection.isAwaitingAnswer ? NaN : this.#connection.sent),
      error: () =>
        new Error(
          `${quote(name)} has waited longer than ${connectTimeoutOf(this.#setup)} for a run that holds its connection ` +
            "and sends nothing. A nested run, and any run under a test's rollBack, must not await a query from outside itself.",
        ),
    }
  }

  /** Runs `body` in the transaction that has just begun, and commits it or rolls it back. */
  async complete(body: Body<Session>): Promise<void> {
    try {
      try {
        await body(this)
      } finally {
        // Queries that nobody has awaited go first.
        this.#isOpen = false
        if (this.#turns.isTaken) await this.#turns.take()
      }
      this.#checkWhole()
    } catch (error) {
      await this.#rollBack()
      throw error
    }
    if (this.isSavepoint) return
    let answer: QueryResult
    try {
      answer = await this.#connection.send('commit')
    } catch (error) {
      this.#connection.noteFailedWork()
      if (isRefusal(error) && !isInDoubt(error)) throw explained(error, this.#setup)
      throw outcomeUnknown(`the transaction of ${quote(this.#setup.name)}`, error)
    }
    if (answer.command !== 'COMMIT') {
      this.#connection.noteFailedWork()
      throw this.#failedStatement()
    }
  }

  /** Throws if some of the work is missing, and the server would commit the rest. */
  #checkWhole(): void {
    if (this.#connection.fault !== undefined) throw this.#connection.fault
    // The server does not know of a statement that failed on this side.
    if (this.#failure !== undefined && !isRefusal(this.#failure)) throw this.#failedStatement()
    if (this.#refusedRollback === undefined && this.uncommittedJoins === 0) return
    const unfinished = new Error("A library's transaction was rolled back, or never sent its commit.")
    const remedy = 'Await that part, and to go on after its failure, put it in a run with { nested: true }.'
    throw rolledBack(
      this.#setup.name,
      'a part of it was meant to be undone',
      this.#failure ?? this.#refusedRollback ?? unfinished,
      remedy,
    )
  }

  #failedStatement(): Error {
    const remedy = 'To go on after such an error, put the statement in a run with { nested: true }.'
    return rolledBack(this.#setup.name, 'a statement in it failed', this.#failure, remedy)
  }

  /** A `standIn` takes the place of a whole transaction of that mode, under a test's `rollBack`. */
  async savepoint(body: Body<Session>, standIn?: Mode): Promise<void> {
    const connection = this.#connection
    const waiting = this.#takeTurn(standIn !== undefined)
    if (waiting !== undefined) await waiting
    const inner = new Session(connection, this.#setup, standIn ?? this.mode, this)
    try {
      await connection.send(`savepoint ${inner.#name}${standIn?.readOnly ? '; set transaction read only' : ''}`)
      const locals = standIn && (inner.#locals = new LocalSettings(connection))
      await inner.complete(locals ? (tx) => locals.noteFunctions().then(() => body(tx)) : body)
      try {
        if (standIn && !this.isSavepoint) await connection.send(CHECK_CONSTRAINTS)
        await locals?.restore()
        await connection.send(`release ${inner.#name}`)
      } catch (error) {
        await inner.#rollBack()
        throw codeOf(error) === IN_FAILED_TRANSACTION ? inner.#failedStatement() : error
      }
    } finally {
      this.#turns.pass()
    }
  }

  get #name(): string {
    return `runnerbean_${this.#depth}`
  }

  /** If even this fails, dropping the connection has the same effect. */
  async #rollBack(): Promise<void> {
    const connection = this.#connection
    let text = this.isSavepoint ? `rollback to ${this.#name}; release ${this.#name}` : 'rollback'
    connection.noteFailedWork()
    // Behind a pooler, only this text still reaches the session in which a migrator may have left a lock.
    if (connection.holdsLock && !this.isSavepoint) text += '; select pg_advisory_unlock_all()'
    await connection.send(text).catch((error: Error) => connection.drop(error))
  }
}
