import type { BeanSource } from './bean-source.js'
import { type Condition, listConditions, someConditions, type When } from './conditions.js'
import type { BuildTools, CleanUpTools, Tools } from './contracts/tools.js'
import {
  aBoolean,
  aFunction,
  aName,
  aNumber,
  aTimeout,
  fieldChecker,
  isClass,
  refuse,
  required,
  rule,
  seal,
} from './fields.js'
import {
  aToken,
  type Dependencies,
  type Dependency,
  type Injected,
  nextKeyId,
  someDependencies,
  type Token,
} from './keys.js'
import type { MarksFor, NeedsOf, NoDependencies } from './wiring.js'

/** How long a bean lives: with its context, for one use, or with a scope. */
export type BeanScope = 'singleton' | 'prototype' | 'scoped'

/**
 * Any `PromiseLike`. With `Promise` beside it, the compiler reports a wrong value in a promise, and not how its `then`
 * differs. The extra field keeps the compiler from merging the two.
 */
interface Thenable<T> extends PromiseLike<T> {
  readonly '~thenable'?: never
}

type Class<Instance = unknown> = abstract new (...args: never) => Instance

/**
 * Advice if the factory is a class, and otherwise nothing. `Instance` is `unknown` in `Parameters<typeof bean>`. The
 * last branch is only there to infer it.
 */
type NotAClass<Instance> = Instance extends unknown
  ? unknown extends Instance
    ? never
    : 'A class is not a factory. Use new, as in (deps) => new MyClass(deps), or ...fromClass(MyClass, ...keys)'
  : Class<Instance>

/** What a factory makes. */
export type Made<Factory> = Factory extends (deps: never, tools: never) => infer Result ? Awaited<Result> : never

/** The fields of `bean` that have no type parameter. Kept apart, the compiler does not copy them for each call. */
interface BeanOptions {
  /** Lower phases start first and stop last; a dependency outranks the phase. Defaults to 0. */
  readonly phase?: number
  /** Lower first. Unset is last. Ties keep declaration order. */
  readonly order?: number
  /** Defaults to `'singleton'`. */
  readonly scope?: BeanScope
  /** Built on first use. `false` keeps the bean eager under `app.main.lazy-initialization`. */
  readonly lazy?: boolean
  /** Wins among several providers of its token. */
  readonly primary?: boolean
  /** Gives way when any other bean provides its token. */
  readonly fallback?: boolean
  /** Milliseconds for the factory and for each hook. */
  readonly timeout?: number
  /**
   * For a bean that is listed in both `bootstrap` and `beans`: it is built once, and lives on in the application. The
   * beans that it needs must be handed over too.
   */
  readonly handOver?: boolean
}

/** The fields of `bean` but for its factory and hooks. The `bean` of `runnerbean/fp` has them too. */
export interface BeanWiring<
  Name extends string,
  D extends Dependencies,
  Provided,
  ProvidedName extends string,
  Guards extends string,
> extends BeanOptions {
  /** Unique in the application. */
  readonly name: Name
  /** What the factory and the hooks receive, by name. */
  readonly deps?: D
  /** A token that the bean satisfies. */
  readonly provides?: Token<Provided, ProvidedName>
  /** The bean exists only if all of these hold. */
  readonly when?: When<Guards>
}

/**
 * The fields of `bean`. Hooks may be sync or async. `start` and `stop` get the bean as its dependants do; `init` and
 * `destroy` get it as it was before any `afterInit`.
 */
export interface BeanSpec<
  Factory,
  Wanted,
  Name extends string,
  D extends Dependencies,
  Provided,
  ProvidedName extends string,
  Guards extends string,
  Instance,
> extends BeanWiring<Name, D, Provided, ProvidedName, Guards> {
  /** Returns the bean or a promise of it. `undefined`, `null` and `false` are valid beans. */
  readonly factory:
    | Factory
    // This member gives a wrapper, such as `fromTaskEither`, the types of the parameters.
    | NoInfer<
        (
          deps: Injected<D>,
          tools: BuildTools,
        ) => (Provided & Wanted) | Promise<Provided & Wanted> | Thenable<Provided & Wanted>
      >
    | NotAClass<Instance>
  /** Runs before any dependant sees the bean. If it fails, `destroy` is not called. */
  readonly init?: (bean: Made<Factory> & Wanted, deps: Injected<NoInfer<D>>, tools: BuildTools) => unknown
  /** Runs once, before the dependencies are destroyed. Refused on a prototype. */
  readonly destroy?: (bean: Made<Factory> & Wanted, deps: Injected<NoInfer<D>>, tools: CleanUpTools) => unknown
  /** Sets something running once all singletons exist. Eager singletons only. */
  readonly start?: (bean: Made<Factory> & Wanted, deps: Injected<NoInfer<D>>, tools: Tools) => unknown
  /** Undoes `start`, before any bean is destroyed. Eager singletons only. */
  readonly stop?: (bean: Made<Factory> & Wanted, deps: Injected<NoInfer<D>>, tools: Tools) => unknown
}

/** The fields of a bean that are the same whatever it makes. */
export interface BeanData {
  /** Tells the sorts of descriptor apart. */
  readonly kind: 'bean'
  /** @internal */
  readonly id: number
  /** What it receives, by name. */
  readonly deps: Dependencies
  /** A token that it satisfies. */
  readonly provides: Token | undefined
  /** Lower phases start first and stop last. */
  readonly phase: number
  /** Lower first. Unset is last. */
  readonly order: number | undefined
  /** How long it lives. */
  readonly scope: BeanScope
  /** Whether it is built on first use. Unset follows `app.main.lazy-initialization`. */
  readonly lazy: boolean | undefined
  /** Whether it wins among several providers of its token. */
  readonly primary: boolean
  /** Whether it gives way when any other bean provides its token. */
  readonly fallback: boolean
  /** It takes part only if all of these hold. */
  readonly when: readonly Condition[]
  /** Milliseconds for the factory and for each hook. */
  readonly timeout: number | undefined
  /** @internal */
  readonly handOver: boolean | undefined
  /** @internal The fields of `deps`. */
  readonly depNames: readonly string[]
  /** @internal The values of `deps`. */
  readonly depKeys: readonly Dependency[]
  /** @internal */
  readonly factory: ((deps: object, tools: Tools) => unknown) | undefined
  /** @internal */
  readonly init: Hook | undefined
  /** @internal */
  readonly destroy: Hook | undefined
  /** @internal */
  readonly start: Hook | undefined
  /** @internal */
  readonly stop: Hook | undefined
  /** @internal Where the value comes from when there is no factory. */
  readonly source: BeanSource | undefined
  /** @internal Beans that join the application with this one. */
  readonly companions: readonly Bean[] | undefined
}

// It is a `Key` and is `Wired`, but extending those would make each bean a fifth slower to compile.
/** A bean's descriptor: immutable data, and the bean's own key. */
export interface Bean<
  T = unknown,
  Name extends string = string,
  Gives extends string = string,
  Needs extends string = string,
  Deps = unknown,
  Marks = never,
> extends BeanData {
  /** Unique in the application. */
  readonly name: Name
  /** For the compiler only, as are the other fields that start with `~`. */
  readonly '~value': T
  readonly '~requires': Name
  readonly '~gives': Gives
  readonly '~needs': Needs
  readonly '~deps': Deps
  '~marks'?(marks: Marks): void
}

export type Hook = (bean: unknown, deps: object, tools: Tools) => unknown

/** A spec with its type parameters erased. */
export interface BeanFields extends BeanOptions {
  readonly name: string
  readonly deps?: Dependencies
  readonly provides?: Token
  readonly factory?: unknown
  readonly init?: unknown
  readonly destroy?: unknown
  readonly start?: unknown
  readonly stop?: unknown
  readonly when?: When
}

const NONE: readonly never[] = []

/** Every sort of bean is of this one class, so the loops over them see a single shape. */
class BeanDescriptor {
  readonly kind = 'bean'
  readonly id = nextKeyId()
  readonly name: string
  readonly depNames: readonly string[]
  readonly depKeys: readonly Dependency[]
  readonly provides: Token | undefined
  readonly factory: unknown
  readonly init: unknown
  readonly destroy: unknown
  readonly start: unknown
  readonly stop: unknown
  readonly phase: number
  readonly order: number | undefined
  readonly scope: BeanScope
  readonly lazy: boolean | undefined
  readonly primary: boolean
  readonly fallback: boolean
  readonly when: readonly Condition[]
  readonly timeout: number | undefined
  readonly handOver: boolean | undefined

  constructor(
    fields: BeanFields,
    readonly source: BeanSource | undefined,
    readonly companions: readonly Bean[] | undefined,
  ) {
    const { deps } = fields
    this.name = fields.name
    // Two lists, as copying the record would cost more than all the rest of a bean.
    this.depNames = deps === undefined ? NONE : Object.keys(deps)
    this.depKeys = deps === undefined ? NONE : Object.values(deps)
    this.provides = fields.provides
    this.factory = fields.factory
    this.init = fields.init
    this.destroy = fields.destroy
    this.start = fields.start
    this.stop = fields.stop
    this.phase = fields.phase ?? 0
    this.order = fields.order
    this.scope = fields.scope ?? 'singleton'
    this.lazy = fields.lazy
    this.primary = fields.primary ?? false
    this.fallback = fields.fallback ?? false
    this.when = listConditions(fields.when)
    this.timeout = fields.timeout
    this.handOver = fields.handOver
  }

  get deps(): Dependencies {
    return depsOf(this)
  }
}

/** @internal */
export const depsOf = ({ depNames, depKeys }: Pick<Bean, 'depNames' | 'depKeys'>): Dependencies =>
  Object.freeze(Object.fromEntries(depNames.map((name, index) => [name, depKeys[index]!])))

export const describeBean = (fields: BeanFields, source?: BeanSource, companions?: readonly Bean[]): object =>
  new BeanDescriptor(fields, source, companions)

/** The fields that `constant` and `settings` share with `bean`. */
export interface Placement<Name extends string, Provided, ProvidedName extends string> {
  /** Unique in the application. */
  readonly name: Name
  /** A token that it satisfies. */
  readonly provides?: Token<Provided, ProvidedName>
  /** Lower first. Unset is last. */
  readonly order?: number
  /** Whether it wins among several providers of its token. */
  readonly primary?: boolean
  /** Whether it gives way when any other bean provides its token. */
  readonly fallback?: boolean
  /** It takes part only if all of these hold. */
  readonly when?: When
}

/** The checks of the fields that say how a bean competes for a token, shared by every sort of bean. */
export const PLACEMENT_FIELDS = {
  name: aName,
  provides: aToken,
  order: aNumber,
  primary: aBoolean,
  fallback: aBoolean,
  when: someConditions,
}

const checkFields = fieldChecker('bean', {
  ...PLACEMENT_FIELDS,
  deps: someDependencies,
  factory: required(aFunction),
  init: aFunction,
  destroy: aFunction,
  start: aFunction,
  stop: aFunction,
  phase: aNumber,
  scope: rule(
    "'singleton', 'prototype' or 'scoped'",
    (scope) => scope === 'singleton' || scope === 'prototype' || scope === 'scoped',
  ),
  lazy: aBoolean,
  timeout: aTimeout,
  handOver: aBoolean,
})

/**
 * Describes a factory and its hooks. Nothing runs until a module lists the bean and a context is built.
 *
 * @example
 * ```ts
 * import { bean, constant } from 'runnerbean'
 * declare function connect(url: string): Promise<{ end(): Promise<void> }>
 *
 * const url = constant({ name: 'url', value: 'postgres://localhost/shop' })
 * const pool = bean({ name: 'pool', deps: { url }, factory: ({ url }) => connect(url), destroy: (pool) => pool.end() })
 * ```
 */
export function bean<
  // The factory's whole type is inferred, as only then does the token give its result a context. `Wanted` is what
  // annotated hooks ask for: they are checked before a factory with `deps` has been looked at.
  Factory extends (
    deps: Injected<D>,
    tools: BuildTools,
  ) => (Provided & Wanted) | Promise<Provided & Wanted> | Thenable<Provided & Wanted>,
  const Name extends string,
  D extends Dependencies = NoDependencies,
  Provided = unknown,
  ProvidedName extends string = never,
  Guards extends string = never,
  Wanted = unknown,
  Instance = never,
>(
  spec: BeanSpec<Factory, Wanted, Name, D, Provided, ProvidedName, Guards, Instance>,
): NoInfer<
  // Written out, as `Injected<D>` would nest each dependency's whole type in declarations and messages.
  Bean<
    Made<Factory>,
    Name,
    Name | ProvidedName,
    NeedsOf<D, Guards>,
    { [Field in keyof D]: D[Field]['~value'] },
    MarksFor<D[keyof D]['~requires'], Guards>
  >
> {
  checkFields(spec)
  if (isClass(spec.factory)) {
    const name = spec.factory.name || 'MyClass'
    refuse(
      'bean',
      spec.name,
      `factory is a class. Use new, as in factory: (deps) => new ${name}(deps). For positional parameters, write ...fromClass(${name}, ...keys).`,
    )
  }
  if (spec.scope === 'prototype' && spec.destroy !== undefined) {
    const remedy = "Use scope: 'scoped', or let the code that uses it clean up."
    refuse('bean', spec.name, `a prototype cannot have a destroy hook, as nothing would call it. ${remedy}`)
  }
  if (spec.handOver === true && (spec.scope ?? 'singleton') !== 'singleton') {
    refuse('bean', spec.name, 'only a singleton can be handed over. Remove handOver or scope.')
  }
  if (spec.primary === true && spec.fallback === true) {
    refuse('bean', spec.name, 'it cannot be both primary and fallback. Remove one.')
  }
  return seal(describeBean(spec))
}
