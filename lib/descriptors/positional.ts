/** `fromClass` and `fromFunction`, for code that takes its dependencies by position. */
import { isClass, mismatch, refuse } from './fields.js'
import { type Dependency, isDependency, keyOf, notADependency } from './keys.js'

/**
 * The `deps` and `factory` of a bean. The public functions write this type out, so that a user's declaration file need
 * not name it. `spec/types/scale.spec.ts` guards what it costs to compile.
 */
interface Positional<T, Key> {
  readonly deps: { readonly [name: string]: Key }
  readonly factory: (deps: object) => T
}

/** One dependency for each parameter, optional and rest parameters included. A constraint here would slow the compiler. */
type KeysFor<Parameters> = { [At in keyof Parameters]: Dependency<Parameters[At]> }

/** Each dependency goes by its key's name, so that hooks, messages and views never show a bare position. */
function fieldsFor(keys: readonly Dependency[]): string[] {
  const fields: string[] = []
  for (const key of keys) {
    let field = keyOf(key).name
    // One key may be given twice, as it is by `db` and `provider(db)`.
    while (fields.includes(field) || field === '__proto__') field += '_'
    fields.push(field)
  }
  return fields
}

function positional<T, Keys extends readonly Dependency[]>(
  call: string,
  subject: string,
  keys: Keys,
  make: (values: unknown[]) => T,
): Positional<T, Keys[number]> {
  const bad = keys.findIndex((key) => !isDependency(key))
  if (bad !== -1) refuse(call, subject, notADependency(`the key for parameter ${bad + 1}`, keys[bad]))
  const fields = fieldsFor(keys)
  return {
    deps: Object.fromEntries(fields.map((field, index) => [field, keys[index]!])),
    factory: (deps) => make(fields.map((field) => Reflect.get(deps, field))),
  }
}

function isConstructor(value: unknown): boolean {
  try {
    // This throws for an arrow function or a method, and calls nothing of the value's.
    return Boolean(Reflect.construct(Object, [], value as new () => unknown))
  } catch {
    return false
  }
}

/**
 * Gives the `deps` and `factory` that call a constructor with the beans of these keys, in this order. For code that
 * takes one object, write `deps` and `factory` yourself.
 *
 * @example
 * ```ts
 * import { bean, constant, fromClass } from 'runnerbean'
 * declare class Users { constructor(table: string) }
 *
 * const table = constant({ name: 'table', value: 'users' })
 * const users = bean({ name: 'users', ...fromClass(Users, table) })
 * ```
 */
export function fromClass<Parameters extends readonly unknown[], T, Keys extends KeysFor<Parameters>>(
  Class: new (...parameters: Parameters) => T,
  ...keys: Keys
): { readonly deps: { readonly [name: string]: Keys[number] }; readonly factory: (deps: object) => T } {
  if (typeof Class !== 'function') refuse('fromClass', undefined, mismatch('the first argument', 'a class', Class))
  if (!isConstructor(Class)) refuse('fromClass', Class.name, 'it cannot be called with new. Use fromFunction.')
  return positional<T, Keys>('fromClass', Class.name, keys, (values) => Reflect.construct(Class, values))
}

/**
 * As `fromClass`, for a function. It may return a promise, as any factory may.
 *
 * @example
 * ```ts
 * import { bean, constant, fromFunction } from 'runnerbean'
 * declare function connect(url: string): Promise<object>
 *
 * const url = constant({ name: 'url', value: 'redis://localhost' })
 * const client = bean({ name: 'client', ...fromFunction(connect, url) })
 * ```
 */
export function fromFunction<Parameters extends readonly unknown[], T, Keys extends KeysFor<Parameters>>(
  make: (...parameters: Parameters) => T,
  ...keys: Keys
): { readonly deps: { readonly [name: string]: Keys[number] }; readonly factory: (deps: object) => T } {
  if (typeof make !== 'function') refuse('fromFunction', undefined, mismatch('the first argument', 'a function', make))
  const { name } = make
  if (isClass(make)) refuse('fromFunction', name, 'it is a class. Use fromClass.')
  return positional<T, Keys>('fromFunction', name, keys, (values) => Reflect.apply(make, undefined, values))
}
