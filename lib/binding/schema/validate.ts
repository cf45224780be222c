/** Has a schema validate the input that the binder has gathered, and words its issues by key. */
import type { Schema } from '../../descriptors/schemas.js'
import { isMasked, type CodecMessage, safeMessage, scrambled } from '../messages.js'
import { type Binder, entriesAt, type Failed, failure, errorsOf, isFailed, type Leaf } from '../results.js'
import { leavesOf, invalidText, invalidBecause, type Result, type Target, type Provenance } from '../results.js'
import { warnOfIgnored } from '../review.js'
import { joinKey, nameOfField } from '../../properties/names.js'
import { accepts } from '../shape.js'
import { callSchema, IS_ASYNC, type Issue, type Path, type SchemaAnswer } from './call-schema.js'
import { SchemaInput } from './schema-input.js'
import { culpritsOf, ignoredValues, probe } from './probes.js'

const MAX_NAMED_CULPRITS = 10

interface FinalAnswer extends SchemaAnswer {
  /** After a success, the values that had no effect. */
  readonly ignored?: readonly Leaf[]
  /** After a transform has thrown, the values that may have caused it. */
  readonly culprits?: readonly Leaf[]
}

const partsOf = (leaves: readonly Leaf[]): Result[] => leaves.map(({ part }) => part)

/** A null for a field of no known type, which the schema has coerced: `z.coerce.date()` makes 1970 of it. */
const isCoercedNull = ({ part, inOutput }: Leaf): boolean =>
  part.input === null && inOutput?.value !== null && !accepts(part.target!.codec, null)

/** A number or boolean from a file. A transform that was written for variables may throw on it, and accept its text. */
const isTypedByFile = ({ part, entry, text }: Leaf): boolean => part.input === entry.typed && part.input !== text

/** For each issue, the unset keys that were left out below its path, or else the innermost part that can change. */
function partsToChange(input: SchemaInput, issues: readonly Issue[]): Result[] {
  const chains = new Map(issues.map(({ path }) => input.partsAlong(path)).map((chain) => [chain.at(-1)!, chain]))
  return [...chains].flatMap(([part, chain]) => {
    const leftOut = input.leftOut(part)
    return leftOut.length > 0 ? leftOut : (chain.findLast((each) => input.canChange(each)) ?? [])
  })
}

/**
 * Calls the schema, and again with another reading of each value that it refuses or ignores, until none is left to
 * try. If a retry for an ignored value fails, the last success stands.
 */
function retryWithOtherInputs(schema: Schema, input: SchemaInput): FinalAnswer {
  let lastSuccess: FinalAnswer | undefined
  for (;;) {
    const answer = callSchema(schema, input.build())
    const { value, issues, thrown } = answer
    if (thrown !== undefined) {
      if (input.change(input.leftOut())) continue
      const culprits = culpritsOf(schema, input, thrown)
      const suspects = culprits.length > 0 ? culprits : leavesOf(input.result)
      if (input.change(partsOf(suspects.filter(isTypedByFile)))) continue
      return lastSuccess ?? { ...answer, culprits }
    }
    if (issues.length > 0) {
      if (input.change(partsToChange(input, issues))) continue
      return lastSuccess ?? answer
    }
    if (input.change(partsOf(leavesOf(input.result, { value }).filter(isCoercedNull)))) continue
    const ignored = input.mayReplace ? ignoredValues(schema, input, value) : []
    lastSuccess = { ...answer, ignored }
    if (!input.change(partsOf(ignored))) return lastSuccess
  }
}

/** The failure for a schema's issue about a part. `rest` is what remains of the issue's path below that part. */
function failureFor({ lookup }: Binder, { target, written, parts }: Provenance, rest: Path, own: CodecMessage): Failed {
  if (own.message === IS_ASYNC) return invalidBecause({ ...target, place: [] }, () => `cannot be bound: ${IS_ASYNC}`)
  if (written?.text.trim() === '') return invalidBecause(target, () => 'is empty, and its schema needs a value')
  if (written !== undefined) return invalidText(lookup, target, written, own)
  const said = (): string =>
    safeMessage(lookup, entriesAt(target.place), own) ?? 'its message is left out, as it may quote a secret'
  const key = rest.reduce(
    (path, name) => (target.isFlat && !path ? name : joinKey(path, nameOfField(name))),
    target.key,
  )
  if (rest.length === 0 || parts === undefined)
    return invalidBecause({ ...target, key }, () => `cannot be used: ${said()}`)
  return failure(key, () => ({ expected: `given a value (${said()})` }), true)
}

/** The binder's own failures, except for the unset keys that the schema fills. */
function binderFailures(part: Result | undefined, isFilled: (part: Result) => boolean): Failed[] {
  if (!isFailed(part) || isFilled(part)) return []
  return part.parts?.flatMap(([, own]) => binderFailures(own, isFilled)) ?? [part]
}

/** A failure for each of the schema's issues, except those that repeat one of the binder's. */
function schemaFailures(
  schema: Schema,
  binder: Binder,
  input: SchemaInput,
  { issues, culprits = [] }: FinalAnswer,
  hasBinderFailed: boolean,
): Failed[] {
  let otherMessages: string | undefined
  const secrets = (): Leaf[] => leavesOf(input.result).filter(({ entry }) => isMasked(binder.lookup, entry))
  const otherIssues = (): readonly Issue[] => probe(schema, input, secrets(), scrambled).issues
  const forOtherInput = (): string =>
    (otherMessages ??= otherIssues()
      .map(({ message }) => message)
      .join(' '))
  const culpritKeys = culprits.slice(0, MAX_NAMED_CULPRITS).map(({ part }) => part.target?.key)
  const advice = culpritKeys.length > 1 ? `. Check ${culpritKeys.join(', ')}` : ''
  return issues.flatMap(({ message, path }) => {
    const chain = culprits.length === 1 ? partsOf(culprits) : input.partsAlong(path)
    const [part, rest] = [chain.at(-1)!, path.slice(chain.length - 1)]
    // A part that the binder refused is absent from the input, so an issue about it or its groups adds nothing.
    const isRepeat = hasBinderFailed && isFailed(part) && message !== IS_ASYNC && (rest.length === 0 || !part.parts)
    if (isRepeat || part.target === undefined) return []
    return failureFor(binder, { ...part, target: part.target }, rest, { message: message + advice, forOtherInput })
  })
}

/** Gives the schema's output, or else its issues together with the binder's own errors, one for each key. */
export function validate(schema: Schema, binder: Binder, target: Target, result: Result, mayReplace: boolean): Result {
  // JSON Schema cannot say that the whole is optional.
  const unset = target.place.length === 0 ? callSchema(schema, undefined) : undefined
  if (unset?.issues.length === 0) return { target, input: undefined, output: unset.value, isAssembled: false }
  if (isFailed(result) && result.parts === undefined) return result
  const input = new SchemaInput(binder, result, mayReplace)
  const answer = retryWithOtherInputs(schema, input)
  const isAccepted = answer.issues.length === 0
  const failures = binderFailures(result, (part) => (isAccepted ? part.isUnset === true : input.isLeftOut(part)))
  if (!isAccepted || failures.length > 0) {
    const errors = errorsOf([...failures, ...schemaFailures(schema, binder, input, answer, failures.length > 0)])
    const firstByKey = new Map(errors.toReversed().map((error) => [error.key, error]))
    return { errors: errors.filter((error) => firstByKey.get(error.key) === error) }
  }
  const cause = 'its schema drops this value or puts a fallback in its place'
  for (const leaf of answer.ignored ?? []) warnOfIgnored(binder, leaf, cause)
  const { parts, written, memberResults, isTagged } = result
  return {
    target,
    parts,
    written,
    memberResults,
    isTagged,
    input: result.input,
    output: answer.value,
    isAssembled: false,
  }
}
