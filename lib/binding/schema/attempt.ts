/** Calls a Standard Schema, and turns its answer into a value or complaints. */
import { isThenable } from '../../descriptors/fields.js'
import type { Schema, SchemaIssue, SchemaResult } from '../../descriptors/schemas.js'
import { fieldOf, messageOf } from '../../problems/text.js'

export type Path = readonly string[]

export interface Complaint {
  readonly message: string
  readonly path: Path
}

export const IS_ASYNC =
  'its schema is async, and values are bound before anything is awaited. Move the async check to a factory'

/** Valibot's steps are objects, and ArkType's lists have methods of their own. */
const complaintOf = ({ message, path = [] }: SchemaIssue): Complaint => ({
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

export interface Verdict {
  readonly value?: unknown
  readonly complaints: readonly Complaint[]
  /** The message of the only complaint, if that is an error that a transform threw. */
  readonly thrown?: string
}

/** Calls a schema once. */
export function attempt(schema: Schema, input: unknown): Verdict {
  try {
    const result = schema['~standard'].validate(input) as SchemaResult<unknown> | PromiseLike<unknown>
    if (isThenable(result)) {
      result.then(undefined, () => undefined)
      return { complaints: [{ message: whyAPromise(schema, input), path: [] }] }
    }
    return result.issues
      ? { complaints: Array.from(result.issues, complaintOf) }
      : { value: result.value, complaints: [] }
  } catch (thrown) {
    const message = `its schema threw an error: ${messageOf(thrown)}`
    return { complaints: [{ message, path: [] }], thrown: message }
  }
}
