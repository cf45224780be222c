import { type Condition, listConditions, someConditions, type When } from './conditions.js'
import { aFunction, aName, aNumber, fieldChecker, refuse, seal } from './fields.js'
import { aKey, copyDependencies, type Dependencies, type Injected, type Key, someDependencies } from './keys.js'
import type { NeedsOf, NoDependencies, Unchecked, Wired } from './wiring.js'

/** A post processor's hook. A result replaces the bean; `undefined` keeps it. */
export type PostProcess<T, Deps> = (
  instance: T,
  bean: { readonly name: string },
  deps: Deps,
) => T | void | Promise<T | void> | PromiseLike<T | void>

/** A post processor's descriptor. */
export interface PostProcessor<Needs extends string = string> extends Wired<never, Needs> {
  /** Tells the sorts of descriptor apart. */
  readonly kind: 'postProcessor'
  /** Unique in the application. */
  readonly name: string
  /** The bean or token that it sees. Unset is every bean. */
  readonly for: Key | undefined
  /** What it receives, by name. */
  readonly deps: Dependencies
  /** Lower first. Unset is last. */
  readonly order: number | undefined
  /** It takes part only if all of these hold. */
  readonly when: readonly Condition[]
  /** @internal */
  readonly beforeInit: PostProcess<unknown, object> | undefined
  /** @internal */
  readonly afterInit: PostProcess<unknown, object> | undefined
  /** @internal */
  readonly beforeDestroy: PostProcess<unknown, object> | undefined
}

const checkFields = fieldChecker('postProcessor', {
  name: aName,
  beforeInit: aFunction,
  afterInit: aFunction,
  beforeDestroy: aFunction,
  for: aKey,
  deps: someDependencies,
  order: aNumber,
  when: someConditions,
})

/**
 * Describes hooks that see other beans around their `init`. Its own dependencies are built first, without it.
 *
 * @example
 * ```ts
 * import { postProcessor, token } from 'runnerbean'
 *
 * const Limits = token('limits').of<{ most: number }>()
 * const freeze = postProcessor({ name: 'freeze', for: Limits, afterInit: (limits) => Object.freeze(limits) })
 * ```
 */
export function postProcessor<
  T = unknown,
  D extends Dependencies = NoDependencies,
  Guards extends string = never,
>(spec: {
  /** Unique in the application. */
  readonly name: string
  /** Only this bean, or the providers of this token. Without it, every bean. */
  readonly for?: Key<T>
  /** What it receives, by name. */
  readonly deps?: D
  /** Called after the factory. A result replaces the bean. */
  readonly beforeInit?: PostProcess<NoInfer<T>, Injected<NoInfer<D>>>
  /** Called after `init`. A result replaces the bean. */
  readonly afterInit?: PostProcess<NoInfer<T>, Injected<NoInfer<D>>>
  /** Gets the bean as its `destroy` does, just ahead of that. Its result is ignored. */
  readonly beforeDestroy?: (
    instance: NoInfer<T>,
    bean: { readonly name: string },
    deps: Injected<NoInfer<D>>,
  ) => unknown
  /** Lower first, in every pass. Unset is last. */
  readonly order?: number
  /** It takes part only if all of these hold. */
  readonly when?: When<Guards>
}): NoInfer<PostProcessor<NeedsOf<D, Guards>> & Unchecked<D, Guards>> {
  checkFields(spec)
  if ((spec.beforeInit ?? spec.afterInit ?? spec.beforeDestroy) === undefined) {
    refuse('postProcessor', spec.name, 'it would do nothing. Add beforeInit or afterInit, or beforeDestroy.')
  }
  return seal({
    kind: 'postProcessor',
    name: spec.name,
    for: spec.for,
    deps: copyDependencies(spec.deps),
    order: spec.order,
    when: listConditions(spec.when),
    beforeInit: spec.beforeInit,
    afterInit: spec.afterInit,
    beforeDestroy: spec.beforeDestroy,
  })
}
