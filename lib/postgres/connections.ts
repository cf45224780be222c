/** The pool, with the limits and the advice that pg's own lacks. */
import type { Client, ClientConfig, Pool, PoolClient } from 'pg'
import { after, detached, formatMilliseconds, LONGEST_TIMER, messageOf, quote, withAdvice } from '../for-add-ons.js'
import type { Logger } from '../index.js'
import { Connection, isFromServer } from './connection.js'
import type { PgModule } from './peers.js'
import type { EmbeddedServer } from './pglite.js'
import type { PostgresSettings } from './settings.js'
import { SilenceWatch } from './silence-watch.js'

export interface Setup {
  readonly name: string
  readonly prefix: string
  readonly settings: PostgresSettings
  readonly embedded: EmbeddedServer | undefined
  readonly log: Logger
}

/** pg has no code for the error of a wait that has run out. */
const NONE_FREE = 'timeout exceeded when trying to connect'

/** How long a server may be silent. Too short a time would drop the connections of one that is merely busy. */
const silenceLimit = (connectTimeout: number): number => Math.max(connectTimeout || 10_000, 2000)

/** pg's pool, made safe against every fault of a connection. */
export class Connections {
  readonly pool: Pool
  /** Every client with a socket, and whether it has connected. */
  readonly #clients = new Map<Client, boolean>()
  readonly #idle = new Set<Client>()
  readonly #inUse = new Map<Client, Connection>()
  readonly #watch: SilenceWatch | undefined

  constructor(
    pg: PgModule,
    readonly setup: Setup,
  ) {
    const { settings, embedded, log, name } = setup
    const adopt = (client: Client): void => this.#adopt(client)
    // The URL is given to each client, as the pool's options are plain to see when it is logged.
    class OwnClient extends pg.Client {
      constructor(config?: string | ClientConfig) {
        const server: ClientConfig = embedded
          ? { stream: embedded.connect, user: 'postgres', ssl: false }
          : { connectionString: settings.url.reveal(), keepAlive: true, keepAliveInitialDelayMillis: 30_000 }
        super({ ...(config as ClientConfig), ...server })
        adopt(this)
      }
    }
    const connectionTimeoutMillis = Math.min(Math.ceil(settings.connectTimeout), LONGEST_TIMER)
    const size = embedded ? { max: 1, idleTimeoutMillis: 0 } : { max: settings.poolSize }
    this.pool = new pg.Pool({ Client: OwnClient, connectionTimeoutMillis, ...size })
      .on('error', (error) => log.warn(`${quote(name)} has lost an idle connection: ${messageOf(error)}`))
      .on('acquire', (client) => this.#idle.delete(client))
      .on('release', (_, client) => this.#clients.has(client) && this.#idle.add(client))
    const timeout = silenceLimit(connectionTimeoutMillis)
    this.#watch = embedded
      ? undefined
      : new SilenceWatch({
          timeout,
          inUse: this.#inUse,
          newClient: () => new OwnClient({ connectionTimeoutMillis: timeout, query_timeout: timeout }),
          onSilent: (connection) => this.dropSilent(connection),
        })
  }

  #adopt(client: Client): void {
    this.#clients.set(client, false)
    // An error event that has no listener ends the process.
    client.on('error', (cause) => {
      const lost = `${quote(this.setup.name)} has lost its connection to Postgres: ${messageOf(cause)}`
      const connection = this.#inUse.get(client)
      if (connection !== undefined) connection.fault ??= new Error(lost, { cause })
    })
    client.once('connect', () => {
      this.#clients.set(client, true)
      // A silent server never answers a goodbye, and the socket would keep its place and the process alive.
      const { stream } = client.connection
      stream.once('finish', () => stream.destroy())
    })
    client.once('end', () => {
      this.#clients.delete(client)
      this.#idle.delete(client)
    })
  }

  /** Whoever gets a connection must `release` it. */
  acquire(): Promise<Connection> {
    return new Promise((resolve, reject) => {
      const isFree = this.pool.idleCount > this.pool.waitingCount
      // The pool's own timer does not keep the process alive, and PGlite has no socket that would.
      const keepAlive = isFree ? undefined : after(LONGEST_TIMER, () => undefined)
      const take = (error: unknown, client?: PoolClient): void => {
        clearTimeout(keepAlive)
        if (client === undefined) return reject(this.#explain(error))
        const connection = new Connection(client)
        this.#inUse.set(client, connection)
        this.#watch?.start()
        resolve(connection)
      }
      try {
        // A new socket outlives its first user, and must not keep that one's scope and transaction.
        if (isFree) this.pool.connect(take)
        else detached(() => this.pool.connect(take))
      } catch (error) {
        take(error)
      }
    })
  }

  release({ client, fault, isSuspect }: Connection): void {
    this.#inUse.delete(client)
    client.release(fault !== undefined || isSuspect)
  }

  #explain(cause: unknown): Error {
    const { name, prefix, settings, embedded } = this.setup
    const limit = `${prefix}.connect-timeout (${formatMilliseconds(settings.connectTimeout)})`
    if (this.pool.ending) return new Error(`${quote(name)} is closed. Await all its work before the context closes.`)
    if (messageOf(cause) === NONE_FREE && [...this.#clients.values()].includes(true)) {
      const remedy = embedded
        ? 'PGlite has one connection, so a transaction must not await a query from outside it.'
        : `Raise ${prefix}.pool-size, or shorten the transactions. A separate run needs a connection beside its caller's.`
      return new Error(`The pool of ${quote(name)} is used up: no connection came free within ${limit}. ${remedy}`)
    }
    // A host with several addresses fails with an AggregateError, which has no message.
    const reason = messageOf((cause as Partial<AggregateError>).errors?.[0] ?? cause)
    const remedy = isFromServer(cause)
      ? `Check the user, the password and the database in ${prefix}.url, and the server's log.`
      : `Check that the server is running at the host and port in ${prefix}.url, and answers within ${limit}.`
    return withAdvice(
      new Error(`The database ${quote(name)} cannot connect to Postgres: ${reason}\n${remedy}`, { cause }),
    )
  }

  /** The idle connections go too, as whatever has silenced one has most likely silenced them. */
  dropSilent(connection: Connection): void {
    const remedy = 'The connection is dropped. Check the server and the network to it.'
    connection.drop(new Error(`Postgres has stopped answering ${quote(this.setup.name)}. ${remedy}`))
    for (const client of this.#idle) client.connection.stream.destroy()
  }

  /** Asks the server for a sign of life. It ends when `signal` aborts, and leaves nothing waiting. */
  ping(signal: AbortSignal): Promise<unknown> {
    return new Promise((resolve, reject) => {
      let asked: Connection | undefined
      signal.addEventListener('abort', () => {
        if (asked?.isAwaitingAnswer) this.dropSilent(asked)
        void this.#watch?.inspectAll()
        reject(signal.reason)
      })
      const ask = async (connection: Connection): Promise<void> => {
        try {
          if (!signal.aborted) await (asked = connection).send('select 1')
        } finally {
          this.release(connection)
        }
      }
      this.acquire().then(ask).then(resolve, reject)
    })
  }

  /** A close has waited for all work before this, so a connection that is still in use has been given up. */
  async close(): Promise<void> {
    this.#watch?.stop()
    const closed = new Error(`${quote(this.setup.name)} was closed while this work was using it.`)
    for (const connection of this.#inUse.values()) connection.drop(closed)
    const ends = [...this.#clients.keys()].map((client) => new Promise((resolve) => client.once('end', resolve)))
    // This says goodbye on the idle connections. Its promise would wait for those that a user of `pool` has kept.
    this.pool.end().catch(() => undefined)
    for (const client of this.#clients.keys()) client.connection.stream.destroy()
    await Promise.all(ends)
  }
}
