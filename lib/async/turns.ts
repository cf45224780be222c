import { LONGEST_TIMER } from './timers.js'

/** Ends a wait that may be a deadlock: one in which nothing has moved for a whole period. */
export interface WaitLimit {
  readonly milliseconds: number
  /** A number that changes while the holder is at work. */
  readonly progress?: () => number
  readonly error: () => Error
}

/** A mutex: lets one holder at a time use something, in the order in which they asked. */
export class Turns {
  readonly #waiting: (() => void)[] = []
  #passed = 0
  isTaken = false

  /** Gives `undefined` if the turn is the caller's at once. Whoever has got it must call `pass`. */
  take(limit?: WaitLimit): Promise<void> | undefined {
    if (this.isTaken) return this.#wait(limit)
    this.isTaken = true
    return undefined
  }

  /** Runs work in its turn, and then passes the turn on. The work never begins before this has returned. */
  async run<Result>(work: () => Result | Promise<Result>): Promise<Result> {
    await this.take()
    try {
      return await work()
    } finally {
      this.pass()
    }
  }

  pass(): void {
    this.#passed++
    const next = this.#waiting.shift()
    if (next === undefined) this.isTaken = false
    else next()
  }

  #wait(limit: WaitLimit | undefined): Promise<void> {
    return new Promise((resolve, reject) => {
      if (limit === undefined) return void this.#waiting.push(resolve)
      const progress = (): number => this.#passed + (limit.progress?.() ?? 0)
      let seen = progress()
      const check = (): void => {
        if (seen !== (seen = progress())) return
        clearInterval(timer)
        this.#waiting.splice(this.#waiting.indexOf(admit), 1)
        reject(limit.error())
      }
      const timer = setInterval(check, Math.min(limit.milliseconds, LONGEST_TIMER))
      const admit = (): void => resolve(clearInterval(timer))
      this.#waiting.push(admit)
    })
  }
}
