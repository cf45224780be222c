/** Checks the fields of what users pass, so that a JavaScript caller gets a clear error at once. */
import { nearest } from '../problems/nearest.js'
import { fieldOf, oneLine, quote } from '../problems/text.js'

/** What one field may hold. `undefined` counts as leaving it out. */
export interface Rule {
  readonly expected: string
  readonly accepts: (value: unknown) => boolean
  readonly required: boolean
  /** Says better what is wrong with a refused value, where the expectation alone would not help. */
  readonly explain: ((field: string, value: unknown) => string | undefined) | undefined
}

export const rule = (expected: string, accepts: Rule['accepts'], explain?: Rule['explain']): Rule => ({
  expected,
  accepts,
  required: false,
  explain,
})

export const required = (optional: Rule): Rule => ({ ...optional, required: true })

export const isObject = (value: unknown): value is Readonly<Record<string, unknown>> =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

export const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  ((typeof value === 'object' && value !== null) || typeof value === 'function') &&
  typeof (value as { then?: unknown }).then === 'function'

/** Arrow functions and methods have no `prototype`, so their source is never read. */
export const isClass = (value: unknown): value is abstract new (...args: never) => unknown =>
  typeof value === 'function' &&
  value.prototype !== undefined &&
  /^class\b/.test(Function.prototype.toString.call(value))

export const isName = (value: unknown): value is string => typeof value === 'string' && value !== ''

const CIRCULAR_IMPORT =
  'The likely cause is a circular import, or use before its definition. Move it to a file that both can import.'

export function describeFound(value: unknown): string {
  if (typeof value === 'string') return `the text ${quote(value)}`
  if (isClass(value)) return value.name === '' ? 'a class' : `the class ${oneLine(value.name)}`
  if (typeof value === 'function') return 'a function'
  if (Array.isArray(value)) return 'a list'
  if (!isObject(value)) return String(value)
  const [of, kind, name] = ['of', 'kind', 'name'].map((field) => fieldOf(value, field))
  if (typeof of === 'function') return 'unfinished: call .of() on it'
  return isName(kind) && isName(name) ? `the ${kind} ${quote(name)}` : 'an object'
}

/** The complaint about a value of the wrong sort. */
export function mismatch(field: string, expected: string, value: unknown): string {
  const hint = value === undefined ? ` ${CIRCULAR_IMPORT}` : ''
  return `${field} must be ${expected}, but is ${describeFound(value)}.${hint}`
}

export const aName = required(rule('a non-empty string', isName))
export const aString = rule('a string', (value) => typeof value === 'string')
export const aFunction = rule('a function', (value) => typeof value === 'function')
export const aBoolean = rule('true or false', (value) => typeof value === 'boolean')
export const aNumber = rule('a number', (value) => typeof value === 'number' && !Number.isNaN(value))
export const aTimeout = rule('a number of milliseconds above 0', (value) => typeof value === 'number' && value > 0)
export const anObject = rule('an object', isObject)
export const anything = rule('anything', () => true)

/** A rule for something imported from elsewhere, where a field set to `undefined` is a mistake and not an omission. */
export const aReference = (expected: string, accepts: Rule['accepts']): Rule =>
  rule(expected, accepts, (field, value) => mismatch(field, expected, value))

export function aListOf(expected: string, accepts: Rule['accepts'], complain = mismatch): Rule {
  const firstRefused = (items: readonly unknown[]): number => items.findIndex((item) => !accepts(item))
  return rule(
    'a list',
    (value) => Array.isArray(value) && firstRefused(value) === -1,
    (field, value) => {
      if (!Array.isArray(value)) return undefined
      const index = firstRefused(value)
      return complain(`${field}[${index}]`, expected, value[index])
    },
  )
}

export const isKind = (value: unknown, kind: string): boolean => isObject(value) && value.kind === kind

export function refuse(call: string, name: unknown, complaint: string): never {
  throw new TypeError(`${call}${isName(name) ? ` ${quote(name)}` : '()'}: ${complaint}`)
}

/** Makes the check that `call` applies to its argument. It throws a TypeError that names the descriptor and field. */
export function fieldChecker(call: string, fields: Readonly<Record<string, Rule>>): (spec: unknown) => void {
  const rules = new Map(Object.entries(fields))
  const requiredFields = [...rules].filter(([, { required }]) => required)

  function refuseUnknown(name: unknown, field: string): never {
    const suggestion = nearest(field, rules.keys())
    const hint = suggestion ? `Did you mean ${quote(suggestion)}?` : `The fields are ${[...rules.keys()].join(', ')}.`
    return refuse(call, name, `there is no field ${quote(field)}. ${hint}`)
  }

  return (spec) => {
    if (!isObject(spec)) return refuse(call, undefined, `expected an object, but got ${describeFound(spec)}.`)
    let requiredSeen = 0
    for (const field in spec) {
      const value = spec[field]
      const { accepts, expected, explain, required } = rules.get(field) ?? refuseUnknown(spec.name, field)
      if (accepts(value)) requiredSeen += required ? 1 : 0
      else {
        const complaint = explain?.(field, value) ?? (value !== undefined && mismatch(field, expected, value))
        if (complaint !== false) refuse(call, spec.name, complaint)
      }
    }
    if (requiredSeen === requiredFields.length) return
    for (const [field, { accepts, expected }] of requiredFields) {
      if (!accepts(spec[field])) refuse(call, spec.name, `${field} is missing. It must be ${expected}.`)
    }
  }
}

export function checkName(call: string, name: unknown): void {
  if (!isName(name)) refuse(call, undefined, `the name must be a non-empty string, but is ${describeFound(name)}.`)
}

/** Each copy of the package has its own. It is an ordinary property, so that a spread descriptor keeps it. */
const MADE_HERE = Symbol('runnerbean')

export const isMadeHere = (descriptor: object): boolean => MADE_HERE in descriptor

/** Adds the type-only fields, such as `~gives`, that descriptors carry for the compiler and that no value holds. */
export function seal<Descriptor>(data: object): Descriptor {
  const marked: { [MADE_HERE]?: true } = data
  marked[MADE_HERE] = true
  return Object.freeze(marked) as Descriptor
}
