import { setImmediate } from 'node:timers/promises'
import { parseArgs } from 'node:util'
import { nextTurn } from './turns.mjs'

const { values } = parseArgs({ options: { seconds: { type: 'string', default: '0.3' } } })
const windowMilliseconds = Number(values.seconds) * 1000
const batchMilliseconds = windowMilliseconds / 20

// V8 starts to collect type feedback for a function only after several calls, and a factory gets one call in each run.
const warmUpBatches = 16
const warmUpLimitMilliseconds = windowMilliseconds * 5

/**
 * Warms up, then runs batches for `--seconds`. `runBatch(count)` does `count` operations and returns their checksum.
 * The time is the mean, so that it includes garbage collection; the totals include the warm-up.
 */
export async function timeOperations(runBatch) {
  const totals = { operations: 0, checksum: 0 }

  async function timeBatch(count) {
    // Weak references are released only between turns of the event loop.
    await setImmediate()
    const began = performance.now()
    const checksum = await runBatch(count)
    const elapsed = performance.now() - began
    totals.operations += count
    totals.checksum += checksum
    return elapsed
  }

  let count = 1
  let warmedFor = 0
  for (let batches = 0; batches < warmUpBatches || warmedFor < windowMilliseconds; batches++) {
    const elapsed = await timeBatch(count)
    warmedFor += elapsed
    if (warmedFor > warmUpLimitMilliseconds) break
    if (elapsed < batchMilliseconds) count *= 2
  }

  let elapsed = 0
  let timed = 0
  while (elapsed < windowMilliseconds) {
    await nextTurn()
    elapsed += await timeBatch(count)
    timed += count
  }
  return { nanoseconds: (elapsed * 1e6) / timed, ...totals }
}
