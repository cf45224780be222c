/**
 * Tells a connection that has gone silent from a query that is slow. A time limit on queries could not, so the server
 * is asked, on a new connection, whether it is still at work on them.
 */
import { after, detached, now, type Timer } from '../for-add-ons.js'
import { AS_LOGIN_ROLE, type OwnClient, socketOf } from './client.js'
import type { Connection } from './connection.js'
import { isUnreachable } from './errors.js'

/** What it needs of the pool. */
interface Watched {
  readonly silenceLimit: number
  readonly inUse: readonly Connection[]
  aside<Result>(use: (client: OwnClient) => Promise<Result>, limits: { readonly timeout: number }): Promise<Result>
  listenForAnswers(): () => boolean
  dropSilent(connection: Connection): void
}

/** Says whether no answer will come on a connection. In doubt, it says that one will. */
type Verdict = (connection: Connection) => boolean

const IN_DOUBT: Verdict = () => false

/** How long an answer that the server has just sent may take to arrive. */
const LONGEST_TRANSIT = 500

/** One failed attempt to connect proves nothing, so this many are spread over the time of an inspection. */
const ATTEMPTS = 4

/** In bytes a millisecond. Buffers on the way hide an upload's progress, so it is given the time of a very slow link. */
const SLOWEST_UPLOAD = 10

const SESSIONS = `${AS_LOGIN_ROLE}; select pg_backend_pid() as own, pg_is_in_recovery() as standby,
  array(select pid from pg_stat_activity) as known,
  array(select pid from pg_stat_activity where wait_event_type = 'Client') as waiting`

interface Sessions {
  readonly own: number
  readonly standby: boolean
  readonly known: number[]
  /** Those that wait for their client. */
  readonly waiting: number[]
}

/** It changes with every query and with every byte of an answer. */
const progressOf = ({ sent, client }: Connection): number => sent + socketOf(client).bytesRead

const mayBeUploading = ({ sentAt, bytesOfQuery }: Connection): boolean => now() - sentAt < bytesOfQuery / SLOWEST_UPLOAD

const pause = (milliseconds: number): Promise<undefined> =>
  new Promise((resolve) => after(milliseconds, () => resolve(undefined)).unref())

async function verdictOf(client: OwnClient): Promise<Verdict> {
  const [, { rows }] = (await client.query(SESSIONS)) as unknown as [unknown, { rows: [Sessions] }]
  const [{ own, standby, known, waiting }] = rows
  // A pooler such as PgBouncer makes up its own process numbers.
  if (own !== client.processID) return IN_DOUBT
  return (connection) => {
    const { processID } = connection.client
    // One address may lead to several standbys, each of which knows only its own sessions.
    return known.includes(processID) ? waiting.includes(processID) && !mayBeUploading(connection) : !standby
  }
}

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
    this.#timer = detached(() => after(this.#watched.silenceLimit / 2, () => this.#look())).unref()
  }

  stop(): void {
    this.#isStopped = true
    clearTimeout(this.#timer)
  }

  #awaitingAnswers(): Map<Connection, number> {
    const waiting = this.#watched.inUse.filter(({ isAwaitingAnswer }) => isAwaitingAnswer)
    return new Map(waiting.map((connection) => [connection, progressOf(connection)]))
  }

  #stalledSince(before: ReadonlyMap<Connection, number>): Map<Connection, number> {
    return new Map([...this.#awaitingAnswers()].filter(([connection, progress]) => before.get(connection) === progress))
  }

  #look(): void {
    void this.#inspect(this.#stalledSince(this.#seen))
    this.#seen = this.#awaitingAnswers()
    this.#timer = undefined
    if (this.#watched.inUse.length > 0) this.start()
  }

  /** For when there is already a reason to doubt the server. It never rejects. */
  inspectAll(): Promise<void> {
    return this.#inspect(this.#awaitingAnswers())
  }

  async #inspect(suspects: ReadonlyMap<Connection, number>): Promise<void> {
    if (suspects.size === 0 || this.#isInspecting || this.#isStopped) return
    this.#isInspecting = true
    const isLost = await this.#askServer()
    await pause(LONGEST_TRANSIT)
    this.#isInspecting = false
    for (const connection of this.#stalledSince(suspects).keys()) {
      if (isLost(connection)) this.#watched.dropSilent(connection)
    }
  }

  /** The attempts overlap and end together, so a server that is slow to connect has the whole time. */
  async #askServer(): Promise<Verdict> {
    const interval = this.#watched.silenceLimit / ATTEMPTS
    const hasHeard = this.#watched.listenForAnswers()
    const attempts: Promise<Verdict>[] = []
    for (let left = ATTEMPTS; left > 0; left--) {
      attempts.push(this.#attempt(left * interval))
      const next = pause(interval)
      const verdict = await Promise.race([Promise.any(attempts).catch(() => next), next])
      if (verdict !== undefined) return verdict
    }
    return Promise.any(attempts).catch((): Verdict => () => !hasHeard())
  }

  /** Rejects only if the server cannot be reached. */
  #attempt(timeout: number): Promise<Verdict> {
    return this.#watched
      .aside((client) => verdictOf(client).catch(() => IN_DOUBT), { timeout })
      .catch((error: unknown) => (isUnreachable(error) ? Promise.reject(error) : IN_DOUBT))
  }
}
