/** The rules of a transaction, whatever library carries it out: joining, nesting, failing and `afterCommit`. */
import {
  describeFound,
  inFlight,
  isObject,
  lostResultFields,
  lostResultWarning,
  messageOf,
  quote,
} from '../for-add-ons.js'
import type { Logger, Scopes } from '../index.js'
import { Ambient } from './ambient.js'
import type { RunOptions } from './contract.js'
import { Level } from './level.js'

export type Body<Tx> = (tx: Tx) => Promise<unknown>
type Work<Tx, Result> = (tx: Tx) => Result | PromiseLike<Result>

/** What differs between databases. Both `begin` and `savepoint` keep the writes if `body` resolves, and else undo them. */
export interface Driver<Tx, Options> {
  begin(body: Body<Tx>, options: Options): unknown
  /** Waits for its turn in `level`. `isCommit` marks one that stands in for a transaction, under `rollBack`. */
  savepoint?(level: Level<Tx>, body: Body<Tx>, isCommit: boolean, options: Options): unknown
  verify?(tx: Tx): unknown
  /** Is told when a run that joins a level takes its `tx`. */
  noteUse?(level: Level<Tx>): void
}

export interface Services {
  readonly name: string
  readonly scopes: Scopes
  readonly log: Logger
  /** Logs a warning, unless it has logged the same for the same place. */
  warnOnce(message: string, place?: unknown, fields?: object): void
}

/** What a bean that builds on `run` may add to one. */
interface Extras {
  /** The function that the user wrote, where the work is a wrapper of it. */
  readonly usersWork?: unknown
  /** Is given the error of a whole transaction. It resolves when the run is to be repeated, and else rejects. */
  readonly beforeRepeat?: (error: unknown) => Promise<void>
}

/** A run whose writes are kept. */
interface Kept<Result> {
  readonly result: Result
  /** Resolves when its `afterCommit` calls have ended. */
  readonly notifying?: Promise<void>
}

const resultOf = <Result>({ result, notifying }: Kept<Result>): Result | Promise<Result> =>
  notifying === undefined ? result : notifying.then(() => result)

const repeating = <Result>(attempt: () => Promise<Result>, before: Extras['beforeRepeat']): Promise<Result> =>
  before === undefined ? attempt() : attempt().catch((error) => before(error).then(() => repeating(attempt, before)))

const NO_OPTIONS = Object.freeze({})

/** The rules of `run` and `afterCommit`, which are the same for every database. */
export class TransactionManager<Tx, Options> {
  readonly #ambient = new Ambient<Tx>()
  readonly #driver: Driver<Tx, Options>
  readonly #services: Services
  readonly #workInMessages: string
  #testLevel: Level<Tx> | undefined

  constructor(driver: Driver<Tx, Options>, services: Services) {
    this.#driver = driver
    this.#services = services
    this.#workInMessages = `The work of a transaction of ${quote(services.name)}`
  }

  /** The caller's transaction or savepoint, even if it has ended. */
  caller(): Level<Tx> | undefined {
    return this.#ambient.get()
  }

  /** The caller's transaction or savepoint. It throws if that has ended. */
  current(): Level<Tx> | undefined {
    return this.#ifOpen(this.#ambient.get())
  }

  /** The transaction that holds all of a test's work, under `rollBack`. It throws if that has ended. */
  get testLevel(): Level<Tx> | undefined {
    return this.#ifOpen(this.#testLevel)
  }

  #ifOpen(level: Level<Tx> | undefined): Level<Tx> | undefined {
    if (level === undefined || level.state === 'open') return level
    throw hasEnded(this.#services.name)
  }

  run<Result>(work: Work<Tx, Result>, options: RunOptions = NO_OPTIONS, extras: Extras = NO_OPTIONS): Promise<Result> {
    try {
      this.#check(work, options)
      const { nested, separate, signal, ...rest } = options
      const level = separate ? undefined : this.current()
      const finish = (kept: Kept<Result>): Result | Promise<Result> => {
        this.#warnOfProgram(kept.result, extras.usersWork ?? work)
        return resultOf(kept)
      }
      if (level === undefined) {
        const attempt = (): Promise<Kept<Result>> => this.#begin(work, signal, rest as Options)
        return inFlight(this.#services.scopes, 'transaction', () => repeating(attempt, extras.beforeRepeat)).then(
          finish,
        )
      }
      const running = nested
        ? this.#attempt(this.#savepointIn(level, false, rest as Options), level, work, signal)
        : this.#join(level, work, signal)
      return level.include(running.then(finish))
    } catch (error) {
      return Promise.reject(error)
    }
  }

  /** `run` knows only promises, so it takes a `Left` for success, and a task for a result. */
  #warnOfProgram(result: unknown, work: unknown): void {
    const warning = lostResultWarning(result, this.#workInMessages, 'transact')
    if (warning !== undefined) this.#services.warnOnce(warning, work)
  }

  #check(work: unknown, options: RunOptions): void {
    const refuse = (complaint: string): never => {
      throw new TypeError(`${this.#services.name}.run() ${complaint}.`)
    }
    if (typeof work !== 'function') refuse(`takes a function, but got ${describeFound(work)}`)
    if (options === NO_OPTIONS) return
    if (!isObject(options as unknown)) refuse(`takes an object as its options, but got ${describeFound(options)}`)
    if (options.nested && options.separate) refuse('cannot be both nested and separate. Remove one')
    if (options.signal !== undefined && typeof options.signal?.throwIfAborted !== 'function') {
      refuse(`takes an AbortSignal as its signal, but got ${describeFound(options.signal)}`)
    }
  }

  #savepointIn(level: Level<Tx>, isCommit: boolean, options: Options): (body: Body<Tx>) => unknown {
    const { savepoint } = this.#driver
    if (savepoint === undefined) throw needsSavepoints(this.#services.name, 'A nested run')
    return (body) => savepoint(level, body, isCommit, options)
  }

  #begin<Result>(work: Work<Tx, Result>, signal: AbortSignal | undefined, options: Options): Promise<Kept<Result>> {
    if (this.testLevel === undefined) {
      return this.#attempt((body) => this.#driver.begin(body, options), undefined, work, signal)
    }
    // A separate run cannot wait for its caller to let go of the test's one connection, so it goes inside the caller.
    const caller = this.caller()
    const host = caller?.state === 'open' ? caller : undefined
    const start = this.#savepointIn(host ?? this.testLevel, true, options)
    const running = this.#attempt(start, undefined, work, signal, host)
    return host?.include(running) ?? running
  }

  async #join<Result>(
    level: Level<Tx>,
    work: Work<Tx, Result>,
    signal: AbortSignal | undefined,
  ): Promise<Kept<Result>> {
    try {
      signal?.throwIfAborted()
      if (work.length > 0) this.#driver.noteUse?.(level)
      const result = await work(level.tx)
      signal?.throwIfAborted()
      return { result }
    } catch (cause) {
      const remedy = 'To go on after such a failure, give that run { nested: true }.'
      level.doom ??= rolledBack(this.#services.name, 'a run that had joined it failed', cause, remedy)
      throw cause
    }
  }

  /** Runs work in the level that `start` opens. A level with no parent ends in a commit, whose callbacks run in `host`. */
  async #attempt<Result>(
    start: (body: Body<Tx>) => unknown,
    parent: Level<Tx> | undefined,
    work: Work<Tx, Result>,
    signal: AbortSignal | undefined,
    host?: Level<Tx>,
  ): Promise<Kept<Result>> {
    // A library that retries calls the body again, and then its last call counts.
    let last: { level: Level<Tx>; end?: { result: Result } | { error: unknown } } | undefined
    const body = async (tx: Tx): Promise<Result> => {
      const level = new Level(tx, parent)
      const call: typeof last = { level }
      if (last !== undefined) last.level.state = 'undone'
      last = call
      try {
        let result: Result
        try {
          result = await this.#ambient.run(level, () => work(tx))
        } finally {
          while (level.inner?.size) await Promise.allSettled(level.inner)
          if (level.state === 'open') level.state = 'ending'
        }
        if (level.doom !== undefined) throw level.doom
        signal?.throwIfAborted()
        if (this.#driver.verify !== undefined) await this.#driver.verify(tx)
        call.end = { result }
        return result
      } catch (error) {
        call.end = { error }
        throw error
      }
    }

    signal?.throwIfAborted()
    try {
      await start(body)
      if (last?.end === undefined || 'error' in last.end) throw endedEarly(this.#services.name)
    } catch (error) {
      if (last !== undefined) last.level.state = 'undone'
      // A library may wrap the work's error, swallow it, or replace it with that of a failed rollback.
      throw last?.end !== undefined && 'error' in last.end ? last.end.error : error
    }
    last.level.state = 'kept'
    const callbacks = last.level.callbacks?.splice(0).filter(({ level }) => !level.isUndone)
    if (callbacks === undefined) return last.end
    const notifying = this.#notify(callbacks, host)
    return { result: last.end.result, notifying: host?.include(notifying) ?? notifying }
  }

  afterCommit(callback: () => unknown): void {
    if (typeof callback !== 'function') {
      throw new TypeError(`${this.#services.name}.afterCommit() takes a function, but got ${describeFound(callback)}.`)
    }
    const level = this.caller()
    if (level?.isUndone) return
    if (level === undefined || level.outermost.state === 'kept') void this.#notify([{ callback }], undefined)
    else (level.outermost.callbacks ??= []).push({ level, callback })
  }

  /** It is work of its own, so that a close which gives up on it does not blame the transaction. It never rejects. */
  #notify(calls: readonly { readonly callback: () => unknown }[], host: Level<Tx> | undefined): Promise<void> {
    const { name, scopes, log, warnOnce } = this.#services
    const place = `An afterCommit call of ${quote(name)}`
    return inFlight(scopes, 'afterCommit', async () => {
      for (const { callback } of calls) {
        try {
          const result = await this.#ambient.run(host, callback)
          const warning = lostResultWarning(result, place, 'fromTaskEither')
          if (warning !== undefined) warnOnce(warning, callback, lostResultFields(result))
        } catch (err) {
          log.error({ err }, `${place} has failed`)
        }
      }
    })
  }

  /** Opens the transaction of a test, and gives the function that rolls it back. */
  async beginTest(): Promise<() => Promise<unknown>> {
    if (this.#driver.savepoint === undefined) throw needsSavepoints(this.#services.name, "startTest's rollBack")
    return new Promise((resolve, reject) => {
      const hold = (tx: Tx): Promise<never> =>
        new Promise((_, rollBack) => {
          const level = (this.#testLevel = new Level(tx))
          resolve(() => {
            level.state = 'undone'
            rollBack(new Error('The test has ended.'))
            return ended
          })
        })
      const ended = new Promise((settle) => settle(this.#driver.begin(hold, {} as Options))).then(
        () => reject(endedEarly(this.#services.name)),
        reject,
      )
    })
  }
}

export const hasEnded = (name: string): Error =>
  new Error(
    `The transaction of ${quote(name)} that this code belongs to has ended. Await all work inside run(). ` +
      'Start work that must outlive it from afterCommit(), or with { separate: true }.',
  )

export const rolledBack = (name: string, reason: string, cause: unknown, remedy: string): Error =>
  new Error(`The transaction of ${quote(name)} is rolled back, as ${reason}: ${messageOf(cause)}\n${remedy}`, { cause })

const needsSavepoints = (name: string, feature: string): Error =>
  new Error(`${feature} needs savepoints, and ${quote(name)} has none. Add savepoint(tx, work) to its transactional().`)

const endedEarly = (name: string): Error =>
  new Error(
    `A transaction of ${quote(name)} ended before its work had. Its begin and savepoint must return a promise that ` +
      'waits for work(tx), and the work must not commit or roll back by itself.',
  )
