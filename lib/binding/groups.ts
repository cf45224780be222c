/** Binds objects and intersections, field by field. */
import { joinKey, nameOfField, parseKey, plainSegment } from '../properties/names.js'
import { type AnyCodec, type Field, fieldsOf, shapeOf } from './shape.js'
import { descend, type Entry } from '../properties/source.js'
import { isPlainObject } from '../properties/source-factories.js'
import { type Binder, decode, entriesAt, errorsOf, joinParts, isBound, type ResultIfSet, type Part } from './results.js'
import { invalidText, setField, type Result, type Target } from './results.js'

/** The target for one field of a group. */
export function fieldTarget({ key, place, isFlat }: Target, { name, codec }: Field): Target {
  const segments = name.includes('.') ? parseKey(name) : [plainSegment(name)]
  return { codec, key: isFlat ? name : joinKey(key, nameOfField(name)), place: segments.reduce(descend, place) }
}

/**
 * For a group that has none of its keys set, but may have a text of its own. Empty text goes to `ifEmpty`, and other
 * text is an error. A variable is ignored, as it may be another program's.
 */
export function bindValueAsGroup(binder: Binder, target: Target, ifEmpty: (entry: Entry) => ResultIfSet): ResultIfSet {
  const { lookup } = binder
  const entry = target.place.find(({ source, entry }) => entry !== undefined && !source.traits.variables)?.entry
  if (entry === undefined) return undefined
  lookup.usage.note(target.key, [entry])
  if (entry.text.trim() === '') return ifEmpty(entry)
  if (binder.holdsSecret(target)) lookup.markSecret(entry)
  return invalidText(lookup, target, { entry, text: entry.text })
}

/** Makes an object of the fields that were `found`. The required ones among the rest are bound as unset. */
export function completeObject(
  binder: Binder,
  target: Target,
  fields: readonly Field[],
  found: readonly ResultIfSet[] = [],
): Result {
  const parts = fields.map((field, index): Part => {
    const own = fieldTarget(target, field)
    // Binding from no source only records the key, for suggestions.
    binder.bind({ ...own, place: [] })
    return [field.name, found[index] ?? (field.optional ? undefined : binder.bindUnset(own))]
  })
  return joinParts(binder, target, parts)
}

export function bindObject(binder: Binder, target: Target, fields: readonly Field[]): ResultIfSet {
  const found = fields.map((field) => binder.bind(fieldTarget(target, field)))
  if (found.some(Boolean)) return completeObject(binder, target, fields, found)
  return bindValueAsGroup(binder, target, ({ typed }) => {
    // A group that is written as {} counts as set, if all its fields are optional.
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
  found: readonly ResultIfSet[] = [],
): Result {
  // A record that takes the remaining keys may be empty.
  const complete = (member: Target): Result =>
    shapeOf(member.codec).kind === 'map' && members.length > 1
      ? joinParts(binder, member, [])
      : binder.bindUnset(member)
  const results = members.map((codec, index) => found[index] ?? complete({ ...target, codec }))
  const isOfGroups = results.every((result) => result.parts !== undefined || !isBound(result))
  const provenance = { target, parts: isOfGroups ? results.flatMap(({ parts }) => parts ?? []) : undefined }
  const input = results.map((result) => result.input).reduce(merge)
  // Members may share a field, whose error is then reported once.
  const errors = new Map(errorsOf(results).map((error) => [error.key, error]))
  if (errors.size > 0) return { ...provenance, input, errors: [...errors.values()] }
  const parts = results.filter(isBound)
  const assembled = parts.some((part) => part.isAssembled) ? parts.map((part) => part.output).reduce(merge) : undefined
  return decode(binder, provenance, input, assembled)
}

export function bindIntersection(binder: Binder, target: Target, members: readonly AnyCodec[]): ResultIfSet {
  const ofFields = fieldsOf(target.codec).flatMap((field) => entriesAt(fieldTarget(target, field).place))
  const taken = new Set([...(target.taken ?? []), ...ofFields])
  const found = members.map((codec) => binder.bind({ ...target, codec, taken }))
  return found.some(Boolean) ? completeIntersection(binder, target, members, found) : undefined
}
