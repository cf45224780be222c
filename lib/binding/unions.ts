import {
  alternativesOf,
  type AnyCodec,
  expectationOfAny,
  type Field,
  fieldsOf,
  isChoiceOfLiterals,
  isLeaf,
  isSchemaPart,
  shapeOf,
} from './shape.js'
import { isPlainObject } from '../properties/source-factories.js'
import { fieldTarget } from './groups.js'
import { type Binder, bindRequired, decode, type Failed, faultsOf, isBound, isFailed, leavesOf } from './outcome.js'
import type { Bound, Outcome, Part, Settled, Target } from './outcome.js'
import { isExact } from './readings.js'

const tagsOf = (member: AnyCodec): Field[] =>
  fieldsOf(member).filter(({ codec, optional }) => !optional && isChoiceOfLiterals(codec))

/** For each member, the field of literals that all of them have, such as `kind`. Empty if there is none. */
function sharedTag(members: readonly AnyCodec[]): Field[] {
  const tags = members.map(tagsOf)
  const named = (name: string): Field[] => tags.flatMap((own) => own.find((tag) => tag.name === name) ?? [])
  return tags[0]?.map(({ name }) => named(name)).find((found) => found.length === members.length) ?? []
}

/** A refused value says more against a member than missing ones do. */
const distanceOf = ({ faults }: Failed): number => faults.reduce((sum, fault) => sum + (fault.isMissing ? 1 : 1000), 0)

/** The faults of the member that the tag names; or of the tag, if it names none; or of the member that came closest. */
function closestFailure(binder: Binder, target: Target, outcomes: readonly Outcome[]): Outcome {
  const tags = sharedTag(alternativesOf(target.codec))
  const tagOutcomes = tags.map((tag) => bindRequired(binder, fieldTarget(target, tag)))
  const [tagFault] = tagOutcomes.every(isFailed) ? faultsOf(tagOutcomes) : []
  const failures = outcomes.filter(isFailed)
  if (tagFault !== undefined && failures.some(({ faults }) => faults.some(({ key }) => key === tagFault.key))) {
    const expected = expectationOfAny(tags.map(({ codec }) => codec))
    return { faults: [{ ...tagFault, describe: () => ({ ...tagFault.describe(), expected }) }] }
  }
  const named = outcomes.filter((_, index) => isBound(tagOutcomes[index])).filter(isFailed)
  return (named.length > 0 ? named : failures).sort((a, b) => distanceOf(a) - distanceOf(b))[0]
}

/** Whether a member has the values as they were written, or for a schema's, reads a text in a way that loses nothing. */
function isAsWritten({ codec, place }: Target, member: Bound): boolean {
  const { input, written } = member
  const isOfType = (value: unknown, typed: unknown): boolean =>
    typed === undefined || (typeof value === typeof typed && Array.isArray(value) === Array.isArray(typed))
  const typed = place[0]?.entry?.typed
  if (typed === undefined && written !== undefined) return !isSchemaPart(codec) || isExact(input, written.text)
  return isOfType(input, typed) && leavesOf(member).every(({ part, entry }) => isOfType(part.input, entry.typed))
}

/** The first member that binds, unless a later one takes as much, and takes it as it was written. */
function best(target: Target, bound: readonly Bound[]): Bound | undefined {
  if (bound.length < 2) return bound[0]
  const least = target.place[0]?.entry === undefined ? leavesOf(bound[0]).length : 0
  return bound.find((member) => isAsWritten(target, member) && leavesOf(member).length >= least) ?? bound[0]
}

/** A schema chooses its own member, so it is shown the fields of all of them. */
function withFieldsOf(rivals: readonly Settled[], parts: readonly Part[]): Part[] {
  const isSet = ([, outcome]: Part): boolean => isBound(outcome) && !outcome.isUnset
  const others = rivals.flatMap((rival) => (Array.isArray(rival.input) ? [] : (rival.parts ?? [])))
  return [...new Map([...parts, ...others.filter(isSet).reverse(), ...parts.filter(isSet)])]
}

/**
 * Every member is tried, so that the keys of the others are known and their secrets
 * are secret.
 */
export function bindUnion(binder: Binder, target: Target, bind: (member: Target) => Outcome): Outcome {
  const members = alternativesOf(target.codec)
  const outcomes = members.map((codec) => bind({ ...target, codec }))
  // A single value in one source and keys in another compete, so only the form of the strongest counts.
  const entry = target.place[0]?.entry
  const isValue = entry !== undefined && !isPlainObject(entry.typed)
  const inForm = members.map((member, index) =>
    shapeOf(member).kind === 'list' || isLeaf(member) === isValue ? outcomes[index] : undefined,
  )
  const isOpaque = members.some((member) => shapeOf(member).kind === 'opaque')
  const candidates = inForm.some(Boolean) && !isOpaque ? inForm : outcomes
  const winner = best(target, inForm.filter(isBound)) ?? candidates.find(isBound)
  if (winner === undefined) return closestFailure(binder, target, candidates)
  const rivals = inForm.filter((each) => each !== undefined)
  const isTagged = rivals.length > 1 && sharedTag(members).length > 0
  const isOpenChoice = isSchemaPart(target.codec) && rivals.length > 1 && !isTagged && !Array.isArray(winner.input)
  const parts = winner.parts && isOpenChoice ? withFieldsOf(rivals, winner.parts) : winner.parts
  const trace = { ...winner, target, parts, rivals, isTagged }
  return decode(binder, trace, winner.input, winner.isAssembled ? winner.output : undefined)
}
