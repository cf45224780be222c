import { plainSegment, uniform } from '../../properties/names.js'
import { alternativesOf, type AnyCodec, jsonOf, type JsonSchema, literalsOf, tagOf } from '../../binding/shape.js'

/** JSON Schema's patterns have no flag for ignoring case. */
function anyCase(character: string): string {
  const [lower, upper] = [character.toLowerCase(), character.toUpperCase()]
  return lower !== upper && upper.length === 1 ? `[${lower}${upper}]` : character.replace(/[$()*+.?[\\\]^{|}/]/, '\\$&')
}

/** A pattern for every relaxed spelling of a name. */
export const spellingsOf = (name: string): string => [...uniform(plainSegment(name))].map(anyCase).join('[-_]*')

const text = (pattern: string): JsonSchema => ({ type: 'string', pattern: `^\\s*(?:${pattern})\\s*$` })

const WHOLE = String.raw`[+-]?\d+|0[xX][\da-fA-F]+`
const AMOUNT = String.raw`\d+(?:\.\d+)?`
const NUMBER = String.raw`[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|${WHOLE}`

const words = (list: readonly string[]): string => list.map(spellingsOf).join('|')

function boundsOf(json: JsonSchema = {}): JsonSchema {
  const keywords = ['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum']
  const isBound = (value: unknown): boolean => typeof value === 'number' && Math.abs(value) < Number.MAX_SAFE_INTEGER
  return Object.fromEntries(
    keywords.filter((keyword) => isBound(json[keyword])).map((keyword) => [keyword, json[keyword]]),
  )
}

function choices(literals: readonly unknown[]): JsonSchema[] {
  const texts = literals.map(String)
  // YAML reads an unquoted `1` or `true` as no text, and the binder takes it all the same.
  const unquoted = texts.flatMap((word) =>
    /^(?:true|false|-?(?:0|[1-9]\d*)(?:\.\d+)?)$/.test(word) ? [JSON.parse(word) as unknown] : [],
  )
  return [
    { enum: [...new Set([...literals, ...unquoted])] },
    text(words(texts)),
    ...(texts.includes('off') ? [{ const: false }] : []),
  ]
}

function formsOfOne(codec: AnyCodec): JsonSchema[] {
  const json = jsonOf(codec)
  const literals = json?.enum ?? literalsOf(codec)
  if (literals.length > 0) return choices(literals)
  const tag = tagOf(codec)
  if (tag === 'BooleanType' || json?.type === 'boolean') {
    return [{ type: 'boolean' }, { enum: [0, 1] }, text(words(['true', 'false', 'on', 'off', 'yes', 'no', '0', '1']))]
  }
  if (tag === 'BigIntType' || codec.name === 'Int') return [{ type: 'integer', ...boundsOf(json) }, text(WHOLE)]
  if (tag === 'NumberType') return [{ type: 'number', ...boundsOf(json) }, text(NUMBER)]
  switch (tag === undefined && codec.name) {
    case 'port':
      return [{ type: 'integer', minimum: 0, maximum: 65535 }, text(String.raw`\+?\d+`)]
    case 'duration':
      return [
        { type: 'number' },
        text(
          String.raw`[+-]?(?:${AMOUNT}|(?:${AMOUNT}\s*(?:${words(['ns', 'us', 'ms', 's', 'm', 'h', 'd'])})\s*)+|[pP][-+\d.,dDtThHmMsS]+)`,
        ),
      ]
    case 'dataSize':
      return [{ type: 'integer' }, text(String.raw`[+-]?${AMOUNT}\s*(?:[kKmMgGtT][iI]?)?[bB]?`)]
    default:
      return [{ type: 'string' }, { type: 'number' }, { type: 'boolean' }]
  }
}

/** The ways in which a file may write a value of one of these codecs. Checks on text are left to the start. */
export function formsOf(codecs: Iterable<AnyCodec>): JsonSchema[] {
  const members = [...codecs].flatMap(alternativesOf)
  const literals = members.flatMap(literalsOf)
  const others = members.filter((member) => literalsOf(member).length === 0).flatMap(formsOfOne)
  const forms = [...(literals.length > 0 ? choices(literals) : []), ...others]
  return [...new Map(forms.map((form) => [JSON.stringify(form), form])).values()]
}
