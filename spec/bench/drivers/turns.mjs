import { once } from 'node:events'

/**
 * Waits until the other contenders of the round have each had a turn. A machine's speed drifts from second to second,
 * and short turns make that hit all alike. A program that is run by hand does not wait.
 */
export async function nextTurn() {
  if (process.send === undefined) return
  process.send('ready')
  await once(process, 'message')
}
