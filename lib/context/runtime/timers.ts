/** The longest delay that `setTimeout` takes. A longer one would fire at once. */
export const LONGEST_TIMER = 2 ** 31 - 1

export type Timer = ReturnType<typeof setTimeout>

/** For a time that the user has set. A test's fake timers control it. */
export const after = (milliseconds: number, action: () => void): Timer =>
  setTimeout(action, Math.min(Math.max(Math.ceil(milliseconds), 0), LONGEST_TIMER))

export const whenAborted = (signal: AbortSignal): Promise<void> =>
  new Promise((resolve) => (signal.aborted ? resolve() : signal.addEventListener('abort', () => resolve())))
