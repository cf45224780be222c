import type { RunOptions, Transactional } from '../transactions/contract.js'

/** pg's config object. */
export interface QueryConfig {
  readonly text: string
  readonly values?: readonly unknown[]
  /** Prepares the statement under this name. */
  readonly name?: string
  readonly rowMode?: 'array'
  /** Parsers for the columns, as pg takes them. */
  readonly types?: object
}

/** pg's result. */
export interface QueryResult<Row = Record<string, unknown>> {
  readonly rows: Row[]
  readonly rowCount: number | null
  readonly command: string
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
}

// The types of pg are a package of their own, and a program that lacks them must still compile.
// eslint-disable-next-line @typescript-eslint/ban-ts-comment
/** @ts-ignore */
type Pool = import('pg').Pool

/** The bean that `postgres` makes. Its `query` runs in the caller's transaction, or else on the pool. */
export interface Postgres extends Transactional<Queryable, Queryable, PostgresRunOptions>, Queryable {
  /** A `run` that holds a lock which all replicas share. It waits for the lock until `signal` aborts. */
  exclusive<Result>(
    name: string,
    work: (tx: Queryable) => Result | PromiseLike<Result>,
    options?: PostgresRunOptions,
  ): Promise<Result>
  /** A `run` that happens only if none of this name has committed with `at` or a later time. It gives whether it ran. */
  once(name: string, at: Date, work: (tx: Queryable) => unknown): Promise<boolean>
  /** pg's own pool, which knows nothing of `run`. Absent with PGlite. */
  readonly pool?: Pool
}
