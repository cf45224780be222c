/** Finds the forms of query that would escape a transaction or end it. */
import { describeFound, isObject } from '../for-add-ons.js'
import type { QueryConfig } from './contract.js'
import type { Setup } from './settings.js'

/** Most texts have none of these words, and need no closer reading. */
const WATCHED_WORD = /\b(?:begin|start|commit|end|rollback|abort|prepare|savepoint|release|listen|stdin)\b/i

/** Such is the `begin` and the `commit` of a query builder's every transaction. */
const ONE_WORD = /^\w+$/

/** Comments, strings, quoted names and the bodies of functions, in which those words mean something else. */
const QUOTED =
  /--.*|\/\*[^]*?\*\/|\be'(?:[^'\\]|\\[^]|'')*'|'[^']*'|"[^"]*"|(?<![\w$])(\$(?:[a-z_]\w*)?\$)[^]*?\1|\bbegin\s+atomic\b[^]*?;\s*end\b/gi

const CONTROL = /^(?:begin|commit|end|rollback|abort|(?:start|prepare) transaction)\b/

const NONE: readonly string[] = []

/** Throws at once, as a caller who passes a callback or a cursor does not look at a promise. */
export function refuseOtherForms(name: string, query: unknown, values: unknown, callback: unknown): void {
  const config = isObject(query) ? query : undefined
  if (typeof values === 'function' || callback !== undefined || config?.callback !== undefined) {
    throw new TypeError(`${name}.query() takes no callback. Await its promise, or use ${name}.pool.`)
  }
  if (config?.submit !== undefined) {
    throw new TypeError(`${name}.query() takes no cursor or stream. Use a connection of ${name}.pool for it.`)
  }
}

/**
 * The statements of a query in lower case, with single spaces and nothing that is quoted. It is empty if none of them
 * can be one that the starter has a rule for.
 */
export function watchedStatements(name: string, query: string | QueryConfig): readonly string[] {
  const text: unknown = isObject(query) ? query.text : query
  if (typeof text !== 'string') {
    throw new TypeError(`${name}.query() takes text, or an object with text, but got ${describeFound(query)}.`)
  }
  if (!WATCHED_WORD.test(text)) return NONE
  if (ONE_WORD.test(text)) return [text.toLowerCase()]
  const plain = text.replace(QUOTED, ' ').replace(/\s+/g, ' ').toLowerCase()
  return plain.split(';').flatMap((statement) => statement.trim() || [])
}

export const isControl = (statement: string): boolean => CONTROL.test(statement)

export const isRollback = (statement: string): boolean => /^(?:rollback|abort)\b/.test(statement)

/** The error for statements that would begin or end a transaction behind the back of `run`, or would freeze PGlite. */
export function refusalOf(
  { name, isEmbedded }: Pick<Setup, 'name' | 'isEmbedded'>,
  statements: readonly string[],
): Error | undefined {
  if (statements === NONE) return undefined
  if (isEmbedded && statements.some((statement) => /^copy\b.*\bfrom stdin\b/.test(statement))) {
    return new Error(`${name}.query() refuses 'copy from stdin', on which PGlite would freeze. Use insert.`)
  }
  const control = statements.find(isControl)
  if (control === undefined) return undefined
  const remedy = `Use ${name}.run(work), which commits when work resolves, or { nested: true } for a savepoint.`
  return new Error(`${name}.query() refuses '${CONTROL.exec(control)![0]}'. ${remedy}`)
}
