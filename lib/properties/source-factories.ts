import type { Arguments } from '../descriptors/contracts/arguments.js'
import type { PropertySource, PropertyTree } from '../descriptors/contracts/environment.js'
import { checkName, isObject, mismatch, refuse } from '../descriptors/fields.js'
import { fault } from '../problems/errors.js'
import { LIMITS } from './limits.js'
import { joinKey, parseKey } from './names.js'
import { HiddenText } from './secret.js'
import { type Entry, Source, TOO_DEEP } from './source.js'

/** Judged by the length of the prototype chain, which also holds for objects from another realm. */
export function isPlainObject(value: unknown): value is Readonly<Record<string, unknown>> {
  if (!isObject(value)) return false
  const prototype: unknown = Object.getPrototypeOf(value)
  return prototype === null || Object.getPrototypeOf(prototype) === null
}

/** An empty list or object is empty text, as in a file. Text may be meant as a file would hold it, so it has no type. */
function leafEntry(key: string, value: unknown, origin: string): Entry | undefined {
  if (value === null) return undefined
  if (value instanceof HiddenText) return { key, text: value.reveal(), origin, literal: true, secret: true }
  if (Array.isArray(value) || isPlainObject(value)) return { key, text: '', origin }
  const text = value instanceof Date ? value.toISOString() : String(value)
  if (typeof value === 'object') return { key, text, origin, value, literal: true }
  return { key, text, origin, typed: typeof value === 'boolean' || Number.isFinite(value) ? value : undefined }
}

/** Flattens a value given in code to dotted keys. */
export function flattenTree(prefix: string, tree: unknown, origin: string, entryOf = leafEntry): Entry[] {
  const entries: Entry[] = []
  const visit = (key: string, value: unknown): void => {
    if (value === undefined) return
    if (parseKey(key).length > LIMITS.nesting) refuse(origin, undefined, `${TOO_DEEP} Does the object hold itself?`)
    const children: [string, unknown][] | undefined = Array.isArray(value)
      ? Array.from(value, (item, index) => [`[${index}]`, item])
      : isPlainObject(value)
        ? Object.entries(value)
        : undefined
    for (const [name, child] of children ?? []) visit(joinKey(key, name || '[]'), child)
    const entry = children?.length || (children && key === '') ? undefined : entryOf(key, value, origin)
    if (entry !== undefined) entries.push(entry)
  }
  visit(prefix, tree)
  return entries
}

export function treeSource(name: string, tree: PropertyTree): Source {
  if (!isObject(tree)) refuse(name, undefined, mismatch('the properties', 'an object', tree))
  return new Source(name, flattenTree('', { ...tree }, name))
}

/**
 * Makes a source for an environment processor to add. `name` is the origin of its values. With `secret`, they are
 * masked in every message and view, and `${…}` in them is plain text.
 *
 * @example
 * ```ts
 * import { propertySource } from 'runnerbean'
 *
 * const store = propertySource('store', { db: { password: 'opensesame' } }, { secret: true })
 * ```
 */
export function propertySource(
  name: string,
  properties: PropertyTree,
  options: { readonly secret?: boolean } = {},
): PropertySource {
  checkName('propertySource', name)
  const source = treeSource(name, properties)
  if (options.secret !== true) return source
  return new Source(
    name,
    [...source.byKey.values()].map((entry) => ({ ...entry, secret: true, literal: true })),
  )
}

export function argumentsSource(args: Arguments, areProperties: boolean): Source {
  if (!areProperties) {
    return new Source('arguments', [], {
      ignored: args.optionNames.map((key) => ({ key, origin: `argument --${key}` })),
    })
  }
  const entries = args.optionNames.map((key): Entry => {
    if (parseKey(key).length > LIMITS.nesting) {
      const reason = `has more than ${LIMITS.nesting} parts in its name, which is the limit. Flatten it.`
      throw fault({ _tag: 'BadArgument', argument: `--${key.slice(0, 20)}…`, reason })
    }
    const values = args.values(key) ?? []
    return { key, text: values.join(','), origin: `argument --${key}`, flag: values.length === 0 }
  })
  if (args.nonOptions.length > 0) {
    entries.push({ key: 'nonOptionArgs', text: args.nonOptions.join(','), origin: 'arguments', literal: true })
  }
  return new Source('arguments', entries)
}
