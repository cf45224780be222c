import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { text } from 'node:stream/consumers'
import { formatValue } from './format.mjs'

const processLimitMilliseconds = 600_000

/** Runs a program, and yields whenever it waits for its next turn. Returns its sample. */
async function* runProcess({ folder, nodeArguments, takesTurns, read }) {
  const began = process.hrtime.bigint()
  const child = spawn(process.execPath, nodeArguments, {
    cwd: folder,
    // Reading extra certificates can take longer than all the rest of a process, which would flatter every ratio.
    env: { ...process.env, NODE_ENV: 'production', NODE_EXTRA_CA_CERTS: undefined },
    stdio: ['ignore', 'pipe', 'pipe', ...(takesTurns ? ['ipc'] : [])],
    timeout: processLimitMilliseconds,
  })
  const ended = Promise.all([once(child, 'close'), text(child.stdout), text(child.stderr)])
  while (await Promise.race([once(child, 'message'), ended.then(() => false)])) {
    yield
    child.send('go', () => undefined)
  }
  const wallNanoseconds = Number(process.hrtime.bigint() - began)
  const [[status, signal], stdout, stderr] = await ended
  if (status !== 0) throw new Error(`Ended with ${signal ?? `code ${status}`}.\n${(stderr + stdout).slice(0, 3000)}`)
  return read({ stdout, wallNanoseconds })
}

/** Each round starts one place later, so that no contender is always the first. */
function rotated(items, round) {
  const first = round % items.length
  return [...items.slice(first), ...items.slice(0, first)]
}

/**
 * Runs each contender once in a round, with only one at work at any time. Returns `{ samples, failed }` by contender
 * name. A contender that crashes or gives a wrong result sits out the remaining rounds.
 */
export async function measure(workload, entries, rounds) {
  const outcomes = new Map(entries.map(({ contender }) => [contender.name, { samples: [], failed: false }]))
  for (let round = 0; round < rounds; round++) {
    const figures = []
    const queue = rotated(entries, round)
      .map((entry) => ({ name: entry.contender.name, run: runProcess(entry) }))
      .filter(({ name }) => !outcomes.get(name).failed)
    for (const { name, run } of queue) {
      try {
        const { done, value: sample } = await run.next()
        if (!done) {
          queue.push({ name, run })
          continue
        }
        outcomes.get(name).samples.push(sample)
        figures.push(`${name} ${formatValue(workload, sample.value)}`)
      } catch (error) {
        outcomes.get(name).failed = true
        console.error(`${name} failed ${workload.name}: ${error.message}`)
      }
    }
    if (figures.length > 0) console.error(`${workload.name} ${round + 1}/${rounds}: ${figures.sort().join(', ')}`)
  }
  return outcomes
}
