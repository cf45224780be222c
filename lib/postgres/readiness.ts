/** Whether this replica can reach its database. A pool that is busy can, and so can one whose server is read-only. */
import { after, fieldOf, sleep, type Timer, whenAborted } from '../for-add-ons.js'
import type { Connection } from './connection.js'
import type { Connections } from './connections.js'
import { isFull } from './errors.js'

/**
 * A server that has answered a new connection, and not refused it within this time, is reached. What takes longer is a
 * pooler's queue, or a function in the options.
 */
const REACHED_AFTER = 250

/** How often it looks whether other work has had an answer. */
const LISTENING_PERIOD = 50

async function askOnPool(connections: Connections, signal: AbortSignal): Promise<void> {
  let asked: Connection | undefined
  const giveUp = (): void => void (asked?.isAwaitingAnswer && connections.dropSilent(asked))
  signal.addEventListener('abort', giveUp)
  // The check may pass by other work's answers, and then its signal never aborts.
  const timer = after(connections.silenceLimit, giveUp).unref()
  try {
    connections.release(await connections.open((connection) => signal.aborted || (asked = connection).send('select 1')))
  } finally {
    clearTimeout(timer)
  }
}

/** Resolves at the first sign of the server's life. It rejects when `signal` aborts, and leaves nothing waiting. */
export async function checkReach(connections: Connections, signal: AbortSignal): Promise<void> {
  const hasHeard = connections.listenForAnswers()
  const done = new AbortController()
  let timer: Timer | undefined
  const reached = new Promise((resolve, reject) => {
    // A pool that is at work most often gets an answer soon, which saves the server a new connection.
    let isQuestionDue = connections.isBusy || connections.pool.totalCount > connections.pool.idleCount
    if (!connections.isBusy) askOnPool(connections, signal).then(resolve, reject)
    const aside = { signal: done.signal, onAnswer: () => void sleep(REACHED_AFTER, done.signal).then(resolve) }
    const listen = (): void => {
      if (hasHeard()) return resolve(undefined)
      timer = after(LISTENING_PERIOD, listen)
      if (isQuestionDue) connections.aside((client) => client.query('select 1'), aside).then(resolve, reject)
      isQuestionDue = false
    }
    timer = after(LISTENING_PERIOD, listen)
    void whenAborted(signal).then(() => reject(signal.reason))
  })
  try {
    await reached
  } catch (error) {
    if (signal.aborted) connections.inspect()
    if (![error, fieldOf(error, 'cause')].some(isFull) || !connections.hasAny) throw error
  } finally {
    clearTimeout(timer)
    done.abort()
  }
}
