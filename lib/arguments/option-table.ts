import * as E from 'fp-ts/lib/Either.js'
import type { Runner } from '../descriptors/runners.js'
import { joinKey, nameOfField, relaxed } from '../properties/names.js'
import { describe, type Description } from '../binding/schema/describe.js'
import { accepts, alternativesOf, fieldsOf, isBoolean, isLeaf, jsonOf, shapeOf } from '../binding/shape.js'
import type { AnyCodec } from '../binding/shape.js'
import { invalidDefinition } from '../problems/errors.js'
import { nearest } from '../problems/nearest.js'
import { quote } from '../problems/text.js'

/** A runner, and the module that lists it. */
export interface PlacedRunner {
  readonly name: string
  readonly module: string
  readonly descriptor: Runner
}

/** One field of a runner's `options`. */
export interface Option {
  /** The path of the field, such as `db.poolSize`. */
  readonly field: string
  /** As `--help` and messages spell it. */
  readonly name: string
  readonly aliases: string[]
  /** More than one if several members of a union or an intersection have the field. */
  readonly codecs: readonly AnyCodec[]
  /** A flag takes no value, a list collects repeats, and a group is set by dotted names of the user's choice. */
  readonly takes: 'nothing' | 'value' | 'list' | 'group'
  /** The codec cannot do without it. */
  readonly required: boolean
  description: string | undefined
}

/** What a runner takes from the command line. */
export interface OptionTable {
  readonly runner: PlacedRunner
  /** `undefined` if it has no `options`. */
  readonly type: Description | undefined
  readonly options: readonly Option[]
  find(name: string): Option | undefined
}

export const dashed = (name: string): string => (name.length === 1 ? `-${name}` : `--${name}`)

function takenBy(codecs: readonly AnyCodec[]): Option['takes'] {
  if (codecs.every(isBoolean)) return 'nothing'
  const members = codecs.flatMap(alternativesOf)
  if (members.some((member) => shapeOf(member).kind === 'list')) return 'list'
  return members.some(isLeaf) ? 'value' : 'group'
}

const descriptionOf = (codec: AnyCodec): string | undefined =>
  [codec, ...alternativesOf(codec)].map((each) => jsonOf(each)?.description).find(Boolean)

/** `-v` and `-V` differ; longer names are relaxed. */
const spelling = (name: string): string => (name.length === 1 ? name : relaxed(name))

/** The fields of nested objects are options of their own, as far as a codec does not hold itself. */
function optionsOf(codec: AnyCodec, prefix: string, isRequired: boolean, outer: readonly AnyCodec[]): Option[] {
  const fields = fieldsOf(codec)
  return [...new Set(fields.map(({ name }) => name))].flatMap((own): Option[] => {
    const sameName = fields.filter(({ name }) => name === own)
    const codecs = sameName.map((each) => each.codec)
    const field = joinKey(prefix, own)
    const required =
      isRequired &&
      sameName.some(({ optional, codec }) => !optional && !accepts(codec, undefined) && !accepts(codec, null))
    const takes = takenBy(codecs)
    const inner = codecs.flatMap((each) =>
      outer.includes(each) ? [] : optionsOf(each, field, required, [...outer, each]),
    )
    const description = codecs.map(descriptionOf).find(Boolean)
    const option = { field, name: nameOfField(field), aliases: [], codecs, takes, required, description }
    const isSpeltOut = takes === 'group' && inner.length > 0
    return isSpeltOut ? inner : [option, ...inner]
  })
}

/** Lists the options that a runner declares. Throws a `Fault` if the declaration makes no sense. */
export function optionTable(runner: PlacedRunner): OptionTable {
  const { options: declared, aliases = {}, descriptions = {}, secrets } = runner.descriptor
  if (declared === undefined) return { runner, type: undefined, options: [], find: () => undefined }
  const refuse = (reason: string): never => {
    throw invalidDefinition(runner, reason)
  }
  const type = E.getOrElseW(refuse)(describe(declared, '', secrets))
  const { codec } = type
  if (!['object', 'intersection', 'union'].includes(shapeOf(codec).kind)) {
    refuse('has options with no fields. Give a codec for an object, such as t.partial({ verbose: t.boolean }).')
  }
  const bySpelling = new Map(optionsOf(codec, '', true, [codec]).map((option) => [spelling(option.field), option]))
  const options = [...bySpelling.values()]
  for (const [left, right] of Object.entries(aliases)) {
    const names = [left, right].flat()
    const [option, rival] = new Set(names.flatMap((name) => bySpelling.get(spelling(name)) ?? []))
    if (rival !== undefined) refuse(`gives two options the alias ${quote(left)}. Keep it for one.`)
    const target = option ?? refuse(`has the alias ${quote(left)} for no option. Name a field of its options.`)
    for (const name of names.filter((each) => !bySpelling.has(spelling(each)))) {
      target.aliases.push(name)
      bySpelling.set(spelling(name), target)
    }
  }
  for (const [field, description] of Object.entries(descriptions)) {
    const fields = options.map((option) => option.field)
    const suggestion = nearest(field, fields)
    const remedy = suggestion ? `Did you mean ${quote(suggestion)}?` : 'Name a field of its options.'
    const option = bySpelling.get(spelling(field)) ?? refuse(`describes ${quote(field)}, which is no option. ${remedy}`)
    option.description = description
  }
  return { runner, type, options, find: (name) => bySpelling.get(spelling(name)) }
}
