import { parseNumber } from '../conversions.js'
import { isIndex } from '../names.js'
import { accepts, alternativesOf, type AnyCodec, fieldsOf, type ListShape, type MapShape, shapeOf } from '../shape.js'
import { Branch, type Entry, type Place } from '../source.js'
import { bindValueAsGroup, fieldTarget } from './groups.js'
import { membersOf, type Reach } from './map-keys.js'
import { type Binder, bindRequired, entriesAt, gather, type Outcome, type Part } from './outcome.js'
import { rejected, type Settled, type Target, textOf } from './outcome.js'
import { splitList } from './readings.js'

const itemsOf = (branch: Branch): Branch[] =>
  [...(branch.children?.values() ?? [])].filter(({ label }) => isIndex(label))

function bindItems(binder: Binder, target: Target, shape: ListShape, items: readonly Branch[]): Settled {
  const parts = Array.from({ length: Math.max(items.length, shape.leastItems) }, (_, index): Part => {
    const codec = shape.item(index)
    const item = { codec: codec ?? target.codec, key: `${target.key}[${index}]`, place: items.slice(index, index + 1) }
    return [String(index), codec ? bindRequired(binder, item) : rejected(item, (list) => `is one too many for ${list}`)]
  })
  return gather(binder, target, parts, 'list')
}

/** Binds the list that one source holds, as a text with commas or as numbered keys. */
function bindListIn(binder: Binder, list: Target, shape: ListShape, holder: Branch): Settled {
  const { lookup } = binder
  const target = { ...list, place: [holder] }
  const { entry } = holder
  if (entry !== undefined) {
    lookup.usage.note(target.key, [entry])
    const whole = textOf(lookup, target, entry)
    if (binder.holdsSecret(target)) lookup.markSecret(entry)
    if (typeof whole !== 'string') return whole
    const asBranch = (text: string): Branch => {
      const part: Entry = { key: entry.key, origin: entry.origin, text, literal: true, partOf: entry }
      return Object.assign(new Branch(holder.source, '', true), { entry: part })
    }
    return bindItems(binder, target, shape, splitList(whole).map(asBranch))
  }
  const items = itemsOf(holder).sort((a, b) => Number(a.label) - Number(b.label))
  const gap = items.findIndex(({ label }, index) => label !== String(index))
  if (gap === -1) return bindItems(binder, target, shape, items)
  lookup.usage.note(target.key, holder.entries())
  const reason = `has no item [${gap}], though it has later ones. Number the items from 0, all in one source`
  return rejected({ ...target, place: items.slice(gap) }, () => reason)
}

/** A list comes whole from the strongest source that has any of it. */
export function bindList(binder: Binder, target: Target, shape: ListShape): Outcome {
  // What was split at its commas is no list again, or a codec that holds itself would split it for ever.
  const [winner, ...replaced] = target.place.filter((branch) =>
    branch.entry === undefined ? itemsOf(branch).length > 0 : branch.entry.partOf === undefined,
  )
  if (winner === undefined) return undefined
  const outcome = bindListIn(binder, target, shape, winner)
  for (const holder of replaced) {
    binder.lookup.usage.note(target.key, holder.entries())
    // Views show replaced values, so their secrets must be found too.
    if (binder.holdsSecret(target)) bindListIn(binder, target, shape, holder)
  }
  return outcome
}

function reachOf(value: AnyCodec): Reach {
  const kinds = alternativesOf(value).map((member) => shapeOf(member).kind)
  if (kinds.every((kind) => kind === 'opaque')) return accepts(value, {}) ? 'segment' : 'value'
  if (!kinds.every((kind) => kind === 'scalar' || kind === 'list')) return 'segment'
  return kinds.includes('list') ? 'list' : 'value'
}

/** For a value that has nothing but fields, whether a place sets one of them. */
function recogniserOf(codec: AnyCodec): ((place: Place) => boolean) | undefined {
  const isClosed = (part: AnyCodec): boolean => {
    const shape = shapeOf(part)
    return 'members' in shape ? shape.members.every(isClosed) : shape.kind === 'object'
  }
  const fields = isClosed(codec) ? fieldsOf(codec) : undefined
  return fields && ((place) => fields.some((field) => fieldTarget({ codec, key: '', place }, field).place.length > 0))
}

export function bindMap(binder: Binder, target: Target, { names, value }: MapShape): Outcome {
  const hasSecretValues = (key: string): boolean => binder.holdsSecret({ codec: value, key, place: [] })
  const members = membersOf(target.key, target.place, {
    reach: reachOf(value),
    isValue: recogniserOf(value),
    hasSecretValues,
  })
  const { taken } = target
  let hasNumbers = false
  const parts = members.flatMap(({ name, key, place }): Part[] => {
    if (taken !== undefined && entriesAt(place).every((entry) => taken.has(entry))) return []
    const outcome = binder.bind({ codec: value, key, place })
    if (outcome === undefined) return []
    if (names === undefined || accepts(names, name)) return [[name, outcome]]
    const number = parseNumber(name)
    // io-ts would drop such a member in silence.
    if (String(number) !== name || !accepts(names, number))
      return [[name, rejected({ codec: names, key, place }, (expected) => `has a name that is not ${expected}`)]]
    hasNumbers = true
    return [[name, outcome]]
  })
  if (members.length === 0) return bindValueAsGroup(binder, target, () => gather(binder, target, []))
  return gather(binder, target, parts, hasNumbers ? 'assembled' : 'object')
}
