/** Finds out what a schema does with each value, by calling it with others in their place. */
import type { Schema } from '../../descriptors/schemas.js'
import { scrambled } from '../messages.js'
import { readings } from '../readings.js'
import { type Leaf, leavesOf } from '../results.js'
import { valuesIn } from '../review.js'
import { isAlike, MAX_VALUES_RETRIED } from '../trees.js'
import { callSchema, type SchemaAnswer } from './call-schema.js'
import type { SchemaInput } from './schema-input.js'

/** Calls the schema with some of the values replaced. */
export const probe = (
  schema: Schema,
  input: SchemaInput,
  leaves: readonly Leaf[],
  replace: (value: unknown) => unknown,
): SchemaAnswer => callSchema(schema, input.build(new Map(leaves.map(({ part }) => [part, replace(part.input)]))))

/** A value that no check accepts, and that cannot be coerced. */
const nonsense = (): unknown => Object.create(null)

/** The values that the schema ignores: they are not in its output, and nonsense in their place gives the same. */
export function ignoredValues(schema: Schema, input: SchemaInput, output: unknown): Leaf[] {
  const leaves = leavesOf(input.result, { value: output })
  let outputValues: Set<unknown> | undefined
  const isInOutput = ({ part, text, inOutput }: Leaf): boolean => {
    if (inOutput !== undefined && isAlike(inOutput.value, part.input)) return true
    const inOtherCases = [text.trim().toLowerCase(), text.trim().toUpperCase()]
    const meanings = [...readings(text), ...inOtherCases].filter((each) => each !== undefined)
    if (inOutput !== undefined) return meanings.some((meaning) => isAlike(inOutput.value, meaning))
    return meanings.some((meaning) => (outputValues ??= valuesIn(output)).has(meaning))
  }
  const absent = leaves.filter((leaf) => leaf.text.trim() !== '' && !isInOutput(leaf))
  if (absent.length === 0) return []
  // Most of these were only transformed. The schema refuses nonsense for those, so one call rules them all out.
  const { issues } = probe(schema, input, absent, nonsense)
  const checked = new Set(issues.map(({ path }) => input.partsAlong(path).at(-1)))
  const suspects = absent.filter(({ part }) => !checked.has(part)).slice(0, MAX_VALUES_RETRIED / leaves.length)
  return suspects.filter((leaf) => {
    const other = probe(schema, input, [leaf], nonsense)
    if (other.issues.length > 0) return false
    if (leaf.inOutput === undefined) return isAlike(output, other.value)
    const { inOutput } = leavesOf(input.result, { value: other.value })[leaves.indexOf(leaf)]!
    return isAlike(leaf.inOutput.value, inOutput?.value)
  })
}

/** The values that may have made a transform throw: those without which it does not throw the same error. */
export function culpritsOf(schema: Schema, input: SchemaInput, thrown: string): Leaf[] {
  const leaves = leavesOf(input.result)
  const needed = leaves
    .slice(0, MAX_VALUES_RETRIED / leaves.length)
    .filter((leaf) => probe(schema, input, [leaf], () => undefined).thrown !== thrown)
  // Some libraries run no transform while any value is missing, so narrow it down by changing each value instead.
  const decisive = needed.filter((leaf) => {
    const other = probe(schema, input, [leaf], scrambled)
    return other.thrown === undefined ? other.issues.length === 0 : other.thrown !== thrown
  })
  return decisive.length > 0 ? decisive : needed
}
