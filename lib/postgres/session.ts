import { fieldOf, formatMilliseconds, messageOf, quote } from '../for-add-ons.js'
import { type Body, hasEnded, rolledBack } from '../transactions/manager.js'
import { Turns, type WaitLimit } from '../transactions/turns.js'
import { type Connection, isRefusal } from './connection.js'
import type { Setup } from './connections.js'
import type { Isolation, Queryable, QueryConfig, QueryResult } from './contract.js'
import { checkStatement, refuseOtherForms } from './statements.js'

export interface SessionSetup extends Setup {
  /** The session of the calling code, even if it has ended. */
  readonly caller: () => Session | undefined
}

const IN_FAILED_TRANSACTION = '25P02'
const TRANSACTION_RESOLUTION_UNKNOWN = '08007'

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
  #isOpen = true
  /** The first error of a statement. After one, Postgres refuses all but a rollback. */
  #failure: unknown

  constructor(
    connection: Connection,
    setup: SessionSetup,
    readonly isolation: Isolation | undefined,
    parent?: Session,
  ) {
    this.#connection = connection
    this.#setup = setup
    this.#parent = parent
    this.#depth = parent === undefined ? 0 : parent.#depth + 1
  }

  query<Row>(query: string | QueryConfig, values?: readonly unknown[], callback?: never): Promise<QueryResult<Row>> {
    refuseOtherForms(this.#setup.name, query, values, callback)
    return this.#query(query, values)
  }

  async #query<Row>(query: string | QueryConfig, values?: readonly unknown[]): Promise<QueryResult<Row>> {
    checkStatement(this.#setup.name, query)
    const session = this.#forCaller()
    const waiting = session.#takeTurn(true)
    if (waiting !== undefined) await waiting.catch((error: unknown) => session.#fail(error))
    try {
      return await this.#connection.send(query, values)
    } catch (error) {
      return session.#fail(withCallersStack(error))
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
    if (!this.#isOpen) throw hasEnded(this.#setup.name)
    return this.#turns.take(isLimited && this.#turns.isTaken ? this.#waitLimit() : undefined)
  }

  #waitLimit(): WaitLimit | undefined {
    const { name, prefix, settings } = this.#setup
    if (settings.connectTimeout === 0) return undefined
    const limit = `${prefix}.connect-timeout (${formatMilliseconds(settings.connectTimeout)})`
    return {
      milliseconds: settings.connectTimeout,
      progress: () => (this.#connection.isAwaitingAnswer ? NaN : this.#connection.sent),
      error: () =>
        new Error(
          `${quote(name)} has waited longer than ${limit} for a run that holds its connection and sends nothing. ` +
            "A nested run, and any run under a test's rollBack, must not await a query from outside itself.",
        ),
    }
  }

  /** Runs `body` in the transaction that has just begun, and commits it or rolls it back. */
  async complete(body: Body<Session>): Promise<void> {
    const connection = this.#connection
    const isOutermost = this.#parent === undefined
    try {
      try {
        await body(this)
      } finally {
        // Queries that nobody has awaited go first.
        this.#isOpen = false
        if (this.#turns.isTaken) await this.#turns.take()
      }
      if (connection.fault !== undefined) throw connection.fault
      // The server does not know of a statement that failed on this side, and would commit without it.
      if (this.#failure !== undefined && !isRefusal(this.#failure)) throw this.#failedStatement()
    } catch (error) {
      await this.#rollBack()
      throw error
    }
    if (!isOutermost) return
    let answer: QueryResult
    try {
      answer = await connection.send('commit')
    } catch (error) {
      throw isRefusal(error) ? withCallersStack(error) : this.#outcomeUnknown(error)
    }
    if (answer.command !== 'COMMIT') throw this.#failedStatement()
  }

  /** `isCommit` marks a savepoint that stands in for a whole transaction, under a test's `rollBack`. */
  async savepoint(body: Body<Session>, isCommit: boolean, isolation = this.isolation): Promise<void> {
    const connection = this.#connection
    const inner = new Session(connection, this.#setup, isolation, this)
    const waiting = this.#takeTurn(isCommit)
    if (waiting !== undefined) await waiting
    try {
      await connection.send(`savepoint ${inner.#name}`)
      await inner.complete(body)
      const check = isCommit && this.#parent === undefined ? CHECK_CONSTRAINTS : ''
      await connection.send(`${check}release ${inner.#name}`).catch(async (error) => {
        await inner.#rollBack()
        throw fieldOf(error, 'code') === IN_FAILED_TRANSACTION ? inner.#failedStatement() : error
      })
    } finally {
      this.#turns.pass()
    }
  }

  get #name(): string {
    return `runnerbean_${this.#depth}`
  }

  /** If even this fails, dropping the connection has the same effect. */
  async #rollBack(): Promise<void> {
    const text = this.#parent === undefined ? 'rollback' : `rollback to ${this.#name}; release ${this.#name}`
    await this.#connection.send(text).catch((error: Error) => this.#connection.drop(error))
  }

  #failedStatement(): Error {
    const remedy = 'To go on after such an error, put the statement in a run with { nested: true }.'
    return rolledBack(this.#setup.name, 'a statement in it failed', this.#failure, remedy)
  }

  #outcomeUnknown(cause: unknown): Error {
    const fault = `It is unknown whether the transaction of ${quote(this.#setup.name)} has committed`
    const remedy = 'Look at the data before you repeat the work.'
    const error = new Error(`${fault}, as the answer to its commit was lost: ${messageOf(cause)}\n${remedy}`, { cause })
    return Object.assign(error, { code: TRANSACTION_RESOLUTION_UNKNOWN })
  }
}

/** The stack of a server's error leads only to the socket that it came through. */
export function withCallersStack(error: unknown): unknown {
  if (isRefusal(error)) Error.captureStackTrace(error as Error, withCallersStack)
  return error
}
