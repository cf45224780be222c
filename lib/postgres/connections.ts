/** The pool, with the limits and the advice that pg's own lacks. */
import type { Client, ClientConfig, Pool, PoolClient } from 'pg'
import { after, LONGEST_TIMER, messageOf, now, quote } from '../for-add-ons.js'
import { clientClass, type OwnClient, type OwnClientClass, socketOf } from './client.js'
import { Connection } from './connection.js'
import { cannotConnect, connectTimeoutOf, isFromServer, isRefusal } from './errors.js'
import type { Target } from './options.js'
import type { PgModule } from './peers.js'
import type { Setup } from './settings.js'
import { SilenceWatch } from './silence-watch.js'

/** pg has no code for the error of a wait that has run out. */
const NONE_FREE = 'timeout exceeded when trying to connect'

interface AsideOptions {
  readonly timeout?: number
  /** Ends the connection. */
  readonly signal?: AbortSignal
  /** Is called at the server's first message, which comes before the password is asked for. */
  readonly onAnswer?: () => void
}

/** pg's pool, made safe against every fault of a connection. */
export class Connections {
  readonly pool: Pool
  /** How long a server may be silent. Too short a time would drop the connections of one that is merely busy. */
  readonly silenceLimit: number
  /** The connection of a test's `rollBack`, which is in use until the close. */
  ofTest: Connection | undefined
  /** Every client with a socket, and a promise of that socket's end. */
  readonly #sockets = new Map<Client, Promise<unknown>>()
  /** The clients that have joined the pool. A `reused` one was idle before it was taken. */
  readonly #members = new Map<Client, 'new' | 'idle' | 'reused'>()
  /** Those that the starter has taken. A user of `pool` may have taken others. */
  readonly #inUse = new Map<Client, Connection>()
  /** Those who wait for a connection. A pool that has ended would never answer them. */
  readonly #waiting = new Set<(error: unknown) => void>()
  readonly #Client: OwnClientClass
  readonly #watch: SilenceWatch | undefined

  constructor(
    pg: PgModule,
    target: Target,
    readonly setup: Setup,
  ) {
    const { settings, isEmbedded, log, name } = setup
    const connectionTimeoutMillis = Math.min(Math.ceil(settings.connectTimeout), LONGEST_TIMER)
    this.silenceLimit = Math.max(connectionTimeoutMillis || 10_000, 2000)
    this.#Client = clientClass(pg, target, (client) => this.#adopt(client))
    this.#watch = isEmbedded ? undefined : new SilenceWatch(this)
    this.pool = new pg.Pool({ ...target.pool, Client: this.#Client, connectionTimeoutMillis })
      .on('error', (error) => log.warn(`${quote(name)} has lost an idle connection: ${messageOf(error)}`))
      .on('acquire', (client) => this.#members.set(client, this.#members.has(client) ? 'reused' : 'new'))
      .on('release', (error, client) => {
        if (error) this.#members.delete(client)
        else if (this.#members.has(client)) this.#members.set(client, 'idle')
      })
    ;(this.pool as NodeJS.EventEmitter).on('newListener', (event, listener: (client: Client) => void) => {
      if (event === 'connect') this.#introduce(listener)
    })
  }

  #adopt(client: OwnClient): void {
    const ended = new Promise((resolve) => socketOf(client).once('close', resolve))
    this.#sockets.set(client, ended)
    void ended.then(() => (this.#sockets.delete(client), this.#members.delete(client)))
    // An error event that has no listener ends the process.
    client.on('error', (cause) => this.#noteLoss(client, cause))
    client.once('connect', () => {
      // A silent server never answers a goodbye, and the socket would keep its place and the process alive.
      const socket = socketOf(client)
      socket.once('finish', () => socket.destroy())
    })
  }

  #noteLoss(client: Client, cause: Error): void {
    const { name, log } = this.setup
    const connection = this.#inUse.get(client)
    const wasMember = this.#members.delete(client)
    if (connection !== undefined) {
      connection.fault ??= new Error(`${quote(name)} has lost its connection to Postgres: ${messageOf(cause)}`, {
        cause,
      })
    } else if (wasMember && client.listenerCount('error') === 1 && !this.pool.ending) {
      const remedy = "It gets no more notifications. Listen to the client's 'error' event, and connect again there."
      log.error(`A connection that was taken from ${name}.pool is lost: ${messageOf(cause)}\n${remedy}`)
    }
  }

  /**
   * The start has connected before any bean can listen, so a listener is told of the connections that it has missed. It
   * is told of one that is in use when that work has ended, as what it sends must not be part of the work.
   */
  #introduce(listener: (client: Client) => void): void {
    for (const [client, state] of [...this.#members]) {
      const tell = (): void => listener.call(this.pool, client)
      const tellOnRelease = (error: unknown, released: Client): void => {
        if (released !== client) return
        this.pool.off('release', tellOnRelease)
        if (!error) tell()
      }
      if (state === 'idle' || client === this.ofTest?.client) tell()
      else this.pool.setMaxListeners(0).on('release', tellOnRelease)
    }
  }

  get inUse(): Connection[] {
    return [...this.#inUse.values()]
  }

  get hasAny(): boolean {
    return this.#members.size > 0
  }

  /** Whether a query would have to wait for another to end. */
  get isBusy(): boolean {
    return this.pool.idleCount <= this.pool.waitingCount && this.pool.totalCount >= this.setup.settings.poolSize
  }

  /** Gives a test of whether the server has since sent anything on a connection that is still sound. */
  listenForAnswers(): () => boolean {
    const before = [...this.#members.keys()].map((client) => [client, socketOf(client).bytesRead] as const)
    return () => before.some(([client, bytes]) => this.#members.has(client) && socketOf(client).bytesRead > bytes)
  }

  /** Whoever gets a connection must `release` it. */
  acquire(): Promise<Connection> {
    return new Promise((resolve, reject) => {
      const isFree = this.pool.idleCount > this.pool.waitingCount
      // The pool's own timer does not keep the process alive, and PGlite has no socket that would.
      const keepAlive = isFree ? undefined : after(LONGEST_TIMER, () => undefined)
      const take = (error: unknown, client?: PoolClient): void => {
        clearTimeout(keepAlive)
        if (!isFree) this.#waiting.delete(take)
        if (client === undefined) return reject(this.#explain(error))
        const connection = new Connection(client as OwnClient & PoolClient, this.#members.get(client) === 'reused')
        this.#inUse.set(client, connection)
        this.#watch?.start()
        resolve(connection)
      }
      if (!isFree) this.#waiting.add(take)
      try {
        this.pool.connect(take)
      } catch (error) {
        take(error)
      }
    })
  }

  /**
   * Acquires a connection on which `greet` has succeeded. That must send no work, as it is tried again on another
   * connection if an idle one turns out to be closed.
   */
  async open(greet: (connection: Connection) => unknown): Promise<Connection> {
    for (let replaced = 0; ; replaced++) {
      const connection = await this.acquire()
      try {
        await greet(connection)
        return connection
      } catch (error) {
        connection.isSuspect = true
        this.release(connection)
        if (!this.#wasClosedWhileIdle(connection, error) || replaced >= this.setup.settings.poolSize) throw error
      }
    }
  }

  /** A pooler that ends the session only after a long wait for its server would do the same to the next. */
  #wasClosedWhileIdle({ wasIdle, isDropped, fault, sentAt }: Connection, error: unknown): boolean {
    const isClosed = error === fault || (isFromServer(error) && !isRefusal(error))
    return wasIdle && isClosed && !isDropped && now() - sentAt < this.silenceLimit
  }

  release(connection: Connection): void {
    this.#inUse.delete(connection.client)
    connection.release()
  }

  /** Uses a connection beside the pool, for a question about the pool's own. */
  async aside<Result>(
    use: (client: OwnClient) => Promise<Result>,
    { timeout = this.silenceLimit, signal, onAnswer }: AsideOptions = {},
  ): Promise<Result> {
    if (this.pool.ending) throw this.#explain(undefined)
    const limits: ClientConfig = { connectionTimeoutMillis: timeout, query_timeout: timeout }
    const client = new this.#Client(limits)
    // pg's own limit does not cover onConnect.
    const end = (): void => void socketOf(client).destroy()
    const timer = after(timeout, end).unref()
    signal?.addEventListener('abort', end)
    if (onAnswer !== undefined) client.connection.once('message', onAnswer)
    try {
      await client.connect().finally(() => clearTimeout(timer))
      return await use(client)
    } finally {
      client.end().catch(() => undefined)
    }
  }

  #explain(cause: unknown): Error {
    const { name, prefix, isEmbedded } = this.setup
    if (this.pool.ending) return new Error(`${quote(name)} is closed. Await all its work before the context closes.`)
    if (messageOf(cause) !== NONE_FREE || !this.hasAny) return cannotConnect(this.setup, cause)
    const remedy = isEmbedded
      ? 'PGlite has one connection, so a transaction must not await a query from outside it.'
      : `Raise ${prefix}.pool-size, or shorten the transactions. A separate run needs a connection beside its caller's.`
    const limit = connectTimeoutOf(this.setup)
    return new Error(`The pool of ${quote(name)} is used up: no connection came free within ${limit}. ${remedy}`)
  }

  /** The idle connections go too, as whatever has silenced one has most likely silenced them. */
  dropSilent(connection: Connection): void {
    const remedy = 'The connection is dropped. Check the server and the network to it.'
    connection.drop(new Error(`Postgres has stopped answering ${quote(this.setup.name)}. ${remedy}`))
    for (const [client, state] of this.#members) if (state === 'idle') socketOf(client).destroy()
  }

  /** For when there is already a reason to doubt the server. */
  inspect(): void {
    void this.#watch?.inspectAll()
  }

  /** A close has waited for all work before this, so a connection that is still in use has been given up. */
  async close(): Promise<void> {
    this.#watch?.stop()
    const closed = new Error(`${quote(this.setup.name)} was closed while this work was using it.`)
    for (const connection of this.#inUse.values()) connection.drop(closed)
    // This says goodbye on the idle connections. Its promise would wait for those that a user of `pool` has kept.
    this.pool.end().catch(() => undefined)
    for (const refuse of this.#waiting) refuse(closed)
    for (const client of this.#sockets.keys()) socketOf(client).destroy()
    await Promise.all(this.#sockets.values())
  }
}
