import { nameOfField, parseKey, plainSegment, uniform } from '../../properties/names.js'
import { alternativesOf, type AnyCodec, holdsSecret, jsonOf, shapeOf } from '../../binding/shape.js'

/** All that may be written under one key, from every codec that reads it. */
export class Slot {
  readonly fields = new Map<string, { readonly name: string; readonly slot: Slot }>()
  /** The codecs of single values. */
  readonly leaves = new Set<AnyCodec>()
  item: Slot | undefined
  member: Slot | undefined
  description: string | undefined
  default: unknown
  /** Its keys are all known, so that another is a typo. */
  isClosed = false
  /** Nothing is checked, as a codec holds itself here or does not say what it wants. */
  takesAnything = false

  /** The slot of a dotted key below this one. */
  at(key: string): Slot {
    return parseKey(key).reduce<Slot>(({ fields }, { label }) => {
      const spelling = uniform(plainSegment(label))
      if (!fields.has(spelling)) fields.set(spelling, { name: nameOfField(label), slot: new Slot() })
      return fields.get(spelling)!.slot
    }, this)
  }

  /** `isSecret` takes a key, in which `*` stands for the name of a map's member. */
  add(codec: AnyCodec, key: string, isSecret: (key: string) => boolean, outer: readonly AnyCodec[] = []): void {
    if (outer.includes(codec)) return void (this.takesAnything = true)
    const inner = (slot: Slot, part: AnyCodec, name?: string): void =>
      slot.add(part, name === undefined ? key : `${key}.${name}`, isSecret, [...outer, codec])
    const notes = [codec, ...alternativesOf(codec)].map(jsonOf)
    this.description ??= notes.find((json) => json?.description)?.description
    const shape = shapeOf(codec)
    switch (shape.kind) {
      case 'opaque':
        this.takesAnything = true
        return
      case 'scalar':
        if (!holdsSecret(codec) && !isSecret(key)) this.default ??= notes[0]?.default
        return void this.leaves.add(codec)
      case 'object':
        this.isClosed = true
        return shape.fields.forEach((field) => inner(this.at(field.name), field.codec, field.name))
      case 'list':
        for (let index = 0; index <= Math.max(shape.leastItems, jsonOf(codec)?.prefixItems?.length ?? 0); index++) {
          const item = shape.item(index)
          if (item !== undefined && (index === 0 || item !== shape.item(index - 1)))
            inner((this.item ??= new Slot()), item)
        }
        return
      case 'map':
        return inner((this.member ??= new Slot()), shape.value, '*')
      default:
        return shape.members.forEach((member) => inner(this, member))
    }
  }
}
