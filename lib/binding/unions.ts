/** Binds every member of a union, and chooses one. */
import {
  alternativesOf,
  expectationOfAny,
  fieldsOf,
  isChoiceOfLiterals,
  isLeaf,
  isSchemaPart,
  shapeOf,
} from './shape.js'
import type { AnyCodec, Field } from './shape.js'
import { isPlainObject } from '../properties/source-factories.js'
import { fieldTarget } from './groups.js'
import { type Binder, bindRequired, decode, type Failed, errorsOf, isBound, isFailed, leavesOf } from './results.js'
import type { Bound, ResultIfSet, Part, Result, Target } from './results.js'
import { isExact } from './readings.js'

const tagsOf = (member: AnyCodec): Field[] =>
  fieldsOf(member).filter(({ codec, optional }) => !optional && isChoiceOfLiterals(codec))

/** For each member, the field of literals that all of them have, such as `kind`. Empty if there is none. */
function sharedTag(members: readonly AnyCodec[]): Field[] {
  const tags = members.map(tagsOf)
  const named = (name: string): Field[] => tags.flatMap((own) => own.find((tag) => tag.name === name) ?? [])
  return tags[0]?.map(({ name }) => named(name)).find((found) => found.length === members.length) ?? []
}

/** How far a member is from binding. One refused value counts for more than any number of missing ones. */
const distanceOf = ({ errors }: Failed): number => errors.reduce((sum, error) => sum + (error.isMissing ? 1 : 1000), 0)

/** The errors of the member that the tag names, or of the tag if it names none, or else of the closest member. */
function closestFailure(binder: Binder, target: Target, results: readonly ResultIfSet[]): ResultIfSet {
  const tags = sharedTag(alternativesOf(target.codec))
  const tagResults = tags.map((tag) => bindRequired(binder, fieldTarget(target, tag)))
  const [tagError] = tagResults.every(isFailed) ? errorsOf(tagResults) : []
  const failures = results.filter(isFailed)
  if (tagError !== undefined && failures.some(({ errors }) => errors.some(({ key }) => key === tagError.key))) {
    const expected = expectationOfAny(tags.map(({ codec }) => codec))
    return { errors: [{ ...tagError, describe: () => ({ ...tagError.describe(), expected }) }] }
  }
  const named = results.filter((_, index) => isBound(tagResults[index])).filter(isFailed)
  return (named.length > 0 ? named : failures).sort((a, b) => distanceOf(a) - distanceOf(b))[0]
}

/** Whether a member keeps the types that a file gave its values. For untyped text, whether its reading is exact. */
function keepsTypes({ codec, place }: Target, member: Bound): boolean {
  const { input, written } = member
  const isOfType = (value: unknown, typed: unknown): boolean =>
    typed === undefined || (typeof value === typeof typed && Array.isArray(value) === Array.isArray(typed))
  const typed = place[0]?.entry?.typed
  if (typed === undefined && written !== undefined) return !isSchemaPart(codec) || isExact(input, written.text)
  return isOfType(input, typed) && leavesOf(member).every(({ part, entry }) => isOfType(part.input, entry.typed))
}

/** The first member that keeps the types and uses as many keys as the first one does. Failing that, the first. */
function bestMember(target: Target, bound: readonly Bound[]): Bound | undefined {
  if (bound.length < 2) return bound[0]
  const least = target.place[0]?.entry === undefined ? leavesOf(bound[0]).length : 0
  return bound.find((member) => keepsTypes(target, member) && leavesOf(member).length >= least) ?? bound[0]
}

/** A schema chooses its own member, so it is shown the fields of all of them. */
function withFieldsOf(memberResults: readonly Result[], parts: readonly Part[]): Part[] {
  const isSet = ([, result]: Part): boolean => isBound(result) && !result.isUnset
  const others = memberResults.flatMap((member) => (Array.isArray(member.input) ? [] : (member.parts ?? [])))
  return [...new Map([...parts, ...others.filter(isSet).reverse(), ...parts.filter(isSet)])]
}

/** Tries every member, so that the keys of the losers count as known and their secrets are masked too. */
export function bindUnion(binder: Binder, target: Target, bind: (member: Target) => ResultIfSet): ResultIfSet {
  const members = alternativesOf(target.codec)
  const results = members.map((codec) => bind({ ...target, codec }))
  // One source may have a single value and another a group. The members that fit the strongest one come first.
  const entry = target.place[0]?.entry
  const isValue = entry !== undefined && !isPlainObject(entry.typed)
  const fitting = members.map((member, index) =>
    shapeOf(member).kind === 'list' || isLeaf(member) === isValue ? results[index] : undefined,
  )
  const isOpaque = members.some((member) => shapeOf(member).kind === 'opaque')
  const candidates = fitting.some(Boolean) && !isOpaque ? fitting : results
  const winner = bestMember(target, fitting.filter(isBound)) ?? candidates.find(isBound)
  if (winner === undefined) return closestFailure(binder, target, candidates)
  const memberResults = fitting.filter((each) => each !== undefined)
  const isTagged = memberResults.length > 1 && sharedTag(members).length > 0
  const schemaChooses =
    isSchemaPart(target.codec) && memberResults.length > 1 && !isTagged && !Array.isArray(winner.input)
  const parts = winner.parts && schemaChooses ? withFieldsOf(memberResults, winner.parts) : winner.parts
  const provenance = { ...winner, target, parts, memberResults, isTagged }
  return decode(binder, provenance, winner.input, winner.isAssembled ? winner.output : undefined)
}
