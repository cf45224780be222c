/**
 * A cold start is mostly the time that V8 takes to read the library. So the CommonJS build keeps the parts that many
 * programs never call in a file of their own, and the main file holds stand-ins that load it on first use.
 */
import { readFileSync } from 'node:fs'
import { join, relative } from 'node:path'
import { root } from './project.mjs'

/**
 * They export only functions, and what only they import goes with them. Nothing that reports a failure belongs here,
 * as the failure may be that files cannot be opened.
 */
const SOURCES = ['binding/binder', 'binding/settings', 'properties/source-factories'].map((name) =>
  join(root, 'lib', `${name}.ts`),
)

export const DEFERRED_ENTRY = '\0deferred'
const STAND_IN = '\0stand-in:'

const exportAll = (source) => `export * from ${JSON.stringify(source)}\n`

const standIn = (name) =>
  `export function ${name}(...args) { return (loaded ??= require('./deferred.js')).${name}(...args) }\n`

function functionsOf({ type, declaration }) {
  if (type !== 'ExportNamedDeclaration') return []
  if (declaration?.type === 'FunctionDeclaration') return [declaration.id.name]
  const arrows = declaration?.declarations?.filter(({ init }) => init?.type === 'ArrowFunctionExpression') ?? []
  return arrows.map(({ id }) => id.name)
}

export const deferred = {
  name: 'deferred',
  async resolveId(id, importer) {
    if (id === DEFERRED_ENTRY || SOURCES.includes(id)) return id
    if (id === './deferred.js') return { id, external: true }
    const resolved = await this.resolve(id, importer)
    return SOURCES.includes(resolved?.id) ? `${STAND_IN}${relative(root, resolved.id)}` : resolved
  },
  load(id) {
    if (id === DEFERRED_ENTRY) return SOURCES.map(exportAll).join('')
    if (!id.startsWith(STAND_IN)) return undefined
    const source = join(root, id.slice(STAND_IN.length))
    const names = this.parse(readFileSync(source, 'utf8'), { lang: 'ts' }).body.flatMap(functionsOf)
    return `let loaded\n${names.map(standIn).join('')}`
  },
}
