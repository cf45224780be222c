export { asPool } from './as-pool.js'
export { postgres } from './postgres.js'

export type { Postgres, PostgresRunOptions, Queryable, QueryConfig, QueryResult } from './contract.js'
