import type { PoolClient } from 'pg'
import { fieldOf } from '../for-add-ons.js'
import type { QueryConfig, QueryResult } from './contract.js'

export const isFromServer = (error: unknown): boolean => fieldOf(error, 'severity') !== undefined

/**
 * Whether the server has refused a statement, and goes on with the session. The severity may be translated, so the
 * codes of a broken connection, a shutdown, an idle session's time-out and an internal error are known by number.
 */
export const isRefusal = (error: unknown): boolean =>
  isFromServer(error) && !/^(?:08(?!P01)|57P|25P0[34]|XX)/.test(String(fieldOf(error, 'code')))

/** The callback form, which pg's types lack for a config object with values beside it. */
type Send = (query: unknown, values: unknown, done: (error: Error | undefined, result: never) => void) => void

/** A connection, from when it is taken out of the pool until it is given back. It sends one query at a time. */
export class Connection {
  /** Why it cannot be used any more. */
  fault: Error | undefined
  /** Whether its state is in doubt, so that it must not go back into the pool. */
  isSuspect = false
  /** How many queries it has sent. */
  sent = 0
  isAwaitingAnswer = false

  constructor(readonly client: PoolClient) {}

  send<Row>(query: string | QueryConfig, values?: readonly unknown[]): Promise<QueryResult<Row>> {
    return new Promise((resolve, reject) => {
      if (this.fault !== undefined) return reject(this.fault)
      this.sent++
      this.isAwaitingAnswer = true
      // pg writes its callback into a config object, which its owner may want to use again.
      const own = typeof query === 'string' ? query : { ...query, text: query.text, values: query.values }
      ;(this.client.query as Send)(own, values, (error, result) => {
        this.isAwaitingAnswer = false
        if (!error) return resolve(result)
        if (!isRefusal(error)) this.isSuspect = true
        reject(this.fault ?? error)
      })
    })
  }

  /** Closes the socket, which rolls back and fails the query in progress. */
  drop(reason: Error): void {
    this.fault ??= reason
    this.client.connection.stream.destroy()
  }
}
