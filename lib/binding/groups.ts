/** Binds objects and intersections, field by field. */
import { joinKey, nameOfField, parseKey, plainSegment } from '../properties/names.js'
import { type AnyCodec, type Field, fieldsOf, shapeOf } from './shape.js'
import { descend, type Entry } from '../properties/source.js'
import { isPlainObject } from '../properties/source-factories.js'
import { type Binder, decode, entriesAt, faultsOf, gather, isBound, type Outcome, type Part } from './outcome.js'
import { refused, setField, type Settled, type Target } from './outcome.js'

export function fieldTarget({ key, place, isFlat }: Target, { name, codec }: Field): Target {
  const segments = name.includes('.') ? parseKey(name) : [plainSegment(name)]
  return { codec, key: isFlat ? name : joinKey(key, nameOfField(name)), place: segments.reduce(descend, place) }
}

/** A group's place holds none of its keys. Empty text is an empty group; a variable is taken for a namesake. */
export function bindValueAsGroup(binder: Binder, target: Target, ifEmpty: (entry: Entry) => Outcome): Outcome {
  const { lookup } = binder
  const entry = target.place.find(({ source, entry }) => entry !== undefined && !source.traits.variables)?.entry
  if (entry === undefined) return undefined
  lookup.usage.note(target.key, [entry])
  if (entry.text.trim() === '') return ifEmpty(entry)
  if (binder.holdsSecret(target)) lookup.markSecret(entry)
  return refused(lookup, target, { entry, text: entry.text })
}

/** Makes an object of the fields that were `found`, and of what can stand for the others. */
export function completeObject(
  binder: Binder,
  target: Target,
  fields: readonly Field[],
  found: readonly Outcome[] = [],
): Settled {
  const parts = fields.map((field, index): Part => {
    const own = fieldTarget(target, field)
    // With nothing to bind from, this makes the key known.
    binder.bind({ ...own, place: [] })
    return [field.name, found[index] ?? (field.optional ? undefined : binder.bindUnset(own))]
  })
  return gather(binder, target, parts)
}

export function bindObject(binder: Binder, target: Target, fields: readonly Field[]): Outcome {
  const found = fields.map((field) => binder.bind(fieldTarget(target, field)))
  if (found.some(Boolean)) return completeObject(binder, target, fields, found)
  return bindValueAsGroup(binder, target, ({ typed }) => {
    // A group that is written as {} is there, if it can do without its keys.
    const empty = isPlainObject(typed) ? completeObject(binder, target, fields) : undefined
    return isBound(empty) ? empty : undefined
  })
}

function merge(first: unknown, second: unknown): unknown {
  if (!isPlainObject(first) || !isPlainObject(second)) return second ?? first
  const merged = { ...first }
  for (const [name, value] of Object.entries(second)) {
    setField(merged, name, Object.hasOwn(first, name) ? merge(first[name], value) : value)
  }
  return merged
}

/** As `completeObject`, for the members of an intersection. */
export function completeIntersection(
  binder: Binder,
  target: Target,
  members: readonly AnyCodec[],
  found: readonly Outcome[] = [],
): Settled {
  // A record of the rest may well be empty.
  const complete = (member: Target): Settled =>
    shapeOf(member.codec).kind === 'map' && members.length > 1 ? gather(binder, member, []) : binder.bindUnset(member)
  const outcomes = members.map((codec, index) => found[index] ?? complete({ ...target, codec }))
  const isOfGroups = outcomes.every((outcome) => outcome.parts !== undefined || !isBound(outcome))
  const trace = { target, parts: isOfGroups ? outcomes.flatMap(({ parts }) => parts ?? []) : undefined }
  const input = outcomes.map((outcome) => outcome.input).reduce(merge)
  // Members may share a field, which is then at fault only once.
  const faults = new Map(faultsOf(outcomes).map((fault) => [fault.key, fault]))
  if (faults.size > 0) return { ...trace, input, faults: [...faults.values()] }
  const parts = outcomes.filter(isBound)
  const assembled = parts.some((part) => part.isAssembled) ? parts.map((part) => part.output).reduce(merge) : undefined
  return decode(binder, trace, input, assembled)
}

export function bindIntersection(binder: Binder, target: Target, members: readonly AnyCodec[]): Outcome {
  const ofFields = fieldsOf(target.codec).flatMap((field) => entriesAt(fieldTarget(target, field).place))
  const taken = new Set([...(target.taken ?? []), ...ofFields])
  const found = members.map((codec) => binder.bind({ ...target, codec, taken }))
  return found.some(Boolean) ? completeIntersection(binder, target, members, found) : undefined
}
