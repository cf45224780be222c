/** The longest delay that `setTimeout` takes. A longer one would fire at once. */
export const LONGEST_TIMER = 2 ** 31 - 1

export type Timer = ReturnType<typeof setTimeout>

/** For a time that the user has set. A test's fake timers control it. */
export const after = (milliseconds: number, action: () => void): Timer =>
  setTimeout(action, Math.min(Math.max(Math.ceil(milliseconds), 0), LONGEST_TIMER))

export const whenAborted = (signal: AbortSignal): Promise<void> =>
  new Promise((resolve) => (signal.aborted ? resolve() : signal.addEventListener('abort', () => resolve())))

/** Resolves after a delay of any length, or as soon as one of the signals aborts. */
export function sleep(milliseconds: number, ...given: (AbortSignal | undefined)[]): Promise<void> {
  const signals = given.filter((signal) => signal !== undefined)
  return new Promise((resolve) => {
    if (signals.some(({ aborted }) => aborted)) return resolve()
    let timer: Timer
    function wake(): void {
      clearTimeout(timer)
      for (const signal of signals) signal.removeEventListener('abort', wake)
      resolve()
    }
    function wait(left: number): void {
      timer = after(left, left > LONGEST_TIMER ? () => wait(left - LONGEST_TIMER) : wake)
    }
    for (const signal of signals) signal.addEventListener('abort', wake)
    wait(milliseconds)
  })
}

/** Waits for a promise, but no longer than this. It leaves no timer behind. */
export async function waitAtMost(milliseconds: number, promise: Promise<unknown> | undefined): Promise<void> {
  const timeUp = deferred()
  const timer = after(milliseconds, timeUp.resolve)
  await Promise.race([promise, timeUp.promise]).finally(() => clearTimeout(timer))
}

/** A promise, and the function that resolves it. */
export interface Deferred<T = void> {
  readonly promise: Promise<T>
  readonly resolve: (value: T) => void
}

export function deferred<T = void>(): Deferred<T> {
  let resolve!: (value: T) => void
  return { promise: new Promise<T>((settle) => (resolve = settle)), resolve }
}
