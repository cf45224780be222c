/** Reads from an io-ts codec how its input is laid out, and what to call that in a message. */
import * as E from 'fp-ts/lib/Either.js'
import type { Decoder, Validation } from 'io-ts'
import { messageOf } from '../problems/text.js'
import { joinKey, nameOfField } from '../properties/names.js'

export type AnyCodec = Decoder<unknown, unknown>

/** The keywords of JSON Schema that runnerbean reads. */
export interface JsonSchema {
  readonly $ref?: string
  readonly type?: string | readonly string[]
  readonly const?: unknown
  readonly enum?: readonly unknown[]
  readonly anyOf?: readonly JsonSchema[]
  readonly oneOf?: readonly JsonSchema[]
  readonly allOf?: readonly JsonSchema[]
  readonly properties?: Readonly<Record<string, JsonSchema>>
  readonly required?: readonly string[]
  readonly additionalProperties?: JsonSchema | boolean
  readonly patternProperties?: Readonly<Record<string, JsonSchema>>
  readonly propertyNames?: JsonSchema
  readonly items?: JsonSchema | boolean
  readonly prefixItems?: readonly JsonSchema[]
  readonly minItems?: number
  readonly description?: string
  readonly default?: unknown
  readonly [keyword: string]: unknown
}

/** The fields by which io-ts codecs describe themselves. Which are present depends on `_tag`. */
interface Reflection {
  readonly _tag?: string
  readonly name: string
  readonly expected?: string
  readonly parse?: (text: string) => unknown
  readonly type: AnyCodec
  readonly types: readonly AnyCodec[]
  readonly domain?: AnyCodec
  readonly codomain: AnyCodec
  readonly props: Readonly<Record<string, AnyCodec>>
  readonly keys: object
  readonly value: string | number | boolean
  /** Not of io-ts: the fields of `props` that may be left out. */
  readonly optional?: readonly string[]
  /** Not of io-ts: the JSON Schema that the codec stands for. */
  readonly json?: JsonSchema
  /** Not of io-ts: it stands for a part of a schema, which validates the whole value afterwards. */
  readonly isSchemaPart?: boolean
  /** Not of io-ts: for a group behind a `z.preprocess`, the codec of the one text that may take its place. */
  readonly asText?: AnyCodec
}

const reflect = (codec: AnyCodec): Reflection => codec as AnyCodec & Reflection

export interface Field {
  readonly name: string
  readonly codec: AnyCodec
  readonly optional: boolean
}

export interface ListShape {
  readonly kind: 'list'
  /** `undefined` past the end of a tuple. */
  readonly item: (index: number) => AnyCodec | undefined
  readonly leastItems: number
}

export interface MapShape {
  readonly kind: 'map'
  readonly names: AnyCodec | undefined
  readonly value: AnyCodec
}

/** How a codec's input is laid out in properties. An opaque codec, such as `t.unknown`, may take any layout. */
export type Shape =
  | { readonly kind: 'scalar' | 'opaque' }
  | { readonly kind: 'object'; readonly fields: readonly Field[] }
  | ListShape
  | MapShape
  | { readonly kind: 'union' | 'intersection'; readonly members: readonly AnyCodec[] }

const WRAPPERS = new Set(['ReadonlyType', 'ExactType', 'RefinementType', 'RecursiveType'])
const OPAQUE = new Set(['UnknownType', 'AnyType', 'AnyArrayType', 'AnyDictionaryType', 'ObjectType'])
const NOTHING = new Set(['UndefinedType', 'NullType', 'VoidType'])

function unwrap(codec: AnyCodec): Reflection {
  let inner = reflect(codec)
  while (WRAPPERS.has(inner._tag ?? '')) inner = reflect(inner.type)
  return inner
}

const withoutNullish = (members: readonly AnyCodec[]): AnyCodec[] =>
  members.filter((member) => !NOTHING.has(reflect(member)._tag ?? ''))

export const isLeaf = (codec: AnyCodec): boolean => ['scalar', 'opaque'].includes(shapeOf(codec).kind)

/** Caches a function of a codec, as each value of a long list or map asks the same of it. */
function memoized<Answer>(ask: (codec: AnyCodec) => Answer): (codec: AnyCodec) => Answer {
  const answers = new WeakMap<AnyCodec, Answer>()
  return (codec) => {
    const answer = answers.get(codec) ?? ask(codec)
    answers.set(codec, answer)
    return answer
  }
}

/** A record whose keys are a union of literals is bound as an object. */
function recordShape({ domain, codomain }: Reflection): Shape {
  const isFixed =
    domain !== undefined && isChoiceOfLiterals(domain) && literalsOf(domain).every((name) => typeof name === 'string')
  if (!isFixed) return { kind: 'map', names: domain, value: codomain }
  return {
    kind: 'object',
    fields: literalsOf(domain).map((name) => ({ name: `${name}`, codec: codomain, optional: false })),
  }
}

export const shapeOf = memoized((codec): Shape => {
  const inner = unwrap(codec)
  switch (inner._tag) {
    case 'InterfaceType':
    case 'StrictType':
    case 'PartialType': {
      const isOptional = (name: string): boolean => inner._tag === 'PartialType' || !!inner.optional?.includes(name)
      const fields = Object.entries(inner.props).map(([name, codec]) => ({ name, codec, optional: isOptional(name) }))
      return { kind: 'object', fields }
    }
    case 'ArrayType':
    case 'ReadonlyArrayType':
      return { kind: 'list', item: () => inner.type, leastItems: 0 }
    case 'TupleType':
      // Only a schema's tuple has optional items, or a `type` for further ones.
      return {
        kind: 'list',
        item: (index) => inner.types[index] ?? inner.type,
        leastItems: inner.json ? (inner.json.minItems ?? 0) : inner.types.length,
      }
    case 'DictionaryType':
      return recordShape(inner)
    case 'UnionType':
    case 'IntersectionType': {
      const members = withoutNullish(inner.types)
      const kinds = members.map((member) => shapeOf(member).kind)
      if (members.every(isLeaf)) return { kind: kinds.includes('opaque') ? 'opaque' : 'scalar' }
      return { kind: inner._tag === 'UnionType' ? 'union' : 'intersection', members }
    }
    case undefined:
      return { kind: inner.expected === undefined ? 'opaque' : 'scalar' }
    default:
      return { kind: OPAQUE.has(inner._tag) ? 'opaque' : 'scalar' }
  }
})

/** The members of a union, in order and without `undefined` and `null`; otherwise the codec itself. */
export function alternativesOf(codec: AnyCodec): AnyCodec[] {
  const inner = unwrap(codec)
  return inner._tag === 'UnionType' ? withoutNullish(inner.types).flatMap(alternativesOf) : [codec]
}

/** The fields of an object codec, through intersections and unions. */
export function fieldsOf(codec: AnyCodec): Field[] {
  const shape = shapeOf(codec)
  if (shape.kind === 'object') return [...shape.fields]
  if (shape.kind === 'intersection') return shape.members.flatMap(fieldsOf)
  if (shape.kind !== 'union') return []
  return shape.members.flatMap(fieldsOf).map((field) => ({ ...field, optional: true }))
}

export const literalsOf = (codec: AnyCodec): (string | number | boolean)[] =>
  alternativesOf(codec)
    .map(unwrap)
    .flatMap((inner) => {
      if (inner._tag === 'KeyofType') return Object.keys(inner.keys)
      return inner._tag === 'LiteralType' ? [inner.value] : []
    })

export const isChoiceOfLiterals = (codec: AnyCodec): boolean =>
  alternativesOf(codec).every((choice) => literalsOf(choice).length > 0)

function partsOf(codec: AnyCodec): readonly AnyCodec[] {
  const { _tag, props, types, type, codomain } = reflect(codec)
  if (_tag === undefined) return []
  return types?.concat(type ?? []) ?? (props === undefined ? [type ?? codomain].filter(Boolean) : Object.values(props))
}

/** Whether a codec is, holds or pipes from the `secret` codec. A pipe keeps only the name of its source. */
export const holdsSecret = memoized((codec) => {
  const parts = new Set([codec])
  for (const part of parts) for (const next of partsOf(part)) parts.add(next)
  return [...parts].some(
    (part) => partsOf(part).length === 0 && literalsOf(part).length === 0 && /secret/i.test(part.name),
  )
})

export const isBoolean = (codec: AnyCodec): boolean =>
  alternativesOf(codec).every((member) => unwrap(member)._tag === 'BooleanType')

const EXPECTATIONS = new Map([
  ['StringType', 'text'],
  ['NumberType', 'a number'],
  ['BigIntType', 'a whole number'],
  ['BooleanType', 'true or false'],
])

function expectationOfOne(codec: AnyCodec): string {
  const { _tag = '', name, expected, json } = reflect(codec)
  if (_tag === 'RecursiveType' && json !== undefined) return expectationOfOne(reflect(codec).type)
  if (name === 'Int') return 'a whole number'
  const { kind } = shapeOf(codec)
  if (_tag === 'RefinementType' || isLeaf(codec)) return expected ?? EXPECTATIONS.get(_tag) ?? `a valid ${name}`
  if (_tag === 'TupleType' && json === undefined) return `a list of ${reflect(codec).types.length} items`
  return kind === 'list' ? 'a list' : 'a group of properties'
}

/** What any of these codecs takes, in words that follow "must be". */
export function expectationOfAny(codecs: readonly AnyCodec[]): string {
  const isRefined = (codec: AnyCodec): boolean => reflect(codec)._tag === 'RefinementType'
  const members = codecs.flatMap((codec) => (isRefined(codec) ? codec : alternativesOf(codec)))
  const isChoice = (member: AnyCodec): boolean => !isRefined(member) && literalsOf(member).length > 0
  const literals = [...new Set(members.filter(isChoice).flatMap(literalsOf))].map((literal) => JSON.stringify(literal))
  const choices = literals.length > 1 ? [`one of ${literals.join(', ')}`] : literals
  const others = members.filter((member) => !isChoice(member)).map(expectationOfOne)
  return [...new Set([...choices, ...others])].join(' or ')
}

export const expectationOf = (codec: AnyCodec): string => expectationOfAny([codec]) || codec.name

/** The key itself if one text can set it. For a group, a key below it that one text can, such as `rates.<name>`. */
export function settableKey(key: string, codec: AnyCodec, outer: readonly AnyCodec[] = []): string {
  if (outer.includes(codec) || textCodecOf(codec) !== undefined) return key
  const below = (own: string, inner: AnyCodec): string => settableKey(own, inner, [...outer, codec])
  const shape = shapeOf(codec)
  switch (shape.kind) {
    case 'map':
      return below(joinKey(key, '<name>'), shape.value)
    case 'object': {
      const field = shape.fields.find(({ optional }) => !optional) ?? shape.fields[0]
      return field === undefined ? key : below(joinKey(key, nameOfField(field.name)), field.codec)
    }
    case 'union':
    case 'intersection': {
      const keys = shape.members.map((member) => below(key, member))
      return keys.includes(key) ? key : keys[0]!
    }
    default:
      return accepts(codec, {}) && !accepts(codec, 'text') ? joinKey(key, '<name>') : key
  }
}

/** Decodes without trusting a custom codec not to throw. */
export function tryDecode(codec: AnyCodec, input: unknown): Validation<unknown> {
  try {
    return codec.decode(input)
  } catch (thrown) {
    return E.left([{ value: input, context: [], message: messageOf(thrown) }])
  }
}

export const accepts = (codec: AnyCodec, input: unknown): boolean => E.isRight(tryDecode(codec, input))

/** Whether it is one of the library's own codecs, which have their own grammar and need no help with text. */
export const parsesText = (codec: AnyCodec): boolean => unwrap(codec).expected !== undefined

/** Whether the codec is none of io-ts's own and none of the library's, so that only trying it shows what it wants. */
export const isCustom = (codec: AnyCodec): boolean =>
  alternativesOf(codec).some((member) => unwrap(member)._tag === undefined && !parsesText(member))

export const jsonOf = (codec: AnyCodec): JsonSchema | undefined => reflect(codec).json

export const isSchemaPart = (codec: AnyCodec): boolean => reflect(codec).isSchemaPart === true

export const textCodecOf = (codec: AnyCodec): AnyCodec | undefined => unwrap(codec).asText

/** The name of the io-ts class that a codec is, or wraps. */
export const tagOf = (codec: AnyCodec): string | undefined => unwrap(codec)._tag

/** The value that a codec such as `withFallback(t.number, 5)` gives for any bad input, in a list. Empty if it has none. */
const fallbackOf = memoized((codec): unknown[] => {
  const [first, second] = [Symbol('one'), Symbol('another')].map((nonsense) => tryDecode(codec, nonsense))
  return E.isRight(first!) && E.isRight(second!) && Object.is(first.right, second.right) ? [first.right] : []
})

export const isFallback = (codec: AnyCodec, output: unknown): boolean =>
  !isSchemaPart(codec) && fallbackOf(codec).includes(output)

/** Whether the codec accepts the input for what it is, and not by falling back. */
export function acceptsWithoutFallback(codec: AnyCodec, input: unknown): boolean {
  const decoded = tryDecode(codec, input)
  if (E.isLeft(decoded)) return false
  const meant = typeof input === 'string' ? (reflect(codec).parse?.(input) ?? input) : input
  return Object.is(decoded.right, meant) || !fallbackOf(codec).includes(decoded.right)
}

/** The first message of a codec's own among its errors. */
export function ownMessageOf(codec: AnyCodec, input: unknown): string | undefined {
  const decoded = tryDecode(codec, input)
  return E.isLeft(decoded) ? decoded.left.find(({ message }) => message)?.message : undefined
}
