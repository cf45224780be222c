/** Finds out what a schema does with each value, by giving it others in their place. */
import type { Schema } from '../../descriptors/schemas.js'
import { scrambled } from '../messages.js'
import { type Leaf, leavesOf } from '../outcome.js'
import { readings } from '../readings.js'
import { valuesIn } from '../review.js'
import { isAlike, MAX_VALUES_RETRIED } from '../trees.js'
import { attempt, type Verdict } from './attempt.js'
import type { Offer } from './offer.js'

export const probe = (
  schema: Schema,
  offer: Offer,
  leaves: readonly Leaf[],
  swap: (input: unknown) => unknown,
): Verdict => attempt(schema, offer.input(new Map(leaves.map(({ part }) => [part, swap(part.input)]))))

/** No check takes it, and nothing can be coerced from it. */
const nonsense = (): unknown => Object.create(null)

/** The values that left no trace: the schema gives the same for nonsense, and that is not what they say. */
export function idleLeaves(schema: Schema, offer: Offer, value: unknown): Leaf[] {
  const leaves = leavesOf(offer.outcome, { value })
  let everything: Set<unknown> | undefined
  const isInOutput = ({ part, text, result }: Leaf): boolean => {
    if (result !== undefined && isAlike(result.value, part.input)) return true
    const meanings = [...readings(text), text.trim().toLowerCase(), text.trim().toUpperCase()].filter(
      (each) => each !== undefined,
    )
    if (result !== undefined) return meanings.some((meaning) => isAlike(result.value, meaning))
    return meanings.some((meaning) => (everything ??= valuesIn(value)).has(meaning))
  }
  const changed = leaves.filter((leaf) => leaf.text.trim() !== '' && !isInOutput(leaf))
  if (changed.length === 0) return []
  // Most are merely transformed, and one call shows that of all of them.
  const checked = new Set(
    probe(schema, offer, changed, nonsense).complaints.map(({ path }) => offer.trail(path).at(-1)),
  )
  const suspects = changed.filter(({ part }) => !checked.has(part)).slice(0, MAX_VALUES_RETRIED / leaves.length)
  return suspects.filter((leaf) => {
    const other = probe(schema, offer, [leaf], nonsense)
    if (other.complaints.length > 0) return false
    const { result } = leavesOf(offer.outcome, other as Leaf['result'])[leaves.indexOf(leaf)]!
    return leaf.result === undefined ? isAlike(value, other.value) : isAlike(leaf.result.value, result?.value)
  })
}

/** The values that a thrown error may be about. Where it is certain there is one, and none if no one value causes it. */
export function culpritsOf(schema: Schema, offer: Offer, thrown: string): Leaf[] {
  const leaves = leavesOf(offer.outcome)
  const needed = leaves
    .slice(0, MAX_VALUES_RETRIED / leaves.length)
    .filter((leaf) => probe(schema, offer, [leaf], () => undefined).thrown !== thrown)
  // Some libraries run no transform unless all values are there, so the rest are told apart by another value.
  const telling = needed.filter((leaf) => {
    const other = probe(schema, offer, [leaf], scrambled)
    return other.thrown === undefined ? other.complaints.length === 0 : other.thrown !== thrown
  })
  return telling.length > 0 ? telling : needed
}
