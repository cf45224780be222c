/** Calls a Standard Schema, and turns its answer into a value or a list of issues. */
import { isThenable } from '../../descriptors/fields.js'
import type { Schema, SchemaIssue, SchemaResult } from '../../descriptors/schemas.js'
import { fieldOf, messageOf } from '../../problems/text.js'

export type Path = readonly string[]

export interface Issue {
  readonly message: string
  readonly path: Path
}

export const IS_ASYNC =
  'its schema is async, and values are bound before anything is awaited. Move the async check to a factory'

/** Gives a plain path. Valibot's steps are objects, and ArkType's arrays override `map`. */
const toIssue = ({ message, path = [] }: SchemaIssue): Issue => ({
  message,
  path: Array.from(path, (step) => String(typeof step === 'object' ? step.key : step)),
})

/** Zod answers with a promise also when a transform throws. Only its own `safeParse` tells the two apart. */
function whyAPromise(schema: Schema, input: unknown): string {
  const safeParse = fieldOf(schema, 'safeParse')
  try {
    if (typeof safeParse === 'function') safeParse.call(schema, input)
  } catch (thrown) {
    if (!/promise|async/i.test(messageOf(thrown))) throw thrown
  }
  return IS_ASYNC
}

export interface SchemaAnswer {
  readonly value?: unknown
  readonly issues: readonly Issue[]
  /** Set if a transform threw. It is then the message of the only issue. */
  readonly thrown?: string
}

/** Calls a schema once. */
export function callSchema(schema: Schema, input: unknown): SchemaAnswer {
  try {
    const result = schema['~standard'].validate(input) as SchemaResult<unknown> | PromiseLike<unknown>
    if (isThenable(result)) {
      result.then(undefined, () => undefined)
      return { issues: [{ message: whyAPromise(schema, input), path: [] }] }
    }
    return result.issues ? { issues: Array.from(result.issues, toIssue) } : { value: result.value, issues: [] }
  } catch (thrown) {
    const message = `its schema threw an error: ${messageOf(thrown)}`
    return { issues: [{ message, path: [] }], thrown: message }
  }
}
