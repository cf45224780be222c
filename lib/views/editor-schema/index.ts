import type { BindingOptions } from '../../binding/binder.js'
import { duration } from '../../binding/codecs.js'
import { FRAMEWORK_KEYS } from '../../environment/framework-keys.js'
import { looksSecret } from '../../properties/secret.js'
import type { JsonSchema } from '../../binding/shape.js'
import type { Blueprint } from '../../plan/blueprint.js'
import { Slot } from './slots.js'
import { formsOf, spellingsOf } from './values.js'

/** Any key may be left empty, or hold a placeholder. */
const UNCHECKED = { anyOf: [{ type: 'null' }, { type: 'string', pattern: String.raw`^\s*$|\$\{.*\}` }] }

const pointerTo = (parent: string, name: string): string =>
  `${parent}/properties/${encodeURIComponent(name.replaceAll('~', '~0').replaceAll('/', '~1'))}`

/** A pattern for each relaxed spelling of a field, and of each dotted key such as `pool.size` that starts with one. */
function patternsOf({ fields }: Slot, pointer: string, lead = ''): [string, JsonSchema][] {
  return [...fields.values()].flatMap(({ name, slot }): [string, JsonSchema][] => {
    const [pattern, own] = [lead + spellingsOf(name), pointerTo(pointer, name)]
    // What a bracket or a map's member is followed by is left to the start.
    const deeper = slot.member || slot.takesAnything || slot.item || !slot.isClosed ? '[.[]' : '\\['
    const isLeaf = slot.leaves.size > 0 && !slot.member && !slot.item && !slot.takesAnything
    const unchecked: [string, JsonSchema][] = isLeaf ? [] : [[`^${pattern}${deeper}`, {}]]
    return [
      [`^${pattern}$`, { $ref: own }],
      ...unchecked,
      ...(slot.takesAnything ? [] : patternsOf(slot, own, `${pattern}\\.`)),
    ]
  })
}

/** The name of a member may hold dots, so a file may write it as nested groups. */
function memberSchema(member: Slot, pointer: string): JsonSchema {
  const own = `${pointer}/additionalProperties`
  const nested = { type: 'object', additionalProperties: { $ref: own } }
  const isGroup = member.fields.size > 0 || member.member !== undefined
  return isGroup ? schemaOf(member, own) : schemaOf(member, own, [nested])
}

function schemaOf(slot: Slot, pointer: string, moreForms: readonly JsonSchema[] = []): JsonSchema {
  const { fields, item, member, description } = slot
  const notes = { description, default: typeof slot.default === 'bigint' ? undefined : slot.default }
  if (slot.takesAnything) return notes
  const isGroup = fields.size > 0 || member !== undefined || slot.isClosed
  const forms = [
    ...formsOf(slot.leaves),
    // A list may also be one text with commas, or have numbered keys.
    ...(item ? [{ type: 'array' }, { type: 'object', propertyNames: { pattern: String.raw`^\[?\d` } }] : []),
    ...(item && item.fields.size === 0 ? [{ type: 'string' }, ...formsOf(item.leaves)] : []),
    ...(isGroup ? [{ type: 'object' }] : []),
    ...moreForms,
  ]
  const group = {
    properties: Object.fromEntries(
      [...fields.values()].map(({ name, slot }) => [name, schemaOf(slot, pointerTo(pointer, name))]),
    ),
    patternProperties: Object.fromEntries(patternsOf(slot, pointer)),
    additionalProperties: member ? memberSchema(member, pointer) : !slot.isClosed || item !== undefined,
  }
  return {
    ...notes,
    anyOf: [...forms, { $ref: '#/definitions/unchecked' }],
    ...(item && { items: schemaOf(item, `${pointer}/items`) }),
    ...(isGroup && group),
  }
}

function close(slot: Slot): void {
  slot.isClosed = slot.fields.size > 0
  for (const field of slot.fields.values()) close(field.slot)
}

/**
 * A JSON Schema for the application's config files, in the draft that editors know best. No key is required, since any
 * may come from another source. The keys that it flags are those that a start warns of.
 */
export function editorSchema({ name, environment }: Blueprint): JsonSchema {
  const root = new Slot()
  for (const [key, codec] of Object.entries(FRAMEWORK_KEYS)) {
    root.at(key).add(codec.name.startsWith('a duration') ? duration : codec, key, looksSecret)
  }
  close(root.at('app'))
  for (const { prefix, codec, options } of environment.lookup.usage.settings) {
    const { isSecret }: BindingOptions = options
    root.at(prefix).add(codec, prefix, (key) => looksSecret(key) || isSecret?.(key) === true)
  }
  root.isClosed = false
  root.takesAnything = false
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: `The configuration of ${name}`,
    ...schemaOf(root, '#'),
    definitions: { unchecked: UNCHECKED },
  }
}
