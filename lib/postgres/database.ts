import { aBoolean, anything, fieldChecker, inFlight, messageOf, quote, rule, sleep } from '../for-add-ons.js'
import { type Body, type Services, TransactionManager } from '../transactions/manager.js'
import type { Connections } from './connections.js'
import type { Isolation, PostgresRunOptions, Queryable, QueryConfig, QueryResult } from './contract.js'
import { codeOf, explained, isInDoubt, isRefusal, OUTCOME_UNKNOWN, outcomeUnknown } from './errors.js'
import { beginStatement, ISOLATIONS, type Mode, Session, type SessionSetup } from './session.js'
import { refusalOf, refuseOtherForms, watchedStatements } from './statements.js'

export type Work<Result> = (tx: Session) => Result | PromiseLike<Result>

/** How `asPool` and the health check get behind the bean's value. A test's fake of the bean lacks it. */
export const DATABASE = Symbol('runnerbean.database')

const OPTION_RULES = {
  nested: aBoolean,
  separate: aBoolean,
  signal: anything,
  isolation: rule("'read committed', 'repeatable read' or 'serializable'", (value) =>
    ISOLATIONS.includes(value as Isolation),
  ),
  readOnly: aBoolean,
  retries: rule('a whole number of 0 or more', (value) => Number.isInteger(value) && (value as number) >= 0),
}

/** pg has no code for the error of its `query_timeout`, after which the statement goes on in the server. */
const GIVEN_UP = 'Query read timeout'

/** The pause before a retry is random, up to a limit that doubles from the first of these to the second. */
const [FIRST_PAUSE, LONGEST_PAUSE] = [10, 500]

/** The transactions and queries of one `postgres` bean. */
export class Database {
  readonly manager: TransactionManager<Session, Mode>
  readonly name: string
  readonly #connections: Connections
  readonly #services: Services
  readonly #setup: SessionSetup
  readonly #checkOptions: (options: unknown) => void
  /** What `current()` gives outside a transaction. */
  readonly #outside: Queryable = {
    query: (query, values, callback?: never) => {
      refuseOtherForms(this.name, query, values, callback)
      return inFlight(this.#services.scopes, 'query', () => this.#queryAlone(query, values))
    },
  }

  constructor(connections: Connections, services: Services) {
    this.name = services.name
    this.#connections = connections
    this.#services = services
    this.#setup = { ...connections.setup, caller: () => this.caller() }
    this.#checkOptions = fieldChecker(`${services.name}.run`, OPTION_RULES)
    this.manager = new TransactionManager<Session, Mode>(
      {
        begin: (body, mode) => this.#begin(body, mode),
        savepoint: ({ tx }, body, isCommit, mode) => tx.savepoint(body, isCommit ? mode : undefined),
      },
      services,
    )
  }

  get connections(): Connections {
    return this.#connections
  }

  get services(): Services {
    return this.#services
  }

  /** The session of the calling code, even if it has ended. */
  caller(): Session | undefined {
    return this.manager.caller()?.tx
  }

  current(): Queryable {
    return this.manager.current()?.tx ?? this.#outside
  }

  /** An ended transaction refuses the query itself. */
  query<Row>(query: string | QueryConfig, values?: readonly unknown[], callback?: never): Promise<QueryResult<Row>> {
    return ((this.manager.caller()?.tx ?? this.#outside) as Session).query(query, values, callback)
  }

  async #queryAlone<Row>(query: string | QueryConfig, values?: readonly unknown[]): Promise<QueryResult<Row>> {
    const refusal = refusalOf(this.#setup, watchedStatements(this.name, query))
    if (refusal !== undefined) throw refusal
    const test = this.manager.testLevel?.tx
    if (test !== undefined) {
      // In a savepoint, its failure leaves the test's transaction usable.
      let result!: QueryResult<Row>
      await test.savepoint(async (tx) => (result = await tx.query(query, values)), {})
      return result
    }
    const connection = await this.#connections.acquire()
    try {
      return await connection.send(query, values)
    } catch (error) {
      // A statement outside a transaction commits by itself, so with its connection the answer to a commit is lost.
      const isLost =
        error === connection.fault || messageOf(error) === GIVEN_UP || (isInDoubt(error) && !isRefusal(error))
      throw isLost ? outcomeUnknown(`a statement of ${quote(this.name)}`, error) : explained(error, this.#setup)
    } finally {
      this.#connections.release(connection)
    }
  }

  async #begin(body: Body<Session>, mode: Mode): Promise<void> {
    if (this.#setup.isEmbedded && this.manager.caller()?.state === 'open') {
      const remedy = 'Call it from afterCommit(), or use a Postgres server.'
      throw new Error(`A separate run of ${quote(this.name)} needs a second connection, and PGlite has one. ${remedy}`)
    }
    const connection = await this.#connections.open((taken) => taken.send(beginStatement(mode)))
    try {
      await new Session(connection, this.#setup, mode).complete(body)
    } finally {
      this.#connections.release(connection)
    }
  }

  run<Result>(work: Work<Result>, options?: PostgresRunOptions): Promise<Result> {
    if (options === undefined) return this.manager.run(work)
    try {
      this.check(options)
    } catch (error) {
      return Promise.reject(error)
    }
    return this.runAround(work, work, options)
  }

  /** Gives the transaction that a run with these options would be part of. */
  check(options: PostgresRunOptions): Session | undefined {
    this.#checkOptions(options)
    const joined = options.separate ? undefined : this.manager.current()?.tx
    joined?.checkJoin(options)
    return joined
  }

  /** A run with checked options, whose `work` is the starter's and calls the user's. */
  runAround<Result>(usersWork: Work<unknown>, work: Work<Result>, options: PostgresRunOptions): Promise<Result> {
    const { retries = 0, signal } = options
    if (retries === 0 || typeof work !== 'function') return this.manager.run(work, options, { usersWork })
    let attempt: Session | undefined
    let repeated = 0
    async function beforeRepeat(error: unknown): Promise<void> {
      if (!attempt?.hasMetConflict || codeOf(error) === OUTCOME_UNKNOWN || repeated === retries) throw error
      attempt = undefined
      await sleep(Math.random() * Math.min(FIRST_PAUSE * 2 ** repeated++, LONGEST_PAUSE), signal)
    }
    return this.manager.run((tx) => work((attempt = tx)), options, { usersWork, beforeRepeat })
  }
}
