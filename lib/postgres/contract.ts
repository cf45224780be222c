import type { RunOptions, Transactional } from '../transactions/contract.js'

/** pg's config object. */
export interface QueryConfig {
  /** The SQL, with `$1`, `$2` and so on for its values. */
  readonly text: string
  /** The values of its parameters. */
  readonly values?: readonly unknown[]
  /** Prepares the statement under this name. */
  readonly name?: string
  /** Gives each row as a list, in place of an object. */
  readonly rowMode?: 'array'
  /** Parsers for the columns, as pg takes them. */
  readonly types?: object
}

/** pg's result. */
export interface QueryResult<Row = Record<string, unknown>> {
  /** The rows that the statement has returned. */
  readonly rows: Row[]
  /** How many rows it has returned or changed. */
  readonly rowCount: number | null
  /** Its first word, such as `INSERT`. */
  readonly command: string
  /** The columns of its rows. */
  readonly fields: { readonly name: string; readonly dataTypeID: number }[]
}

/** A transaction, or the pool. */
export interface Queryable {
  /** pg's promise form. Values go in `values`, as `$1`, `$2` and so on. */
  query<Row = Record<string, unknown>>(
    text: string | QueryConfig,
    values?: readonly unknown[],
  ): Promise<QueryResult<Row>>
}

export type Isolation = 'read committed' | 'repeatable read' | 'serializable'

/** The options of `run` and `exclusive`. */
export interface PostgresRunOptions extends RunOptions {
  /** Defaults to the server's. A run inside another cannot ask for a stricter level than that one has. */
  readonly isolation?: Isolation
  /** Makes the transaction read-only. Such a run cannot join a writable one. */
  readonly readOnly?: boolean
  /**
   * How often the run is repeated after a serialization failure (`40001`) or a deadlock (`40P01`). Defaults to 0. Only
   * the last attempt's `afterCommit` calls fire. A run that joins another ignores it.
   */
  readonly retries?: number
}

// The types of pg are a package of their own, and a program that lacks them must still compile.
// eslint-disable-next-line @typescript-eslint/ban-ts-comment
/** @ts-ignore */
export type Pool = import('pg').Pool
// eslint-disable-next-line @typescript-eslint/ban-ts-comment
/** @ts-ignore */
type PoolConfig = import('pg').PoolConfig
// eslint-disable-next-line @typescript-eslint/ban-ts-comment
/** @ts-ignore */
type ClientBase = import('pg').ClientBase

/** pg's pool config, less what the starter's settings decide. Fields that are `undefined` are ignored. */
export type PostgresOptions = Omit<PoolConfig, 'onConnect'> & {
  /** Runs on every connection before its first use, outside any transaction and within `connect-timeout`. */
  readonly onConnect?: ((client: ClientBase) => unknown) | undefined
  /** Set `pool-size`. */
  readonly max?: undefined
  /** Set `connect-timeout`. */
  readonly connectionTimeoutMillis?: undefined
  /** Set `url`. */
  readonly connectionString?: undefined
  /** Use `onConnect`. */
  readonly Client?: undefined
}

/** The bean that `postgres` makes. Its `query` runs in the caller's transaction, or else on the pool. */
export interface Postgres extends Transactional<Queryable, Queryable, PostgresRunOptions>, Queryable {
  /** A `run` that holds a lock which all replicas share. It waits for the lock until `signal` aborts. */
  exclusive<Result>(
    name: string,
    work: (tx: Queryable) => Result | PromiseLike<Result>,
    options?: PostgresRunOptions,
  ): Promise<Result>
  /**
   * A `run` that happens only if none of this name has committed with `at` or a later time. It gives whether it ran. It
   * waits for a run of an earlier time until `signal` aborts.
   */
  once(
    name: string,
    at: Date,
    work: (tx: Queryable) => unknown,
    options?: { readonly signal?: AbortSignal },
  ): Promise<boolean>
  /** pg's own pool, which knows nothing of `run`. Absent with PGlite. */
  readonly pool?: Pool
}
