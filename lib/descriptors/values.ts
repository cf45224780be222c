/** The beans that have no factory: `constant` and `scopeInput`. */
import { type Bean, describeBean, type Placement, PLACEMENT_FIELDS } from './bean.js'
import { anything, checkName, fieldChecker, refuse, seal } from './fields.js'
import type { Key } from './keys.js'

const checkConstant = fieldChecker('constant', { ...PLACEMENT_FIELDS, value: anything })

/**
 * Describes a ready value. It is injected as it is: never awaited, even if it has a `then`.
 *
 * @example
 * ```ts
 * import { constant } from 'runnerbean'
 *
 * const currency = constant({ name: 'currency', value: 'EUR' })
 * ```
 */
export function constant<
  T extends Provided,
  const Name extends string,
  Provided = unknown,
  ProvidedName extends string = never,
>(
  spec: Placement<Name, Provided, ProvidedName> & { readonly value: T },
): NoInfer<Bean<T, Name, Name | ProvidedName, never>> {
  checkConstant(spec)
  if (!('value' in spec)) refuse('constant', Reflect.get(spec, 'name'), 'value is missing.')
  return seal(describeBean(spec, { from: 'constant', value: spec.value }))
}

/** The value of one scope input, ready to pass to `openScope`. */
export interface ScopeValue<Name extends string = string> {
  /** The scope input that it is for. */
  readonly input: Key<unknown, Name>
  /** What the scope gives for that input. */
  readonly value: unknown
}

/** A scoped bean whose value is given when a scope opens. */
export interface ScopeInput<T = unknown, Name extends string = string> extends Bean<T, Name, Name, never> {
  /** Pairs the input with its value for one scope. */
  with(value: T): ScopeValue<Name>
}

/**
 * Makes a scope input. List it in a module like any other bean.
 *
 * @example
 * ```ts
 * import { createContext, defineModule, scopeInput } from 'runnerbean'
 *
 * const user = scopeInput('user').of<string>()
 * const context = await createContext(defineModule({ name: 'main', beans: [user] }))
 * await context.withScope([user.with('Ada')], (scope) => console.log(scope.get(user)))
 * ```
 */
export function scopeInput<const Name extends string>(name: Name): { of<T>(): ScopeInput<T, Name> } {
  checkName('scopeInput', name)
  return {
    of<T>() {
      const input: ScopeInput<T, Name> = seal(
        Object.assign(describeBean({ name, scope: 'scoped' }, { from: 'input' }), {
          with: (value: T): ScopeValue<Name> => ({ input, value }),
        }),
      )
      return input
    },
  }
}
