/** Which transaction the calling code is in, for each `transactional` bean. */
import { type Transactions, transactionStorage } from '../for-add-ons.js'
import type { Level } from './level.js'

/** One bean's level, at the head of a list of the other beans' levels. */
class Entry implements Transactions {
  constructor(
    readonly owner: object,
    readonly level: Level<unknown>,
    readonly next: Entry | undefined,
  ) {}

  without(owner: object): Entry | undefined {
    return this.owner === owner ? this.next : new Entry(this.owner, this.level, this.next?.without(owner))
  }

  stillOpen(): Entry | undefined {
    const [level, next] = [this.level.nearestOpen, this.next?.stillOpen()]
    return level === undefined ? next : new Entry(this.owner, level, next)
  }
}

/** One bean's share of the async context. All beans use one storage, so that the core can leave them all at once. */
export class Ambient<Tx> {
  readonly #storage = transactionStorage<Entry>() ?? refuseRuntime()

  get(): Level<Tx> | undefined {
    let entry = this.#storage.getStore()
    while (entry !== undefined && entry.owner !== this) entry = entry.next
    return entry?.level as Level<Tx> | undefined
  }

  /** The query builders of Drizzle and Knex run only when their `then` is called, so that too happens inside. */
  run<Result>(level: Level<Tx> | undefined, work: () => Result | PromiseLike<Result>): Promise<Result> {
    const others = this.#storage.getStore()?.without(this)
    return this.#storage.run(level === undefined ? others : new Entry(this, level, others), () =>
      Promise.resolve(work()),
    )
  }
}

function refuseRuntime(): never {
  throw new Error('Transactions need AsyncLocalStorage, and this runtime has none. Switch on its Node compatibility.')
}
