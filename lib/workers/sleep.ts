import { LONGEST_TIMER } from '../context/timers.js'

/** Timers stand still while a machine sleeps and ignore changes of its clock, so the clock is read again this often. */
const CLOCK_CHECK = 3_600_000

/** Resolves after a delay of any length, or as soon as the signal aborts. */
export function sleep(milliseconds: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) return resolve()
    let timer: ReturnType<typeof setTimeout>
    const wake = (): void => {
      clearTimeout(timer)
      signal.removeEventListener('abort', wake)
      resolve()
    }
    const wait = (left: number): void => {
      timer = left > LONGEST_TIMER ? setTimeout(wait, LONGEST_TIMER, left - LONGEST_TIMER) : setTimeout(wake, left)
    }
    signal.addEventListener('abort', wake)
    wait(milliseconds)
  })
}

/** Resolves once the clock has reached a time, or as soon as the signal aborts. */
export async function sleepUntil(time: number, signal: AbortSignal): Promise<void> {
  while (!signal.aborted && Date.now() < time) await sleep(Math.min(time - Date.now(), CLOCK_CHECK), signal)
}
