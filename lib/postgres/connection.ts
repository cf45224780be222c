import type { PoolClient } from 'pg'
import { detached, now, outsideSpans } from '../for-add-ons.js'
import { type OwnClient, socketOf } from './client.js'
import type { QueryConfig, QueryResult } from './contract.js'
import { isConflict, isRefusal, mayBeUnfit } from './errors.js'

/** The callback form, which pg's types lack for a config object with values beside it. */
type Send = (query: unknown, values: unknown, done: (error: Error | undefined, result: never) => void) => void

/** A text with no statement works in a transaction that has failed, and takes no snapshot. */
const HEARTBEAT = '-- The holder of a lock is alive.'

/** A test's fake timers leave these alone. */
export const realTimers = (): typeof import('node:timers') => process.getBuiltinModule('node:timers')

/** A connection, from when it is taken out of the pool until it is given back. It sends one query at a time. */
export class Connection {
  /** Why it cannot be used any more. */
  fault: Error | undefined
  /** Whether that fault is of the starter's making, and not of the server's or the network's. */
  isDropped = false
  /** Whether its state is in doubt, so that it must not go back into the pool. */
  isSuspect = false
  /** How many queries it has sent, how many of them have met a conflict, and when it sent the last. */
  sent = 0
  conflicts = 0
  sentAt = 0
  isAwaitingAnswer = false
  #bytesBeforeQuery = 0
  #heartbeat: NodeJS.Timeout | undefined
  #beating: Promise<void> | undefined

  /** @param wasIdle - Whether it has waited in the pool, where it may have been closed unseen. */
  constructor(
    readonly client: OwnClient & PoolClient,
    readonly wasIdle: boolean,
  ) {}

  send<Row>(query: string | QueryConfig, values?: readonly unknown[]): Promise<QueryResult<Row>> {
    return new Promise((resolve, reject) => {
      if (this.fault !== undefined) return reject(this.fault)
      this.sent++
      this.sentAt = now()
      this.isAwaitingAnswer = true
      this.#bytesBeforeQuery = socketOf(this.client).bytesWritten
      if (this.#beating !== undefined) return resolve(this.#beating.then(() => this.send(query, values)))
      // pg writes its callback into a config object, which its owner may want to use again.
      const own = typeof query === 'string' ? query : { ...query, text: query.text, values: query.values }
      // After a value that it could not serialise, pg calls back twice.
      let isAnswered = false
      ;(this.client.query as Send)(own, values, (error, result) => {
        if (isAnswered) return
        isAnswered = true
        this.isAwaitingAnswer = false
        if (!error) return resolve(result)
        if (isConflict(error)) this.conflicts++
        if (!isRefusal(error) || mayBeUnfit(error, typeof own === 'object' && Boolean(own.name))) this.isSuspect = true
        reject(this.fault ?? error)
      })
    })
  }

  /** The size of the last query, with its values. */
  get bytesOfQuery(): number {
    return socketOf(this.client).bytesWritten - this.#bytesBeforeQuery
  }

  get holdsLock(): boolean {
    return this.client.releasesSnapshots
  }

  /** From now until its release, it keeps no snapshot between statements, and is never idle for longer than `period`. */
  holdLock(period: number | undefined): void {
    this.client.releasesSnapshots = true
    if (period === undefined) return
    this.#heartbeat ??= detached(() => outsideSpans(() => realTimers().setInterval(() => this.#beat(), period))).unref()
  }

  /** The holder of a lock may be a migrator. One that has failed may have left a lock of the session. */
  noteFailedWork(): void {
    if (this.holdsLock) this.isSuspect = true
  }

  #beat(): void {
    if (this.isAwaitingAnswer || this.#beating !== undefined || this.fault !== undefined) return
    // A connection that is lost tells of it by an event.
    const end = (): void => (this.#beating = undefined)
    this.#beating = this.client.query(HEARTBEAT).then(end, end)
  }

  /** Closes the socket, which rolls back and fails the query in progress. */
  drop(reason: Error): void {
    this.fault ??= reason
    this.isDropped = true
    socketOf(this.client).destroy()
  }

  release(): void {
    if (this.#heartbeat !== undefined) realTimers().clearInterval(this.#heartbeat)
    const { client, fault, isSuspect } = this
    client.releasesSnapshots = false
    client.release(fault !== undefined || isSuspect)
  }
}
