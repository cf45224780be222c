import type { Bean } from './bean.js'
import { type Condition, listConditions, someConditions, type When } from './conditions.js'
import type { Environment } from './contracts/environment.js'
import type { Tools } from './contracts/tools.js'
import type { Listener } from './events.js'
import {
  type DefinitionProcessor,
  type EnvironmentProcessor,
  EXTENSION_CHECKS,
  type Extension,
  type FailureAnalyzer,
} from './extensions.js'
import {
  aListOf,
  aName,
  aNumber,
  fieldChecker,
  isKind,
  isName,
  isObject,
  mismatch,
  refuse,
  rule,
  seal,
} from './fields.js'
import { notAKey } from './keys.js'
import { checkObserver, type Observer } from './observer.js'
import type { PostProcessor } from './post-processor.js'
import type { Runner } from './runners.js'
import type { MarksOf, Wired } from './wiring.js'

/** Where an auto-configuration goes among the others. Names that are absent are ignored. */
export interface AutoConfigure {
  /** The auto-configurations that it must precede. */
  readonly before?: readonly (string | Module)[]
  /** Those that it must follow. */
  readonly after?: readonly (string | Module)[]
  /** Lower first; defaults to 0. Ties go by name, and `before` and `after` outrank both. */
  readonly order?: number
}

/** An immutable group of descriptors. */
export interface Module<Gives extends string = string, Needs extends string = string, Marks = never> extends Wired<
  Gives,
  Needs,
  Marks
> {
  /** Tells the sorts of descriptor apart. */
  readonly kind: 'module'
  /** What messages and views call it. */
  readonly name: string
  /** The modules whose items are declared before this one's. */
  readonly imports: readonly Module[]
  /** It takes part only if all of these hold. */
  readonly when: readonly Condition[]
  /** Beans, constants, settings and scope inputs. */
  readonly beans: readonly Bean[]
  /** Listeners of events. */
  readonly listeners: readonly Listener[]
  /** Runners and commands. */
  readonly runners: readonly Runner[]
  /** Hooks that see other beans around their `init`. */
  readonly postProcessors: readonly PostProcessor[]
  /** The beans that are built first, for environment processors. */
  readonly bootstrap: readonly Bean[]
  /** They may change the property sources before anything is planned. */
  readonly environmentProcessors: readonly EnvironmentProcessor[]
  /** They see the finished environment, before anything is planned. */
  readonly initializers: readonly Initializer[]
  /** They may add, replace or remove beans before any is built. */
  readonly definitionProcessors: readonly DefinitionProcessor[]
  /** They explain a failure in the report of `main()`. */
  readonly failureAnalyzers: readonly FailureAnalyzer[]
  /** They are told of each step of a start and a close. */
  readonly observers: readonly Observer[]
  /** Its place among the auto-configurations, if it is one. */
  readonly autoConfigure: AutoConfigure | undefined
}

/** Sees the finished environment, and may add modules. */
export interface Initializer extends Extension {
  /** Returns the modules to add, if any. */
  initialize(
    environment: Environment,
    tools: Tools,
  ): Module | readonly Module[] | void | PromiseLike<Module | readonly Module[] | void>
}

/** What an initializer adds: modules, or `profiles` that become active for conditions together with `modules`. */
type Additions =
  Module | readonly Module[] | { readonly profiles?: readonly string[]; readonly modules?: readonly Module[] } | void

/**
 * Describes an initializer, which sees the finished environment. It may return modules to add, or
 * `{ profiles, modules }`. The config files are chosen by then, so a profile that one of them names fails the start.
 *
 * @example
 * ```ts
 * import { initializer } from 'runnerbean'
 *
 * const detectCloud = initializer({
 *   name: 'detectCloud',
 *   initialize: (environment) => ({ profiles: environment.get('KUBERNETES_SERVICE_HOST') ? ['cloud'] : [] }),
 * })
 * ```
 */
export function initializer(
  spec: Extension & { initialize(environment: Environment, tools: Tools): Additions | PromiseLike<Additions> },
): Initializer {
  EXTENSION_CHECKS.initializers(spec)
  return seal({ ...spec })
}

/** Checking a list item against this alone, and not the whole descriptor, keeps large modules quick to compile. */
export interface Item<Kind extends string> extends Wired {
  readonly kind: Kind
}

/** The fields of `defineModule`. */
export interface ModuleSpec<Imports, Beans, Listeners, Runners, PostProcessors, Guards extends string> {
  /** What messages and views call it. */
  readonly name: string
  /** Modules whose items are declared before this one's. A module reached twice counts once. */
  readonly imports?: Imports
  /** The module, and its imports, count only if all of these hold. */
  readonly when?: When<Guards>
  /** Beans, constants, settings and scope inputs. */
  readonly beans?: Beans
  /** Listeners of events. */
  readonly listeners?: Listeners
  /** Runners and commands. */
  readonly runners?: Runners
  /** Hooks that see other beans around their `init`. */
  readonly postProcessors?: PostProcessors
  /** Beans built first, for environment processors to use, and closed before the application's are built. */
  readonly bootstrap?: readonly Bean[]
  /** They may change the property sources before anything is planned. */
  readonly environmentProcessors?: readonly EnvironmentProcessor[]
  /** They see the finished environment, before anything is planned. */
  readonly initializers?: readonly Initializer[]
  /** They may add, replace or remove beans before any is built. */
  readonly definitionProcessors?: readonly DefinitionProcessor[]
  /** They explain a failure in the report of `main()`. */
  readonly failureAnalyzers?: readonly FailureAnalyzer[]
  /** They are told of each step of a start and a close. */
  readonly observers?: readonly Observer[]
  /** Considers the module after the user's, so that `onMissingBean` sees all of theirs. */
  readonly autoConfigure?: boolean | AutoConfigure
}

export const isModule = (value: unknown): value is Module => isKind(value, 'module')

export function checkModule(call: string, module: unknown): void {
  if (!isModule(module)) refuse(call, undefined, mismatch('the argument', 'a module from defineModule()', module))
}

const beanList = aListOf('a bean, a constant, settings or a scope input', (item) => isKind(item, 'bean'), notAKey)
const extensionList = aListOf('an object', isObject)
const moduleNames = aListOf('a module or its name', (item) => isName(item) || isModule(item))

const checkAutoConfigure = fieldChecker('autoConfigure', { before: moduleNames, after: moduleNames, order: aNumber })
const checkFields = fieldChecker('module', {
  name: aName,
  imports: aListOf('a module', isModule),
  when: someConditions,
  beans: beanList,
  listeners: aListOf('a listener', (item) => isKind(item, 'listener')),
  runners: aListOf('a runner', (item) => isKind(item, 'runner') || isKind(item, 'commandLineRunner')),
  postProcessors: aListOf('a post processor', (item) => isKind(item, 'postProcessor')),
  bootstrap: beanList,
  environmentProcessors: extensionList,
  initializers: extensionList,
  definitionProcessors: extensionList,
  failureAnalyzers: extensionList,
  observers: extensionList,
  autoConfigure: rule('true or { before, after, order }', (value) => typeof value === 'boolean' || isObject(value)),
})

const NONE: readonly never[] = Object.freeze([])

function copy<T>(items: readonly T[] | undefined, check?: (item: T) => void): readonly T[] {
  if (items === undefined) return NONE
  if (check !== undefined) items.forEach((item) => check(item))
  return Object.freeze(items.slice())
}

function describeAutoConfigure(autoConfigure: boolean | AutoConfigure | undefined): AutoConfigure | undefined {
  if (autoConfigure === undefined || autoConfigure === false) return undefined
  const position = autoConfigure === true ? {} : autoConfigure
  checkAutoConfigure(position)
  return Object.freeze({ before: copy(position.before), after: copy(position.after), order: position.order })
}

/**
 * Groups descriptors. A bean is in an application only if one of its modules lists it.
 *
 * @example
 * ```ts
 * import { constant, defineModule, runner } from 'runnerbean'
 *
 * const name = constant({ name: 'name', value: 'Ada' })
 * const greet = runner({ name: 'greet', deps: { name }, run: (_args, { name }) => console.log(name) })
 * const main = defineModule({ name: 'main', beans: [name], runners: [greet] })
 * ```
 */
export function defineModule<
  const Imports extends readonly Item<'module'>[] = [],
  const Beans extends readonly Item<'bean'>[] = [],
  const Listeners extends readonly Item<'listener'>[] = [],
  const Runners extends readonly Item<'runner' | 'commandLineRunner'>[] = [],
  const PostProcessors extends readonly Item<'postProcessor'>[] = [],
  Guards extends string = never,
>(
  spec: ModuleSpec<Imports, Beans, Listeners, Runners, PostProcessors, Guards>,
): NoInfer<
  Module<
    Imports[number]['~gives'] | Beans[number]['~gives'],
    Exclude<(Imports | Beans | Listeners | Runners | PostProcessors)[number]['~needs'], Guards>,
    | MarksOf<(Imports | Beans | Listeners | Runners | PostProcessors)[number]>
    | (string extends Guards ? 'unchecked' : never)
  >
> {
  checkFields(spec)
  return seal({
    kind: 'module',
    name: spec.name,
    imports: copy(spec.imports),
    when: listConditions(spec.when),
    beans: copy(spec.beans),
    listeners: copy(spec.listeners),
    runners: copy(spec.runners),
    postProcessors: copy(spec.postProcessors),
    bootstrap: copy(spec.bootstrap),
    environmentProcessors: copy(spec.environmentProcessors, EXTENSION_CHECKS.environmentProcessors),
    initializers: copy(spec.initializers, EXTENSION_CHECKS.initializers),
    definitionProcessors: copy(spec.definitionProcessors, EXTENSION_CHECKS.definitionProcessors),
    failureAnalyzers: copy(spec.failureAnalyzers, EXTENSION_CHECKS.failureAnalyzers),
    observers: copy(spec.observers, checkObserver),
    autoConfigure: describeAutoConfigure(spec.autoConfigure),
  })
}
