/** Binds lists and maps. */
import * as E from 'fp-ts/lib/Either.js'
import { parseNumber } from './conversions.js'
import { isIndex } from '../properties/names.js'
import { accepts, alternativesOf, type AnyCodec, fieldsOf, type ListShape, type MapShape, shapeOf } from './shape.js'
import { Branch, type Place, placeOf, Source, TOO_DEEP } from '../properties/source.js'
import { flattenTree } from '../properties/source-factories.js'
import { bindValueAsGroup, fieldTarget } from './groups.js'
import { membersOf, type Reach } from './map-keys.js'
import { type Binder, bindRequired, entriesAt, joinParts, type ResultIfSet, type Part } from './results.js'
import { invalidBecause, type Result, type Target, textOf, type Written } from './results.js'
import { jsonList, splitList, takesNull } from './readings.js'

const itemsOf = (branch: Branch): Branch[] =>
  [...(branch.children?.values() ?? [])].filter(({ label }) => isIndex(label))

function bindItems(binder: Binder, target: Target, shape: ListShape, items: readonly Branch[]): Result {
  const parts = Array.from({ length: Math.max(items.length, shape.leastItems) }, (_, index): Part => {
    const codec = shape.item(index)
    const item = { codec: codec ?? target.codec, key: `${target.key}[${index}]`, place: items.slice(index, index + 1) }
    const result = codec ? bindRequired(binder, item) : invalidBecause(item, (list) => `is one too many for ${list}`)
    return [String(index), result]
  })
  return joinParts(binder, target, parts, 'list')
}

/** The items of a list in one text, which is JSON or has commas. Throws if the JSON is nested too deep. */
function itemsIn({ lookup }: Binder, { key }: Target, { source }: Branch, { entry, text }: Written): Branch[] {
  const { origin, partOf = entry } = entry
  const list = jsonList(text)
  if (list === undefined) {
    return splitList(text).map((item) =>
      Object.assign(new Branch(source, '', true), {
        entry: { key: entry.key, origin, text: item, literal: true, partOf },
      }),
    )
  }
  const parts = flattenTree(key, list, origin, (key, typed) => {
    return { key, origin, text: typeof typed === 'object' ? '' : String(typed), typed, literal: true, partOf }
  })
  for (const part of list.length > 0 ? parts : [])
    lookup.usage.passedOver.set(part, `${part.key} (${origin}) has no effect. Check its name.`)
  return placeOf([new Source(origin, parts).root], key).flatMap(itemsOf)
}

/** Binds the list that one source holds, as one text or as numbered keys. */
function bindListIn(binder: Binder, list: Target, shape: ListShape, holder: Branch): Result {
  const { lookup } = binder
  const target = { ...list, place: [holder] }
  const { entry } = holder
  if (entry !== undefined) {
    lookup.usage.note(target.key, [entry])
    const text = textOf(lookup, target, entry)
    if (binder.holdsSecret(target)) lookup.markSecret(entry)
    if (typeof text !== 'string') return text
    if (/^\s*\[[^\]]*[,'][^\]]*\]\s*$/.test(text) && jsonList(text) === undefined) {
      const remedy = 'Put each item in double quotes, or leave the brackets out.'
      lookup.usage.warn(`${target.key} (${entry.origin}) is not JSON, so its brackets are part of its items. ${remedy}`)
    }
    const items = E.tryCatch(
      () => lookup.itemsOf(entry, target.key, () => itemsIn(binder, target, holder, { entry, text })),
      () => `cannot be read: its ${TOO_DEEP.slice(0, -1)}`,
    )
    return E.isLeft(items) ? invalidBecause(target, () => items.left) : bindItems(binder, target, shape, items.right)
  }
  const items = itemsOf(holder)
    .filter(({ entry, label }) => !entry?.setsNothing || takesNull(shape.item(Number(label)) ?? list.codec))
    .sort((a, b) => Number(a.label) - Number(b.label))
  const gap = items.findIndex(({ label }, index) => label !== String(index))
  if (gap === -1) return bindItems(binder, target, shape, items)
  lookup.usage.note(target.key, holder.entries())
  const reason = `has no item [${gap}], though it has later ones. Number the items from 0, all in one source`
  return invalidBecause({ ...target, place: items.slice(gap) }, () => reason)
}

/** A list comes whole from the strongest source that has any of it. */
export function bindList(binder: Binder, target: Target, shape: ListShape): ResultIfSet {
  // An item from a text with commas is not split again, or a recursive codec would never end.
  const [winner, ...replaced] = target.place.filter((branch) =>
    branch.entry === undefined
      ? itemsOf(branch).length > 0
      : branch.entry.partOf === undefined || 'typed' in branch.entry,
  )
  if (winner === undefined) return undefined
  const result = bindListIn(binder, target, shape, winner)
  for (const holder of replaced) {
    binder.lookup.usage.note(target.key, holder.entries())
    // Views show the overridden lists too, so the secrets in those must be marked.
    if (binder.holdsSecret(target)) bindListIn(binder, target, shape, holder)
  }
  return result
}

/** How far the name of a map's member reaches, given the codec of its values. */
function reachOf(value: AnyCodec): Reach {
  const kinds = alternativesOf(value).map((member) => shapeOf(member).kind)
  if (kinds.every((kind) => kind === 'opaque')) return accepts(value, {}) ? 'segment' : 'value'
  if (!kinds.every((kind) => kind === 'scalar' || kind === 'list')) return 'segment'
  return kinds.includes('list') ? 'list' : 'value'
}

/** If a codec has only named fields, a test of whether a place sets one of them. */
function fieldTestOf(codec: AnyCodec): ((place: Place) => boolean) | undefined {
  const hasOnlyFields = (part: AnyCodec): boolean => {
    const shape = shapeOf(part)
    return 'members' in shape ? shape.members.every(hasOnlyFields) : shape.kind === 'object'
  }
  const fields = hasOnlyFields(codec) ? fieldsOf(codec) : undefined
  return fields && ((place) => fields.some((field) => fieldTarget({ codec, key: '', place }, field).place.length > 0))
}

export function bindMap(binder: Binder, target: Target, { names, value }: MapShape): ResultIfSet {
  const hasSecretValues = (key: string): boolean => binder.holdsSecret({ codec: value, key, place: [] })
  const layout = { reach: reachOf(value), setsField: fieldTestOf(value), hasSecretValues }
  const members = membersOf(target.key, target.place, layout)
  const { taken } = target
  let hasNumbers = false
  const parts = members.flatMap(({ name, key, place }): Part[] => {
    if (taken !== undefined && entriesAt(place).every((entry) => taken.has(entry))) return []
    const result = binder.bind({ codec: value, key, place })
    if (result === undefined) return []
    if (names === undefined || accepts(names, name)) return [[name, result]]
    const number = parseNumber(name)
    // io-ts would drop such a member in silence.
    if (String(number) !== name || !accepts(names, number))
      return [[name, invalidBecause({ codec: names, key, place }, (expected) => `has a name that is not ${expected}`)]]
    hasNumbers = true
    return [[name, result]]
  })
  if (members.length === 0) return bindValueAsGroup(binder, target, () => joinParts(binder, target, []))
  return joinParts(binder, target, parts, hasNumbers ? 'assembled' : 'object')
}
