/**
 * Plays random applications against the built package, and exits with 1 if any breaks a rule.
 *
 *   --runs 1000      how many
 *   --seed 1         the first seed; each application has the next one, so `--seed N --runs 1` replays one
 *   --jobs 2         how many processes share them; by default one for each core
 *   --show 3         how many broken rules get a scenario, cut down, and its story
 *   --rule text      shows only the rules whose names hold the text
 *   --library path   the folder of another build, and with --no-additions, of release 0.1.0
 *   --bail           stops at the first application that breaks a rule
 *   --json           prints the tally as JSON
 */
import './clock.mjs'
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { createRequire } from 'node:module'
import { availableParallelism } from 'node:os'
import { resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { parseArgs } from 'node:util'
import { faultsStruck, violationsOf } from './check.mjs'
import { play } from './play.mjs'
import { scenarioFor } from './scenario.mjs'
import { shrink } from './shrink.mjs'
import { storyOf } from './story.mjs'

/** A process that has this many to play tells of its progress, and of each violation at once. */
const PROGRESS_STEP = 25_000

const text = (fallback) => ({ type: 'string', default: String(fallback) })
const { values: options } = parseArgs({
  options: {
    runs: text(1000),
    seed: text(1),
    jobs: text(availableParallelism()),
    show: text(3),
    library: text(fileURLToPath(new URL('../..', import.meta.url))),
    rule: text(''),
    'no-additions': { type: 'boolean' },
    json: { type: 'boolean' },
    bail: { type: 'boolean' },
  },
})
const [runs, firstSeed, jobs, show] = ['runs', 'seed', 'jobs', 'show'].map((name) => {
  if (!/^\d+$/.test(options[name])) throw new Error(`--${name} must be a whole number, but is "${options[name]}".`)
  return Number(options[name])
})
const additions = !options['no-additions']
const load = createRequire(resolve(options.library, 'package.json'))
const library = {
  ...load('runnerbean'),
  ...(additions && { ...load('runnerbean/workers'), ...load('runnerbean/transactions') }),
}

async function judge(scenario) {
  const journal = Object.assign(await play(library, scenario), { additions })
  return { journal, violations: violationsOf(journal) }
}

function addTo(tally, { played, calls, milliseconds, struck, broken }) {
  tally.played += played
  tally.calls += calls
  tally.milliseconds += milliseconds
  for (const [fault, count] of struck) tally.struck.set(fault, (tally.struck.get(fault) ?? 0) + count)
  for (const [rule, seeds] of broken) tally.broken.set(rule, [...(tally.broken.get(rule) ?? []), ...seeds])
  return tally
}
const emptyTally = () => ({ played: 0, calls: 0, milliseconds: 0, struck: new Map(), broken: new Map() })

async function playHere() {
  // Most of the cost of an error is its stack.
  Error.stackTraceLimit = 0
  const tally = emptyTally()
  for (let seed = firstSeed; seed < firstSeed + runs && !(options.bail && tally.broken.size > 0); seed++) {
    const { journal, violations } = await judge(scenarioFor(seed, { additions }))
    const struck = faultsStruck(journal).map((fault) => [fault, 1])
    const broken = violations.map(({ rule }) => [rule, [seed]])
    addTo(tally, { played: 1, calls: journal.calls.length, milliseconds: 0, struck, broken })
    if (runs < PROGRESS_STEP) continue
    for (const { rule } of violations) console.error(`Seed ${seed} breaks: ${rule}`)
    if (tally.played % PROGRESS_STEP === 0) console.error(`Played seeds ${firstSeed} to ${seed}.`)
  }
  Error.stackTraceLimit = 10
  const { user, system } = process.cpuUsage()
  return { ...tally, milliseconds: (user + system) / 1000 }
}

async function playInProcesses() {
  const shares = Array.from({ length: jobs }, async (_, job) => {
    const [from, to] = [job, job + 1].map((edge) => Math.floor((runs * edge) / jobs))
    const share = ['--jobs', 1, '--seed', firstSeed + from, '--runs', to - from].map(String)
    const child = fork(process.argv[1], [...process.argv.slice(2), ...share], { serialization: 'advanced' })
    let tally
    child.on('message', (message) => (tally = message))
    await once(child, 'close')
    if (tally === undefined) throw new Error(`The process for ${share.join(' ')} ended with no result.`)
    return tally
  })
  return (await Promise.all(shares)).reduce(addTo, emptyTally())
}

async function explain(rule, seed) {
  const offence = async (scenario) => (await judge(scenario)).violations.find((violation) => violation.rule === rule)
  const smallest = await shrink(scenarioFor(seed, { additions }), offence)
  console.log(`\nBroken: ${rule}: ${(await offence(smallest))?.offender}`)
  console.log(`Replay: node spec/model/run.mjs --seed ${seed} --runs 1`)
  console.log(storyOf((await judge(smallest)).journal))
}

async function report({ played, calls, milliseconds, struck, broken }) {
  const faults = [...struck.values()].reduce((a, b) => a + b, 0)
  console.log(
    `Played ${played} applications from seed ${firstSeed}, at ${(milliseconds / played).toFixed(2)} ms of CPU each.`,
  )
  console.log(`They made ${calls} calls, and ${faults} faults struck. Rules broken: ${broken.size}.`)
  for (const [rule, seeds] of broken)
    console.log(`${String(seeds.length).padStart(7)}  ${rule} (seeds ${seeds.slice(0, 4).join(', ')})`)
  for (const [rule, [seed]] of [...broken].filter(([rule]) => rule.includes(options.rule)).slice(0, show))
    await explain(rule, seed)
}

const tally = jobs > 1 && runs >= 1000 ? await playInProcesses() : await playHere()
if (process.send) process.send(tally, () => process.disconnect())
else {
  if (options.json)
    console.log(JSON.stringify(tally, (_, value) => (value instanceof Map ? Object.fromEntries(value) : value)))
  else await report(tally)
  process.exitCode = tally.broken.size > 0 ? 1 : 0
}
