import type { Environment } from './contracts/environment.js'
import { aBoolean, aListOf, checkName, fieldChecker, isKind, mismatch, refuse, rule, seal } from './fields.js'
import { checkKey, type Key } from './keys.js'

/** Decides whether a bean, runner, listener, post processor or module is part of the application. */
export interface Condition<Guards extends string = string> {
  /** Tells the sorts of descriptor apart. */
  readonly kind: 'condition'
  /** The condition as the plan prints it. */
  readonly description: string
  /** @internal */
  readonly test: ConditionTest
  /** For the compiler only: a key that is sure to be there when the condition holds. */
  readonly '~guards': Guards
}

/** The `when` field: one condition, or a list in which all must hold. */
export type When<Guards extends string = string> = Condition<Guards> | readonly Condition<Guards>[]

export type ConditionTest =
  | { readonly on: 'profile'; readonly expression: string }
  | { readonly on: 'property'; readonly key: string; readonly havingValue?: string; readonly matchIfMissing: boolean }
  | { readonly on: 'bean'; readonly key: Key; readonly present: boolean }
  | { readonly on: 'package'; readonly name: string; readonly stack: string | undefined }
  | { readonly on: 'predicate'; readonly predicate: (environment: Environment) => boolean }

const describe = <Guards extends string>(description: string, test: ConditionTest): Condition<Guards> =>
  seal({ kind: 'condition', description, test: Object.freeze(test) })

/**
 * Holds when the active profiles match an expression such as `prod & (eu | us)` or `!test`.
 *
 * @example
 * ```ts
 * import { constant, onProfile } from 'runnerbean'
 *
 * const samples = constant({ name: 'samples', when: onProfile('dev | test'), value: ['kettle'] })
 * ```
 */
export function onProfile(expression: string): Condition<never> {
  if (typeof expression !== 'string') refuse('onProfile', undefined, mismatch('the expression', 'text', expression))
  return describe(`onProfile(${expression})`, { on: 'profile', expression })
}

const checkPropertyOptions = fieldChecker('onProperty', {
  havingValue: rule('a string, number or boolean', (value) => ['string', 'number', 'boolean'].includes(typeof value)),
  matchIfMissing: aBoolean,
})

/**
 * Holds when a property is set and is not `false`, `no`, `off` or `0`. With `havingValue` it must equal that value,
 * ignoring case. `matchIfMissing` makes it hold when the property is not set at all.
 *
 * @example
 * ```ts
 * import { bean, onProperty } from 'runnerbean'
 *
 * const cache = bean({ name: 'cache', when: onProperty('cache.enabled'), factory: () => new Map() })
 * ```
 */
export function onProperty(
  key: string,
  options: { readonly havingValue?: string | number | boolean; readonly matchIfMissing?: boolean } = {},
): Condition<never> {
  checkName('onProperty', key)
  checkPropertyOptions(options)
  const havingValue = options.havingValue?.toString()
  return describe(`onProperty(${havingValue === undefined ? key : `${key}=${havingValue}`})`, {
    on: 'property',
    key,
    havingValue,
    matchIfMissing: options.matchIfMissing ?? false,
  })
}

/**
 * Holds when a bean declared earlier, or a parent context, provides the key. The compiler then lets it be absent.
 *
 * @example
 * ```ts
 * import { onBean, runner, token } from 'runnerbean'
 *
 * const Cache = token('cache').of<{ warm(): Promise<void> }>()
 * const warm = runner({ name: 'warm', when: onBean(Cache), deps: { Cache }, run: (_args, { Cache }) => Cache.warm() })
 * ```
 */
export function onBean<Name extends string>(key: Key<unknown, Name>): Condition<Name> {
  checkKey('onBean', key)
  return describe(`onBean(${key.name})`, { on: 'bean', key, present: true })
}

/**
 * Holds when no bean declared earlier, and no parent context, provides the key. For a default provider of a token,
 * `fallback: true` is simpler, as it does not depend on declaration order.
 *
 * @example
 * ```ts
 * import { constant, onMissingBean, token } from 'runnerbean'
 *
 * const Clock = token('clock').of<() => number>()
 * const systemClock = constant({ name: 'systemClock', provides: Clock, when: onMissingBean(Clock), value: Date.now })
 * ```
 */
export function onMissingBean(key: Key): Condition<never> {
  checkKey('onMissingBean', key)
  return describe(`onMissingBean(${key.name})`, { on: 'bean', key, present: false })
}

/**
 * Holds when a package is installed for the calling file, the working folder or the program. It is not loaded.
 *
 * @example
 * ```ts
 * import { defineModule, onPackage } from 'runnerbean'
 *
 * const redis = defineModule({ name: 'redis', when: onPackage('ioredis'), autoConfigure: true })
 * ```
 */
export function onPackage(name: string): Condition<never> {
  checkName('onPackage', name)
  // Under pnpm, only a starter's own files see its dependencies.
  const caller: { stack?: string } = {}
  Error.captureStackTrace?.(caller, onPackage)
  return describe(`onPackage(${name})`, { on: 'package', name, stack: caller.stack })
}

/**
 * Holds when `predicate` returns true. It must be synchronous and pure: it may be asked more than once. Prefer
 * `onProfile` or `onProperty` where they do, as their reports say what to set.
 *
 * @example
 * ```ts
 * import { condition, defineModule } from 'runnerbean'
 *
 * const inEurope = condition('in Europe', (environment) => environment.get('region')?.startsWith('eu-') === true)
 * const vat = defineModule({ name: 'vat', when: inEurope })
 * ```
 */
export function condition(description: string, predicate: (environment: Environment) => boolean): Condition<never> {
  checkName('condition', description)
  if (typeof predicate !== 'function') {
    refuse('condition', description, mismatch('the predicate', 'a function', predicate))
  }
  return describe(description, { on: 'predicate', predicate })
}

const isCondition = (value: unknown): value is Condition => isKind(value, 'condition')
const conditionList = aListOf('a condition', isCondition)

export const someConditions = rule(
  'a condition, such as onProfile(…), or a list of them',
  (value) => isCondition(value) || conditionList.accepts(value),
  conditionList.explain,
)

const NO_CONDITIONS: readonly Condition[] = Object.freeze([])

export const listConditions = (when: When | undefined): readonly Condition[] =>
  when === undefined ? NO_CONDITIONS : Object.freeze([when].flat())
