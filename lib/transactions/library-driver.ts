import { captureContext, quote, Turns, type WaitLimit } from '../for-add-ons.js'
import type { Level } from './level.js'
import { type Body, type Driver, rolledBack, type Services } from './manager.js'

/** The fields of `transactional` that call the database library. */
export interface Library<Client, Tx, Options> {
  readonly begin: (client: Client, work: Body<Tx>, options: Options) => unknown
  readonly savepoint?: (tx: Tx, work: Body<Tx>) => unknown
  readonly verify?: (tx: Tx) => unknown
}

/** How long a test's run waits for another that does not end. */
const TEST_WAIT = 10_000

/** A library may call the body from another caller's async context, such as that of the last user of a connection. */
function inThisContext<Tx>(body: Body<Tx>, fallback?: Tx): Body<Tx> {
  const context = captureContext()
  return (tx) => context.runInAsyncScope(() => body(tx ?? fallback!))
}

/** Drives a library whose queries runnerbean does not see. */
export class LibraryDriver<Client, Tx, Options> implements Driver<Tx, Options> {
  /** For each level that has had a savepoint: whose turn it is, and how often the level itself was used meanwhile. */
  readonly #nesting = new WeakMap<Level<Tx>, { readonly turns: Turns; uses: number }>()
  readonly #services: Services
  readonly begin: Driver<Tx, Options>['begin']
  readonly savepoint: Driver<Tx, Options>['savepoint']
  readonly verify: Driver<Tx, Options>['verify']

  constructor(client: Client, { begin, savepoint, verify }: Library<Client, Tx, Options>, services: Services) {
    this.#services = services
    this.begin = (body, options) => begin(client, inThisContext(body), options)
    this.savepoint =
      savepoint &&
      ((level, body, isCommit) =>
        this.#inTurn(level, isCommit, () => savepoint(level.tx, inThisContext(body, level.tx))))
    this.verify = verify && ((tx) => this.#verify(() => verify(tx)))
  }

  /** What is sent through a level's `tx` while a savepoint is open lands in that savepoint, and shares its fate. */
  noteUse(level: Level<Tx>): void {
    const nesting = this.#nesting.get(level)
    if (nesting?.turns.isTaken) nesting.uses++
  }

  async #verify(check: () => unknown): Promise<void> {
    try {
      await check()
    } catch (cause) {
      const remedy = 'If the error of a statement was caught, put that statement in a run with { nested: true }.'
      throw rolledBack(this.#services.name, 'its verify failed', cause, remedy)
    }
  }

  async #inTurn(level: Level<Tx>, isCommit: boolean, savepoint: () => unknown): Promise<void> {
    const { name, log } = this.#services
    const nesting = this.#nesting.get(level) ?? { turns: new Turns(), uses: 0 }
    this.#nesting.set(level, nesting)
    const waiting = nesting.turns.take(isCommit ? testWaitLimit(name) : undefined)
    if (waiting !== undefined) await waiting
    const usesBefore = nesting.uses
    try {
      await savepoint()
    } catch (cause) {
      if (nesting.uses === usesBefore) throw cause
      if (isCommit) {
        const fault = `Under rollBack, a failed run of ${quote(name)} has also undone any write made beside it`
        log.warn(`${fault} through current(). Put such writes in run().`)
      } else {
        const remedy = 'Await a nested run before the next query, or make that query a nested run too.'
        level.doom ??= rolledBack(name, 'it was used during a nested run that then failed', cause, remedy)
      }
      throw cause
    } finally {
      nesting.turns.pass()
    }
  }
}

const testWaitLimit = (name: string): WaitLimit => ({
  milliseconds: TEST_WAIT,
  error: () =>
    new Error(
      `A run of ${quote(name)} has waited ${TEST_WAIT} ms for another. Under rollBack they take turns, so a run must ` +
        'not await one that began outside it, as in a request. Test this without rollBack.',
    ),
})
