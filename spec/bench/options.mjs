import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import { parseArgs } from 'node:util'
import { RELEASES } from '../released/releases.mjs'
import { contenders } from './contenders/index.mjs'
import { runnerbean } from './contenders/runnerbean.mjs'
import { namesOf } from './graphs.mjs'
import { versionIn } from './machine.mjs'
import { builtRelease } from './prepare.mjs'
import { workloads } from './workloads.mjs'

export const usage = `Usage: npm run bench -- [flags]

  --only=a,b        ${namesOf(workloads).join(', ')}
  --contenders=a,b  ${namesOf(contenders).join(', ')}
  --rounds=N        processes for each figure (5); whole processes run three times as many, tsc at most 3, heap 1
  --seconds=S       how long each warm process measures (0.3)
  --baseline=B      also runs a release (${Object.keys(RELEASES).join(', ')}), or the built runnerbean in the folder B
  --smoke           tiny sizes and one round: checks the results, and the figures mean nothing
  --no-build        use dist/ as it is
  --generate        write the programs, print the command that runs each, and stop; add --cpu-prof after node
  --help`

const flags = {
  only: { type: 'string' },
  contenders: { type: 'string' },
  rounds: { type: 'string', default: '5' },
  seconds: { type: 'string' },
  baseline: { type: 'string' },
  smoke: { type: 'boolean', default: false },
  'no-build': { type: 'boolean', default: false },
  generate: { type: 'boolean', default: false },
  help: { type: 'boolean', default: false },
}

function choose(kind, known, commaList) {
  if (commaList === undefined) return known
  const wanted = commaList.toLowerCase().split(',')
  const unknown = wanted.find((name) => !namesOf(known).includes(name))
  if (unknown !== undefined) throw new Error(`There is no ${kind} named '${unknown}'.`)
  return known.filter(({ name }) => wanted.includes(name))
}

const NEED_POSTGRES = ['service', 'service-start', 'transaction', 'transaction-pool']

function baselineOf(choice) {
  if (choice === undefined) return []
  const folder = Object.hasOwn(RELEASES, choice) ? builtRelease(choice) : choice
  if (!existsSync(resolve(folder, 'dist')))
    throw new Error(`--baseline needs a release or a built package, and ${folder} has no dist/.`)
  const lacking = existsSync(resolve(folder, 'dist/postgres.js')) ? [] : NEED_POSTGRES
  const unable = Object.fromEntries(lacking.map((name) => [name, 'it has no Postgres starter']))
  const version = versionIn(folder)
  return [{ ...runnerbean, name: 'baseline', version, standsFor: runnerbean.name, library: resolve(folder), unable }]
}

export function parseOptions(args) {
  const { values } = parseArgs({ args, options: flags })
  const rounds = Number(values.rounds)
  const seconds = Number(values.seconds ?? (values.smoke ? 0.01 : 0.3))
  if (!Number.isInteger(rounds) || rounds < 1) throw new Error('--rounds must be a whole number above 0.')
  if (!Number.isFinite(seconds) || seconds <= 0) throw new Error('--seconds must be a number above 0.')
  return {
    workloads: choose('workload', workloads, values.only),
    contenders: [...choose('contender', contenders, values.contenders), ...baselineOf(values.baseline)],
    rounds,
    seconds,
    smoke: values.smoke,
    build: !values['no-build'],
    generateOnly: values.generate,
    help: values.help,
  }
}
