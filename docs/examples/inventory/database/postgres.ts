import * as t from 'io-ts'
import { Pool } from 'pg'
import {
  bean,
  builtins,
  defineModule,
  duration,
  failureAnalyzer,
  onMissingBean,
  onProperty,
  secret,
  settings,
} from 'runnerbean'
import { Database, type Sql } from './database.js'

// Given anything else, even empty text, node-postgres would guess at a server.
const postgresUrl = t.refinement(secret, (url) => /^postgres(ql)?:\/\//.test(url.reveal()), 'postgres:// URL')
const poolSize = t.refinement(t.number, (size) => Number.isInteger(size) && size > 0, 'whole number above 0')

const dbSettings = settings({
  name: 'dbSettings',
  prefix: 'db',
  codec: t.type({ url: postgresUrl, poolSize, connectTimeout: duration }),
})

class ConnectionError extends Error {}

async function checkConnection(pool: Pool): Promise<void> {
  try {
    await pool.query('select 1')
  } catch (cause) {
    // A host with several addresses fails with an AggregateError, which has no message.
    const reason: unknown = cause instanceof AggregateError ? cause.errors[0] : cause
    throw new ConnectionError(reason instanceof Error ? reason.message : String(reason), { cause })
  }
}

async function inTransaction<T>(pool: Pool, work: (sql: Sql) => Promise<T>): Promise<T> {
  const client = await pool.connect()
  try {
    // At a stricter level, a transaction that has waited for a lock would not see what its last holder wrote.
    await client.query('begin isolation level read committed')
    const result = await work(client)
    await client.query('commit')
    client.release()
    return result
  } catch (error) {
    // Discarding the connection rolls back, and works on a broken one too.
    client.release(true)
    throw error
  }
}

const postgresDatabase = bean({
  name: 'postgresDatabase',
  provides: Database,
  deps: { db: dbSettings, logger: builtins.logger },
  async factory({ db, logger }, { defer }): Promise<Database> {
    const pool = new Pool({
      connectionString: db.url.reveal(),
      max: db.poolSize,
      connectionTimeoutMillis: db.connectTimeout,
    })
    defer(() => pool.end().then(() => logger.info('Closed the connection pool')))
    // An error event with no listener ends the process. The pool emits those of idle connections, and replaces them.
    pool.on('error', (error) => logger.warn(`Lost an idle database connection: ${error.message}`))
    // A connection in a transaction emits its own, and then its next query rejects.
    pool.on('connect', (client) => client.on('error', () => undefined))
    await checkConnection(pool)
    return { query: pool.query.bind(pool), transaction: (work) => inTransaction(pool, work) }
  },
})

const cannotConnect = failureAnalyzer({
  name: 'cannotConnect',
  analyze: (error) =>
    error instanceof ConnectionError
      ? {
          description: 'The Postgres server that db.url names cannot be reached, or refuses the login.',
          action: 'Start the server or correct db.url. Without db.url, an embedded database is used.',
        }
      : undefined,
})

/** The conditions are the module's, so its settings are checked only when it is used. */
export const postgresModule = defineModule({
  name: 'postgres',
  when: [onProperty('db.url'), onMissingBean(Database)],
  beans: [dbSettings, postgresDatabase],
  failureAnalyzers: [cannotConnect],
})
