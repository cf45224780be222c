import { isObject } from '../descriptors/fields.js'
import { MASK } from '../properties/secret.js'
import { fieldOf, messageOf } from '../problems/text.js'

type Fields = Readonly<Record<string, unknown>>

/** What pino's `child` takes after the fields, apart from `level`. Fastify relies on `serializers` to keep headers out of the log. */
export interface ChildOptions {
  readonly msgPrefix?: string
  readonly serializers?: Fields
  /** Paths into the fields, in which `*` stands for any name. */
  readonly redact?: readonly (readonly string[])[]
}

/** A child's options, on top of its parent's. */
export function inheritOptions(parent: ChildOptions, given: unknown): ChildOptions {
  if (!isObject(given)) return parent
  const { msgPrefix, serializers, redact } = given
  const paths = fieldOf(redact, 'paths') ?? redact
  return {
    msgPrefix: (parent.msgPrefix ?? '') + (typeof msgPrefix === 'string' ? msgPrefix : ''),
    serializers: { ...parent.serializers, ...(isObject(serializers) ? serializers : {}) },
    redact: Array.isArray(paths) ? paths.map((path) => String(path).match(/[^.[\]"']+/g) ?? []) : (parent.redact ?? []),
  }
}

function redacted(value: unknown, [name, ...rest]: readonly string[]): unknown {
  if (name === undefined) return MASK
  if (typeof value !== 'object' || value === null) return value
  const names = Object.keys(value).filter((each) => name === '*' || each === name)
  if (names.length === 0) return value
  const changed = Object.fromEntries(names.map((each) => [each, redacted(fieldOf(value, each), rest)]))
  return Object.assign(Array.isArray(value) ? [...value] : { ...value }, changed)
}

function serialized(value: unknown, serializer: unknown): unknown {
  try {
    return typeof serializer === 'function' && value !== undefined ? serializer(value) : value
  } catch (error) {
    return `[cannot be printed: ${messageOf(error)}]`
  }
}

/** The fields of a line as the options want them written. */
export function shapeFields(fields: Fields, { serializers, redact = [] }: ChildOptions): Fields {
  if (serializers === undefined) return fields
  const serializerOf = (name: string): unknown => Object.hasOwn(serializers, name) && serializers[name]
  const entries = Object.entries(fields).map(([name, value]) => [name, serialized(value, serializerOf(name))])
  return redact.reduce<unknown>(redacted, Object.fromEntries(entries)) as Fields
}
