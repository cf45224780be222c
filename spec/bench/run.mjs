/** Fails when a contender crashes or gives a wrong result, and never because of a figure. */
import { relative } from 'node:path'
import { generateEntries } from './generate.mjs'
import { measure } from './measure.mjs'
import { parseOptions, usage } from './options.mjs'
import { buildLibrary, installPeersIfStale } from './prepare.mjs'
import { renderReport } from './report.mjs'

function optionsOrExit() {
  try {
    return parseOptions(process.argv.slice(2))
  } catch (error) {
    console.error(`${error.message}\n\n${usage}`)
    process.exit(2)
  }
}

function printCommands(options) {
  for (const workload of options.workloads) {
    for (const { folder, nodeArguments } of generateEntries(workload, options)) {
      console.log(`(cd ${relative('.', folder)} && node ${nodeArguments.join(' ')})`)
    }
  }
}

async function measureAndReport(options) {
  const results = []
  for (const workload of options.workloads) {
    const rounds = options.smoke ? 1 : (workload.rounds?.(options.rounds) ?? options.rounds)
    results.push({ workload, outcomes: await measure(workload, generateEntries(workload, options), rounds) })
  }
  console.log(renderReport(results, options))
  if (results.some(({ outcomes }) => [...outcomes.values()].some(({ failed }) => failed))) process.exitCode = 1
}

const options = optionsOrExit()
if (options.help) {
  console.log(usage)
} else {
  installPeersIfStale()
  if (options.build) buildLibrary()
  if (options.generateOnly) printCommands(options)
  else await measureAndReport(options)
}
