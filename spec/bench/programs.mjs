/** Turns a contender's source into a program: `{ files, nodeArguments }`, with file names relative to its own folder. */
import { join } from 'node:path'
import { projectFolder } from './paths.mjs'
import { prelude } from './source.mjs'
import { compilerOptions, modulesOf } from './typed-source.mjs'

const entry = 'worker.mjs'

const script = (source, nodeFlags = []) => ({
  files: { [entry]: `${prelude}\n${source}\n` },
  nodeArguments: [...nodeFlags, entry],
})

/** Hands `start` to one of the drivers, which measures inside the process. */
export function drivenProgram(source, driver, { settings = {}, nodeFlags } = {}) {
  const driven = `${source}
import { drive } from '#drivers/${driver}.mjs'
const result = await drive(start, ${JSON.stringify(settings)}, tally)
console.log(JSON.stringify({ ...result, ...tally }))`
  return { ...script(driven, nodeFlags), takesSeconds: true, takesTurns: true }
}

/** Imports no driver, since the whole process is timed. */
export const oneShotProgram = (source) =>
  script(`${source}
const opened = await start()
let checksum = 0
for (const key of opened.keys) checksum += opened.get(key).value
await opened.close()
console.log(JSON.stringify({ operations: 1, checksum, ...tally }))`)

export function configuredProgram(source) {
  const { files, nodeArguments } = script(source)
  return { files: { ...files, 'application.yml': 'report:\n  title: Totals\n  copies: 1\n' }, nodeArguments }
}

export function typeCheckProgram(contender, graph, moduleCount) {
  const modules = modulesOf(graph, moduleCount)
  const files = {
    ...Object.fromEntries(modules.map((module) => [`${module.name}.ts`, contender.typedModule(module)])),
    'main.ts': contender.typedMain(modules, graph.beans.at(-1)),
    'tsconfig.json': JSON.stringify({ compilerOptions }),
  }
  const tsc = join(projectFolder, 'node_modules', 'typescript', 'bin', 'tsc')
  return { files, nodeArguments: [tsc, '--project', '.', '--extendedDiagnostics'] }
}
