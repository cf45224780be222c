/** Refuses the forms of query that would escape a transaction or end it. */
import { describeFound, isObject } from '../for-add-ons.js'
import type { QueryConfig } from './contract.js'

const CONTROL_WORD = /\b(?:begin|start|commit|end|rollback|abort|prepare)\b/i
const CONTROL_STATEMENT = /(?:^|;)\s*(begin|commit|end|rollback|abort|(?:start|prepare)\s+transaction)\b/i

/** Comments, strings, quoted names and the bodies of functions, in which those words mean something else. */
const QUOTED =
  /--.*|\/\*[^]*?\*\/|\be'(?:[^'\\]|\\[^]|'')*'|'[^']*'|"[^"]*"|(?<![\w$])(\$(?:[a-z_]\w*)?\$)[^]*?\1|\bbegin\s+atomic\b[^]*?;\s*end\b/gi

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

/** Refuses text that would begin or end a transaction behind the back of `run`. */
export function checkStatement(name: string, query: string | QueryConfig): void {
  const text: unknown = isObject(query) ? query.text : query
  if (typeof text !== 'string') {
    throw new TypeError(`${name}.query() takes text, or an object with text, but got ${describeFound(query)}.`)
  }
  const control = CONTROL_WORD.test(text) ? CONTROL_STATEMENT.exec(text.replace(QUOTED, ' '))?.[1] : undefined
  if (control === undefined) return
  const remedy = `Use ${name}.run(work), which commits when work resolves, or { nested: true } for a savepoint.`
  throw new Error(`${name}.query() refuses '${control.toLowerCase()}'. ${remedy}`)
}
