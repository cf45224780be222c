import { oneLine } from '../problems/text.js'
import { aReference, checkName, isClass, isKind, isObject, mismatch, refuse, rule, seal } from './fields.js'

/** What a `deps` record holds: a key, `optional(key)`, `all(token)`, `provider(key)` or `current(key)`. */
export interface Dependency<T = unknown, Needs extends string = string> {
  /** Tells the sorts of key and wrapper apart. */
  readonly kind: 'token' | 'bean' | 'builtin' | 'optional' | 'all' | 'provider'
  /** For the compiler only: what is injected. */
  readonly '~value': T
  /** For the compiler only: the name that some bean must provide. */
  readonly '~requires': Needs
}

/** Anything that a bean can be looked up by: a token, a bean or a builtin. Keys match by identity. */
export interface Key<T = unknown, Name extends string = string> extends Dependency<T, Name> {
  /** Tells the sorts of key apart. */
  readonly kind: 'token' | 'bean' | 'builtin'
  /** What messages and the compiler call it. */
  readonly name: string
  /** @internal A serial number that places the key in lookup tables. */
  readonly id: number
}

/** A key for an interface. Any number of beans may provide it. */
export interface Token<T = unknown, Name extends string = string> extends Key<T, Name> {
  /** Tells it from a bean or a builtin. */
  readonly kind: 'token'
  /** What messages and the compiler call it. */
  readonly name: Name
}

/** Looks a bean up when it is used. */
export interface Provider<T> {
  /** The bean, now. Throws if it would have to wait. A prototype is new on each call. */
  get(): T
  /** The bean, once it is built. */
  resolve(): Promise<T>
}

/** Looks a bean up in the scope that the calling code runs in. Outside any scope, `get` and `resolve` fail. */
export interface Current<T> extends Provider<T> {
  /**
   * As `get`, but `undefined` outside any scope, after it, and if it needs an input that the scope was not given. It
   * throws for an async bean that is not built yet, and does not begin that build.
   */
  find(): T | undefined
}

/** The `deps` field of a descriptor. */
export type Dependencies = Readonly<Record<string, Dependency>>

/** The `deps` argument that a descriptor with these dependencies receives. */
export type Injected<D extends Dependencies> = { readonly [Name in keyof D]: D[Name]['~value'] }

/** The type of the value behind a key. */
export type ValueOf<K extends Dependency> = K['~value']

export interface WrappedKey extends Dependency {
  readonly kind: 'optional' | 'all' | 'provider'
  readonly key: Key
  /** Marks the provider that `current` makes. */
  readonly isCurrent?: true
}

let lastId = 0

/** Wraps before it leaves the small integers. Equal numbers cost a longer search and nothing else. */
export const nextKeyId = (): number => (lastId = (lastId + 1) & 0x3fffffff)

export function isKey(value: unknown): value is Key {
  if (!isObject(value)) return false
  const { kind } = value
  return kind === 'bean' || kind === 'token' || kind === 'builtin'
}

const isWrapped = (dependency: Dependency): dependency is WrappedKey =>
  dependency.kind === 'optional' || dependency.kind === 'all' || dependency.kind === 'provider'

export const keyOf = (dependency: Dependency): Key => (isWrapped(dependency) ? dependency.key : (dependency as Key))

/** The complaint about what stands in a key's place. Other containers take a class there. */
export function notAKey(field: string, expected: string, value: unknown): string {
  const complaint = mismatch(field, expected, value)
  if (!isClass(value)) return complaint
  const Class = oneLine(value.name) || 'MyClass'
  const name = Class.replace(/^[A-Z]+(?![a-z])|^./, (start) => start.toLowerCase())
  return `${complaint} Make it a bean, and use that here: const ${name} = bean({ name: '${name}', ...fromClass(${Class}, ...keys) }).`
}

export const notADependency = (field: string, value: unknown): string =>
  notAKey(field, 'a token, a bean, optional(), all() or provider()', value)

export function checkKey(call: string, key: unknown): void {
  if (!isKey(key)) refuse(call, undefined, notAKey('the key', 'a token or a bean', key))
}

/**
 * Makes a key for an interface. Create it once and import it wherever it is used. Where there is only one
 * implementation, depend on the bean itself.
 *
 * @example
 * ```ts
 * import { bean, token } from 'runnerbean'
 *
 * const Clock = token('clock').of<{ now(): Date }>()
 * const systemClock = bean({ name: 'systemClock', provides: Clock, factory: () => ({ now: () => new Date() }) })
 * ```
 */
export function token<const Name extends string>(name: Name): { of<T>(): Token<T, Name> } {
  checkName('token', name)
  return { of: () => seal({ kind: 'token', id: nextKeyId(), name }) }
}

function wrap<T, Needs extends string>(kind: WrappedKey['kind'], key: Key): Dependency<T, Needs> {
  checkKey(kind, key)
  return seal({ kind, key })
}

/**
 * Injects the bean, or `undefined` when nothing provides the key. Several providers are still an error.
 *
 * @example
 * ```ts
 * import { bean, optional, token } from 'runnerbean'
 *
 * const Discount = token('discount').of<number>()
 * const price = bean({ name: 'price', deps: { off: optional(Discount) }, factory: ({ off = 0 }) => 100 - off })
 * ```
 */
export const optional = <T>(key: Key<T>): Dependency<T | undefined, never> => wrap('optional', key)

/**
 * Injects every provider of a token, by `order`. The list is empty when there is none.
 *
 * @example
 * ```ts
 * import { all, bean, token } from 'runnerbean'
 *
 * const Route = token('route').of<{ path: string }>()
 * const paths = bean({ name: 'paths', deps: { routes: all(Route) }, factory: ({ routes }) => routes.map((it) => it.path) })
 * ```
 */
export const all = <T>(key: Key<T>): Dependency<T[], never> => wrap('all', key)

/**
 * Injects a lookup in place of the bean: for prototypes, for lazy beans, and to break a cycle.
 *
 * @example
 * ```ts
 * import { bean, provider } from 'runnerbean'
 *
 * const cart = bean({ name: 'cart', scope: 'prototype', factory: () => new Set<string>() })
 * const till = bean({ name: 'till', deps: { carts: provider(cart) }, factory: ({ carts }) => () => carts.get() })
 * ```
 */
export const provider = <T, Name extends string>(key: Key<T, Name>): Dependency<Provider<T>, Name> =>
  wrap('provider', key)

/**
 * Injects a lookup in the current scope, by which a singleton reaches a scoped bean.
 *
 * @example
 * ```ts
 * import { bean, current, scopeInput } from 'runnerbean'
 *
 * const user = scopeInput('user').of<string>()
 * const greet = bean({ name: 'greet', deps: { user: current(user) }, factory: ({ user }) => () => `Hello, ${user.get()}` })
 * ```
 */
export function current<T, Name extends string>(key: Key<T, Name>): Dependency<Current<T>, Name> {
  checkKey('current', key)
  return seal({ kind: 'provider', key, isCurrent: true })
}

export const isDependency = (value: unknown): boolean =>
  isKey(value) || isKind(value, 'optional') || isKind(value, 'all') || isKind(value, 'provider')

function firstBadDependency(deps: Readonly<Record<string, unknown>>): string | undefined {
  for (const name in deps) if (name === '__proto__' || !isDependency(deps[name])) return name
  return undefined
}

export const aKey = aReference('a token or a bean', isKey)
export const aToken = aReference('a token', (value) => isKind(value, 'token'))

export const someDependencies = rule(
  'a record such as { db: pool }',
  (deps) => isObject(deps) && firstBadDependency(deps) === undefined,
  (field, deps) => {
    if (!isObject(deps)) return undefined
    if (isDependency(deps)) return `${field} must be a record. Put the key in braces: { name: key }.`
    const name = firstBadDependency(deps) ?? ''
    if (name === '__proto__') return 'a dependency cannot be named __proto__. Choose another name.'
    return notADependency(`${field}.${name}`, deps[name])
  },
)

const NO_DEPENDENCIES: Dependencies = Object.freeze({})

export const copyDependencies = (deps: Dependencies | undefined): Dependencies =>
  deps === undefined ? NO_DEPENDENCIES : Object.freeze({ ...deps })
