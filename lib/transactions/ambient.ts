/** Which transaction the calling code is in, for each `transactional` bean. */
import { transactionStorage } from '../for-add-ons.js'

interface Entry {
  readonly owner: object
  readonly value: unknown
  readonly next: Entry | undefined
}

function without(entry: Entry | undefined, owner: object): Entry | undefined {
  if (entry === undefined) return undefined
  return entry.owner === owner ? entry.next : { ...entry, next: without(entry.next, owner) }
}

/** One bean's share of the async context. All beans use one storage, so that the core can leave them all at once. */
export class Ambient<Value> {
  readonly #storage = transactionStorage<Entry | undefined>() ?? refuseRuntime()

  get(): Value | undefined {
    let entry = this.#storage.getStore()
    while (entry !== undefined && entry.owner !== this) entry = entry.next
    return entry?.value as Value | undefined
  }

  /** The query builders of Drizzle and Knex run only when their `then` is called, so that too happens inside. */
  run<Result>(value: Value | undefined, work: () => Result | PromiseLike<Result>): Promise<Result> {
    const next = without(this.#storage.getStore(), this)
    return this.#storage.run(value === undefined ? next : { owner: this, value, next }, () => Promise.resolve(work()))
  }
}

function refuseRuntime(): never {
  throw new Error('Transactions need AsyncLocalStorage, and this runtime has none. Switch on its Node compatibility.')
}
