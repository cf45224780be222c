import * as E from 'fp-ts/lib/Either.js'
import type { Validation } from 'io-ts'
import { isObject } from '../../descriptors/fields.js'
import { accepts, type AnyCodec, type JsonSchema } from '../shape.js'

/**
 * A codec that describes itself as those of io-ts do, which is all that the binder asks. It checks the kind of its
 * input and no more: the binder has checked the parts, and the schema validates the whole afterwards.
 */
function codecOf(_tag: string, json: JsonSchema, is: (value: unknown) => boolean, layout: object = {}): AnyCodec {
  const decode = (value: unknown): Validation<unknown> => (is(value) ? E.right(value) : E.left([]))
  return { _tag, name: 'value', isSchemaPart: true, json, decode, validate: decode, ...layout } as AnyCodec
}

/** Takes text or a tree. The `true` of a bare flag is refused, as a coercing schema would make a date or a number of it. */
const anything = (json: JsonSchema): AnyCodec =>
  codecOf('UnknownType', json, (value) => value !== undefined && value !== null && value !== true)

function literal(value: unknown): AnyCodec {
  const tag = value === null ? 'NullType' : 'LiteralType'
  return codecOf(tag, {}, (input) => input === value, { value })
}

function union(json: JsonSchema, types: readonly AnyCodec[]): AnyCodec {
  return codecOf('UnionType', json, (value) => types.some((type) => accepts(type, value)), { types })
}

function intersection(json: JsonSchema, types: readonly AnyCodec[]): AnyCodec {
  return codecOf('IntersectionType', json, (value) => types.every((type) => accepts(type, value)), { types })
}

/** JSON Schema has no words for dates, big integers and custom checks, so libraries say nothing about them. */
export const isUntyped = (json: JsonSchema): boolean =>
  ['$ref', 'type', 'const', 'enum', 'anyOf', 'oneOf', 'allOf', 'properties'].every((keyword) => !(keyword in json))

/** Gives a JSON Schema the shape of a codec, so that one binder serves both. */
export function toCodec(document: JsonSchema): AnyCodec {
  const referred = new Map<string, AnyCodec>()

  function resolve(reference: string): JsonSchema {
    const steps = reference
      .split('/')
      .slice(1)
      .map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'))
    const found = steps.reduce<unknown>(
      (at, step) => (isObject(at) ? (at[step] ?? at[decodeURIComponent(step)]) : undefined),
      document,
    )
    return isObject(found) ? found : {}
  }

  /** Followed only when it is needed, as a schema may hold itself. */
  function reference(json: JsonSchema, to: string): AnyCodec {
    const target = (): AnyCodec => {
      if (!referred.has(to)) referred.set(to, convert(resolve(to)))
      return referred.get(to)!
    }
    const codec = codecOf('RecursiveType', { ...resolve(to), ...json }, (value) => accepts(target(), value))
    return Object.defineProperty(codec, 'type', { get: target })
  }

  function object(json: JsonSchema): AnyCodec {
    const { properties = {}, required = [], propertyNames, additionalProperties, patternProperties = {} } = json
    const others = [...Object.values(patternProperties), ...(additionalProperties ? [additionalProperties] : [])]
    const rest = others.length > 1 ? union({}, others.map(convert)) : others.map(convert)[0]
    const names = (propertyNames?.enum ?? []).map(String)
    const fields: [string, AnyCodec][] = [
      ...names.map((name): [string, AnyCodec] => [name, rest ?? anything({})]),
      ...Object.entries(properties).map(([name, field]): [string, AnyCodec] => [name, convert(field)]),
    ]
    const isOpen = names.length === 0 && (rest !== undefined || json.properties === undefined)
    const map = codecOf('DictionaryType', json, isObject, { codomain: rest ?? anything({}) })
    if (isOpen && fields.length === 0) return map
    // A field of no known type may be optional. Only the schema's own validation can tell.
    const mayBeAbsent = (name: string, field = properties[name]): boolean =>
      !required.includes(name) || (field !== undefined && ('default' in field || isUntyped(field)))
    const optional = fields.map(([name]) => name).filter((name) => mayBeAbsent(name))
    const known = codecOf('InterfaceType', json, isObject, { props: Object.fromEntries(fields), optional })
    return isOpen ? intersection(json, [known, map]) : known
  }

  function array(json: JsonSchema): AnyCodec {
    const { items, prefixItems } = json
    if (prefixItems === undefined) return codecOf('ArrayType', json, Array.isArray, { type: convert(items ?? {}) })
    return codecOf('TupleType', json, Array.isArray, {
      types: prefixItems.map(convert),
      type: items ? convert(items) : undefined,
    })
  }

  function convert(given: JsonSchema | boolean): AnyCodec {
    const json = typeof given === 'boolean' ? {} : given
    const { $ref, type, allOf, anyOf = json.oneOf } = json
    if ($ref !== undefined) return reference(json, $ref)
    if ('const' in json) return union(json, [literal(json.const)])
    if (json.enum !== undefined) return union(json, json.enum.map(literal))
    const unionOf = (members: readonly JsonSchema[]): AnyCodec => union(json, members.map(convert))
    if (typeof type === 'object') return unionOf(type.map((one) => ({ ...json, type: one })))
    const isGroup = json.properties !== undefined
    if (anyOf !== undefined && !isGroup) return unionOf(anyOf.map((member) => ({ ...(type && { type }), ...member })))
    if (allOf !== undefined && type === undefined) return intersection(json, allOf.map(convert))
    switch (isGroup ? 'object' : type) {
      case 'object':
        return Object.assign(object(json), json.isPreprocessed ? { asText: convert({ type: 'string' }) } : {})
      case 'array':
        return array(json)
      case 'string':
        return codecOf('StringType', json, (value) => typeof value === 'string')
      case 'number':
        return codecOf('NumberType', json, (value) => typeof value === 'number')
      case 'integer':
        return codecOf('NumberType', json, Number.isInteger, { name: 'Int' })
      case 'boolean':
        return codecOf('BooleanType', json, (value) => typeof value === 'boolean')
      case 'null':
        return literal(null)
      default:
        return anything(json)
    }
  }

  return convert(document)
}
