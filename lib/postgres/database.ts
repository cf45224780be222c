import { aBoolean, anything, describeFound, fieldChecker, inFlight, isName, quote, rule } from '../for-add-ons.js'
import { type Body, type Services, TransactionManager } from '../transactions/manager.js'
import type { Connections } from './connections.js'
import type { Isolation, PostgresRunOptions, Queryable, QueryConfig, QueryResult } from './contract.js'
import { CLAIM_RUN, CREATE_RUNS, HAND_OVER_LOCK, type Lock, takeLock } from './locks.js'
import { Session, type SessionSetup, withCallersStack } from './session.js'
import { checkStatement, refuseOtherForms } from './statements.js'

type Work<Result> = (tx: Queryable) => Result | PromiseLike<Result>

interface BeginOptions {
  readonly isolation?: Isolation
  /** A lock to hold from before the transaction's snapshot. */
  readonly lock?: Lock
}

/** Weakest first. */
const ISOLATIONS: readonly unknown[] = ['read committed', 'repeatable read', 'serializable']

const OPTION_RULES = {
  nested: aBoolean,
  separate: aBoolean,
  signal: anything,
  isolation: rule("'read committed', 'repeatable read' or 'serializable'", (value) => ISOLATIONS.includes(value)),
}

/** The transactions, queries and locks of one `postgres` bean. */
export class Database {
  readonly manager: TransactionManager<Session, BeginOptions>
  readonly #connections: Connections
  readonly #services: Services
  readonly #setup: SessionSetup
  readonly #checkOptions: (options: unknown) => void
  /** What `current()` gives outside a transaction. */
  readonly #outside: Queryable = {
    query: (query, values, callback?: never) => {
      refuseOtherForms(this.#services.name, query, values, callback)
      return inFlight(this.#services.scopes, 'query', () => this.#queryAlone(query, values))
    },
  }

  constructor(connections: Connections, services: Services) {
    this.#connections = connections
    this.#services = services
    this.#setup = { ...connections.setup, caller: () => this.manager.caller()?.tx }
    this.#checkOptions = fieldChecker(`${services.name}.run`, OPTION_RULES)
    this.manager = new TransactionManager<Session, BeginOptions>(
      {
        begin: (body, options) => this.#begin(body, options),
        savepoint: ({ tx }, body, isCommit, { isolation }) =>
          tx.savepoint(body, isCommit, isCommit ? isolation : tx.isolation),
      },
      services,
    )
  }

  current(): Queryable {
    return this.manager.current()?.tx ?? this.#outside
  }

  /** An ended transaction refuses the query itself. */
  query<Row>(query: string | QueryConfig, values?: readonly unknown[], callback?: never): Promise<QueryResult<Row>> {
    return ((this.manager.caller()?.tx ?? this.#outside) as Session).query(query, values, callback)
  }

  async #queryAlone<Row>(query: string | QueryConfig, values?: readonly unknown[]): Promise<QueryResult<Row>> {
    checkStatement(this.#services.name, query)
    const test = this.manager.testLevel?.tx
    if (test !== undefined) {
      // In a savepoint, its failure leaves the test's transaction usable.
      let result!: QueryResult<Row>
      await test.savepoint(async (tx) => (result = await tx.query(query, values)), true)
      return result
    }
    const connection = await this.#connections.acquire()
    try {
      return await connection.send(query, values)
    } catch (error) {
      throw withCallersStack(error)
    } finally {
      this.#connections.release(connection)
    }
  }

  async #begin(body: Body<Session>, { isolation, lock }: BeginOptions): Promise<void> {
    if (this.#setup.embedded !== undefined && this.manager.caller()?.state === 'open') {
      const remedy = 'Call it from afterCommit(), or use a Postgres server.'
      throw new Error(
        `A separate run of ${quote(this.#services.name)} needs a second connection, and PGlite has one. ${remedy}`,
      )
    }
    const connection = await this.#connections.acquire()
    try {
      try {
        if (lock !== undefined) await takeLock((text, values) => connection.send(text, values), lock, 'lock')
        await connection.send(isolation === undefined ? 'begin' : `begin isolation level ${isolation}`)
        if (lock !== undefined) await connection.send(HAND_OVER_LOCK, [lock.name])
      } catch (error) {
        connection.isSuspect = true
        throw error
      }
      await new Session(connection, this.#setup, isolation).complete(body)
    } finally {
      this.#connections.release(connection)
    }
  }

  run<Result>(work: Work<Result>, options?: PostgresRunOptions): Promise<Result> {
    try {
      if (options !== undefined) this.#check(options)
    } catch (error) {
      return Promise.reject(error)
    }
    return this.manager.run(work, options)
  }

  /** Gives the transaction that a run with these options would be part of. */
  #check(options: PostgresRunOptions): Session | undefined {
    this.#checkOptions(options)
    const joined = options.separate ? undefined : this.manager.current()?.tx
    if (joined && ISOLATIONS.indexOf(options.isolation) > ISOLATIONS.indexOf(joined.isolation ?? ISOLATIONS[0])) {
      const fault = `A ${options.isolation} run of ${quote(this.#services.name)} cannot join a weaker transaction.`
      throw new Error(`${fault} Give the outermost run that isolation, or this one { separate: true }.`)
    }
    return joined
  }

  #checkCall(call: string, name: unknown, work: unknown): void {
    if (isName(name) && typeof work === 'function') return
    const found = `${describeFound(name)} and ${describeFound(work)}`
    throw new TypeError(`${this.#services.name}.${call}() takes a name and a function, but got ${found}.`)
  }

  /**
   * A stricter level than read committed sees the data as of its first statement. So such a run takes its lock before it
   * begins, and cannot take one later.
   */
  async exclusive<Result>(name: string, work: Work<Result>, options: PostgresRunOptions = {}): Promise<Result> {
    this.#checkCall('exclusive', name, work)
    const joined = this.#check(options)
    const { signal, isolation = 'read committed' } = options
    const lock = { name, signal, onWait: () => this.#services.log.info(`Waiting for the lock ${quote(name)}`) }
    const begin: BeginOptions = { isolation, lock: isolation === 'read committed' ? undefined : lock }
    const locked = async (tx: Session): Promise<Result> => {
      if (joined !== undefined && (await isolationOf(tx)) !== 'read committed') {
        const fault = `The lock ${quote(name)} cannot be taken inside a transaction that is stricter than read committed`
        throw new Error(
          `${fault}, as that would not see what the last holder wrote. Make exclusive() the outermost run.`,
        )
      }
      await takeLock((text, values) => tx.query(text, values), lock, 'xact_lock')
      return work(tx)
    }
    return this.manager.run(locked, { ...options, ...begin })
  }

  async once(name: string, at: Date, work: Work<unknown>): Promise<boolean> {
    this.#checkCall('once', name, work)
    if (typeof at?.getTime !== 'function' || Number.isNaN(at.getTime())) {
      throw new TypeError(`${this.#services.name}.once() takes a valid Date as its time, but got ${describeFound(at)}.`)
    }
    const claim = [name, at.toISOString()]
    const claimed = async (tx: Queryable): Promise<boolean> => {
      if ((await tx.query(CLAIM_RUN, claim)).rowCount === 0) return false
      await work(tx)
      return true
    }
    return inFlight(this.#services.scopes, 'transaction', async () => {
      // Made inside the run, the table would keep all other replicas waiting until the first run had ended.
      await this.query(CREATE_RUNS)
      return this.run(claimed, { isolation: 'read committed' })
    })
  }
}

const isolationOf = async (tx: Session): Promise<unknown> =>
  tx.isolation ??
  (await tx.query<{ level: string }>(`select current_setting('transaction_isolation') as level`)).rows[0]?.level
