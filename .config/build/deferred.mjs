/**
 * A cold start is mostly the time that V8 takes to read the library. So the CommonJS build keeps the parts that many
 * programs never call in files of their own, and the main file holds stand-ins that load them on first use. An
 * `import()` in the source would do that too, but makes esbuild wrap every file behind it, which costs each bundle 1 kB.
 */
import { readFileSync } from 'node:fs'
import { join, relative } from 'node:path'
import { root } from './project.mjs'

/**
 * The sources of each such file. They export only functions, and what only they import goes with them. Nothing that is
 * first called to report a failure belongs here, as the failure may be that files cannot be opened.
 */
const SOURCES = {
  deferred: ['binding/binder', 'binding/settings', 'properties/source-factories'],
  launcher: ['application/ways-to-start'],
}

const ENTRY = '\0deferred:'
const STAND_IN = '\0stand-in:'

export const DEFERRED_ENTRIES = Object.fromEntries(Object.keys(SOURCES).map((chunk) => [chunk, ENTRY + chunk]))

const sourcesOf = (chunk) => SOURCES[chunk].map((name) => join(root, 'lib', `${name}.ts`))
const chunkOf = (source) => Object.keys(SOURCES).find((chunk) => sourcesOf(chunk).includes(source))

const exportAll = (source) => `export * from ${JSON.stringify(source)}\n`

const standIn = (chunk) => (name) =>
  `export function ${name}(...args) { return (loaded ??= require('./${chunk}.js')).${name}(...args) }\n`

function functionsOf({ type, declaration, specifiers }) {
  if (type !== 'ExportNamedDeclaration') return []
  if (declaration?.type === 'FunctionDeclaration') return [declaration.id.name]
  const arrows = declaration?.declarations?.filter(({ init }) => init?.type === 'ArrowFunctionExpression') ?? []
  return [...arrows.map(({ id }) => id.name), ...specifiers.map(({ exported }) => exported.name)]
}

export const deferred = {
  name: 'deferred',
  async resolveId(id, importer) {
    if (id.startsWith(ENTRY) || chunkOf(id)) return id
    if (importer?.startsWith(STAND_IN)) return { id, external: true }
    const resolved = await this.resolve(id, importer)
    return chunkOf(resolved?.id) ? `${STAND_IN}${relative(root, resolved.id)}` : resolved
  },
  load(id) {
    if (id.startsWith(ENTRY)) return sourcesOf(id.slice(ENTRY.length)).map(exportAll).join('')
    if (!id.startsWith(STAND_IN)) return undefined
    const source = join(root, id.slice(STAND_IN.length))
    const names = this.parse(readFileSync(source, 'utf8'), { lang: 'ts' }).body.flatMap(functionsOf)
    return `let loaded\n${names.map(standIn(chunkOf(source))).join('')}`
  },
}
