import { LONGEST_TIMER } from '../for-add-ons.js'

/** Resolves after a delay of any length, or as soon as one of the signals aborts. */
export function sleep(milliseconds: number, ...signals: AbortSignal[]): Promise<void> {
  return new Promise((resolve) => {
    if (signals.some(({ aborted }) => aborted)) return resolve()
    let timer: ReturnType<typeof setTimeout>
    const wake = (): void => {
      clearTimeout(timer)
      for (const signal of signals) signal.removeEventListener('abort', wake)
      resolve()
    }
    const wait = (left: number): void => {
      timer = left > LONGEST_TIMER ? setTimeout(wait, LONGEST_TIMER, left - LONGEST_TIMER) : setTimeout(wake, left)
    }
    for (const signal of signals) signal.addEventListener('abort', wake)
    wait(milliseconds)
  })
}

/** Does some work, and calls `action` if that is still going on after a delay, unless the signal has aborted by then. */
export async function withAlarm(
  { delay, signal, action }: { readonly delay: number; readonly signal: AbortSignal; readonly action: () => void },
  work: () => Promise<unknown>,
): Promise<void> {
  if (delay === Infinity) return void (await work())
  const ended = new AbortController()
  void sleep(delay, signal, ended.signal).then(() => signal.aborted || ended.signal.aborted || action())
  try {
    await work()
  } finally {
    ended.abort()
  }
}
