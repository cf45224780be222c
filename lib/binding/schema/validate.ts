import type { Schema } from '../../descriptors/schemas.js'
import { isMasked, type Remark, safeMessage, scrambled } from '../messages.js'
import { type Binder, entriesAt, type Failed, failure, faultsOf, isFailed, type Leaf } from '../outcome.js'
import { leavesOf, refused, rejected, type Settled, type Target, type Trace } from '../outcome.js'
import { warnOfIdle } from '../review.js'
import { joinKey, nameOfField } from '../../properties/names.js'
import { accepts } from '../shape.js'
import { attempt, IS_ASYNC, type Path, type Verdict } from './attempt.js'
import { Offer } from './offer.js'
import { culpritsOf, idleLeaves, probe } from './probes.js'

const MAX_NAMED_CULPRITS = 10

interface Agreement extends Verdict {
  readonly idle?: readonly Leaf[]
  readonly culprits?: readonly Leaf[]
}

/** A null where the JSON Schema says nothing, which has to stay null, as a coercing schema would make 1970 of it. */
const isBentNull = ({ part, result }: Leaf): boolean =>
  part.input === null && result?.value !== null && !accepts(part.target!.codec, null)

/** Validates, and offers something else for each part that is refused or has no effect, until nothing is left. */
function negotiate(schema: Schema, offer: Offer): Agreement {
  let agreed: Agreement | undefined
  for (;;) {
    const verdict = attempt(schema, offer.input())
    const { value, complaints, thrown } = verdict
    if (thrown !== undefined) {
      if (offer.change(offer.leftOut())) continue
      const culprits = culpritsOf(schema, offer, thrown)
      // A transform that was written for variables may well throw on a number.
      const suspects = culprits.length > 0 ? culprits : leavesOf(offer.outcome)
      const typed = suspects.filter(({ part, entry, text }) => part.input === entry.typed && part.input !== text)
      if (offer.change(typed.map(({ part }) => part))) continue
      return agreed ?? { ...verdict, culprits }
    }
    if (complaints.length > 0) {
      const trails = new Map(complaints.map(({ path }) => offer.trail(path)).map((trail) => [trail.at(-1)!, trail]))
      const parts = [...trails].flatMap(([part, trail]) => {
        const leftOut = offer.leftOut(part)
        return leftOut.length > 0 ? leftOut : (trail.findLast((each) => offer.canChange(each)) ?? [])
      })
      if (!offer.change(parts)) return agreed ?? verdict
    } else if (
      !offer.change(
        leavesOf(offer.outcome, { value })
          .filter(isBentNull)
          .map(({ part }) => part),
      )
    ) {
      const idle = offer.mayReplace ? idleLeaves(schema, offer, value) : []
      agreed = { ...verdict, idle }
      if (!offer.change(idle.map(({ part }) => part))) return agreed
    }
  }
}

function faultOf({ lookup }: Binder, { target, written, parts }: Trace, rest: Path, remark: Remark): Failed {
  if (remark.message === IS_ASYNC) return rejected({ ...target, place: [] }, () => `cannot be bound: ${IS_ASYNC}`)
  if (written?.text.trim() === '') return rejected(target, () => 'is empty, and its schema needs a value')
  if (written !== undefined) return refused(lookup, target, written, remark)
  const said = (): string =>
    safeMessage(lookup, entriesAt(target.place), remark) ?? 'its message is left out, as it may quote a secret'
  const key = rest.reduce(
    (path, name) => (target.isFlat && !path ? name : joinKey(path, nameOfField(name))),
    target.key,
  )
  if (rest.length === 0 || parts === undefined) return rejected({ ...target, key }, () => `cannot be used: ${said()}`)
  return failure(key, () => ({ expected: `given a value (${said()})` }), true)
}

/** The binder's faults, but for the unset keys that the schema fills. */
function ownFaults(part: Settled | undefined, isFilled: (part: Settled) => boolean): Failed[] {
  if (!isFailed(part) || isFilled(part)) return []
  return part.parts?.flatMap(([, own]) => ownFaults(own, isFilled)) ?? [part]
}

/** Gives a schema the input that the binder gathered, and reports its complaints by key, beside the binder's own. */
export function validate(
  schema: Schema,
  binder: Binder,
  target: Target,
  outcome: Settled,
  mayReplace: boolean,
): Settled {
  // JSON Schema cannot say that the whole is optional.
  const unset = target.place.length === 0 ? attempt(schema, undefined) : undefined
  if (unset?.complaints.length === 0) return { target, input: undefined, output: unset.value, isAssembled: false }
  if (isFailed(outcome) && outcome.parts === undefined) return outcome
  const offer = new Offer(binder, outcome, mayReplace)
  const { value, complaints, idle = [], culprits = [] } = negotiate(schema, offer)
  const own = ownFaults(outcome, (part) => (complaints.length === 0 ? part.isUnset === true : offer.isLeftOut(part)))
  if (own.length === 0 && complaints.length === 0) {
    for (const leaf of idle) warnOfIdle(binder, leaf, 'its schema drops this value or puts a fallback in its place')
    const { parts, written, rivals, isTagged, input } = outcome
    return { target, parts, written, rivals, isTagged, input, output: value, isAssembled: false }
  }

  let otherMessages: string | undefined
  const forOtherInput = (): string => {
    const secrets = (): Leaf[] => leavesOf(outcome).filter(({ entry }) => isMasked(binder.lookup, entry))
    return (otherMessages ??= probe(schema, offer, secrets(), scrambled)
      .complaints.map(({ message }) => message)
      .join(' '))
  }
  const given = culprits.slice(0, MAX_NAMED_CULPRITS).map(({ part }) => part.target?.key)
  const found = complaints.flatMap(({ message, path }) => {
    const trail = culprits.length === 1 ? [culprits[0]!.part] : offer.trail(path)
    const [part, rest] = [trail.at(-1)!, path.slice(trail.length - 1)]
    // A part that the binder refused is absent from the input, so what the schema says of it or its groups is moot.
    const isMoot = isFailed(part) && own.length > 0 && message !== IS_ASYNC && (rest.length === 0 || !part.parts)
    if (isMoot || part.target === undefined) return []
    const remark = { message: given.length > 1 ? `${message}. Check ${given.join(', ')}` : message, forOtherInput }
    return faultOf(binder, { ...part, target: part.target }, rest, remark)
  })
  const faults = faultsOf([...own, ...found])
  const firstByKey = new Map([...faults].reverse().map((fault) => [fault.key, fault]))
  return { faults: faults.filter((fault) => firstByKey.get(fault.key) === fault) }
}
