/** pg's client, with what the starter needs of it on every version of pg. */
import type { Socket } from 'node:net'
import type { Client, ClientConfig, Connection as Wire } from 'pg'
import { detached } from '../for-add-ons.js'
import { OptionFailure } from './errors.js'
import type { Target } from './options.js'
import type { PgModule } from './peers.js'

export interface OwnClient extends Client {
  /** The server's number for the session, or one that a pooler has made up. */
  readonly processID: number
  /**
   * Whether a statement with parameters gives up its snapshot as it ends. Postgres would keep that until the next
   * statement, and `create index concurrently` waits for every transaction that has one.
   */
  releasesSnapshots: boolean
}

export type OwnClientClass = new (limits?: ClientConfig) => OwnClient

/** Goes before a question to `pg_stat_activity`, which hides what a session waits for from any other role. */
export const AS_LOGIN_ROLE = 'set local role none'

export const socketOf = (client: Client): Socket => client.connection.stream as Socket

/** Changes two of the messages that pg sends for a statement with parameters. */
function amendMessages(wire: Wire, client: OwnClient): void {
  const [bind, sync] = [wire.bind.bind(wire), wire.sync.bind(wire)]
  let isSyncDue = false
  // Before 8.22, pg never ends a statement with a value that it cannot serialise, and the connection waits for ever.
  wire.bind = (config, more) => {
    if (!config?.values?.some((value) => typeof value === 'object')) return bind(config, more)
    let values
    try {
      values = config.values.map((value, index) => (config.valueMapper ? config.valueMapper(value, index) : value))
    } catch (error) {
      isSyncDue = true
      queueMicrotask(() => isSyncDue && wire.sync())
      throw error
    }
    bind({ ...config, values, valueMapper: undefined }, more)
  }
  wire.sync = () => {
    isSyncDue = false
    if (client.releasesSnapshots) wire.close({ type: 'P' }, false)
    sync()
  }
}

/** The pool makes clients where nobody could catch an error, such as that of a missing certificate file. */
function configOf(target: Target): ClientConfig & { readonly failure?: unknown } {
  try {
    return target.client()
  } catch (failure) {
    return { failure }
  }
}

/** @param adopt - Is given each client as it is made. */
export function clientClass(pg: PgModule, target: Target, adopt: (client: OwnClient) => void): OwnClientClass {
  return class extends pg.Client implements OwnClient {
    declare readonly processID: number
    releasesSnapshots = false
    /** The field of the options whose function has been called and has not yet succeeded. */
    #calling: string | undefined
    readonly #failure: unknown

    constructor({ connectionTimeoutMillis, query_timeout }: ClientConfig = {}) {
      const { password, failure, ...config } = configOf(target)
      super({
        ...config,
        ...(query_timeout && { query_timeout }),
        connectionTimeoutMillis,
        password:
          typeof password === 'function' ? (...given) => this.#call('password', () => password(...given)) : password,
      })
      this.#failure = failure
      amendMessages(this.connection, this)
      adopt(this)
    }

    async #call<Result>(field: string, call: () => Result): Promise<Awaited<Result>> {
      this.#calling = field
      const result = await call()
      this.#calling = undefined
      return result
    }

    /** A socket outlives its first user, and must not keep that one's scope and transaction. */
    override connect(callback?: (error: never, client: never) => void): Promise<never> {
      const done = callback as ((error: unknown, client?: Client) => void) | undefined
      return detached(() => {
        const connecting = this.#connect()
        return done ? connecting.then((client) => done(null, client), done) : connecting
      }) as Promise<never>
    }

    async #connect(): Promise<Client> {
      const { onConnect } = target
      try {
        if (this.#failure !== undefined) throw this.#failure
        await super.connect()
        if (onConnect === undefined) return this
        await new Promise((resolve, reject) => {
          this.once('end', () => reject(new Error('The connection has ended, or its time has run out.')))
          this.#call('onConnect', () => onConnect(this)).then(resolve, reject)
        })
        return this
      } catch (cause) {
        socketOf(this).destroy()
        throw this.#calling === undefined ? cause : new OptionFailure(this.#calling, cause)
      }
    }
  }
}
