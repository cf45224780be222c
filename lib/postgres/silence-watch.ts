/**
 * Tells a connection that has gone silent from a query that is slow. A time limit on queries could not, so the server
 * is asked, on a new connection, whether it is still at work on them.
 */
import type { Socket } from 'node:net'
import type { Client } from 'pg'
import { after, detached, fieldOf, type Timer } from '../for-add-ons.js'
import { type Connection, isFromServer } from './connection.js'

interface Watched {
  readonly timeout: number
  readonly inUse: ReadonlyMap<Client, Connection>
  readonly newClient: () => Client
  readonly onSilent: (connection: Connection) => void
}

/** How long an answer that the server has just sent may take to arrive. */
const LONGEST_TRANSIT = 500

const SESSIONS = `select pg_backend_pid() as own, pg_is_in_recovery() as standby,
  array(select pid from pg_stat_activity) as known,
  array(select pid from pg_stat_activity where wait_event_type = 'Client') as idle`

interface Sessions {
  readonly own: number
  readonly standby: boolean
  readonly known: number[]
  readonly idle: number[]
}

const processOf = (client: Client): number => fieldOf(client, 'processID') as number

/** It changes with every query and with every byte of an answer. */
const progressOf = ({ sent, client }: Connection): number => sent + (client.connection.stream as Socket).bytesRead

export class SilenceWatch {
  readonly #watched: Watched
  #seen = new Map<Connection, number>()
  #timer: Timer | undefined
  #isInspecting = false
  #isStopped = false

  constructor(watched: Watched) {
    this.#watched = watched
  }

  /** One timer serves all connections, and runs only while some are in use. */
  start(): void {
    if (this.#timer !== undefined || this.#isStopped) return
    this.#timer = detached(() => after(this.#watched.timeout / 2, () => this.#look())).unref()
  }

  stop(): void {
    this.#isStopped = true
    clearTimeout(this.#timer)
  }

  #awaitingAnswers(): Map<Connection, number> {
    const waiting = [...this.#watched.inUse.values()].filter(({ isAwaitingAnswer }) => isAwaitingAnswer)
    return new Map(waiting.map((connection) => [connection, progressOf(connection)]))
  }

  #stalledSince(before: ReadonlyMap<Connection, number>): Map<Connection, number> {
    return new Map([...this.#awaitingAnswers()].filter(([connection, now]) => before.get(connection) === now))
  }

  #look(): void {
    void this.#inspect(this.#stalledSince(this.#seen))
    this.#seen = this.#awaitingAnswers()
    this.#timer = undefined
    if (this.#watched.inUse.size > 0) this.start()
  }

  /** For when there is already a reason to doubt the server. It never rejects. */
  inspectAll(): Promise<void> {
    return this.#inspect(this.#awaitingAnswers())
  }

  async #inspect(suspects: ReadonlyMap<Connection, number>): Promise<void> {
    if (suspects.size === 0 || this.#isInspecting || this.#isStopped) return
    this.#isInspecting = true
    const isLost = await this.#askServer()
    await new Promise((resolve) => after(LONGEST_TRANSIT, () => resolve(0)).unref())
    this.#isInspecting = false
    for (const connection of this.#stalledSince(suspects).keys()) {
      if (isLost(processOf(connection.client))) this.#watched.onSilent(connection)
    }
  }

  /** Gives a test of whether no answer will come from a server process. In doubt, it says that one will. */
  async #askServer(): Promise<(process: number) => boolean> {
    let client: Client | undefined
    let isConnected = false
    try {
      client = this.#watched.newClient()
      await client.connect()
      isConnected = true
      const { own, standby, known, idle } = (await client.query<Sessions>(SESSIONS)).rows[0]!
      // A pooler such as PgBouncer makes up its own process numbers.
      if (own !== processOf(client)) return () => false
      // One address may lead to several standbys, each of which knows only its own sessions.
      return (process) => (known.includes(process) ? idle.includes(process) : !standby)
    } catch (error) {
      return () => !isConnected && !isFromServer(error)
    } finally {
      client?.end().catch(() => undefined)
    }
  }
}
