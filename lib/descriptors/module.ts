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
  readonly before?: readonly (string | Module)[]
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
  readonly kind: 'module'
  readonly name: string
  readonly imports: readonly Module[]
  readonly when: readonly Condition[]
  readonly beans: readonly Bean[]
  readonly listeners: readonly Listener[]
  readonly runners: readonly Runner[]
  readonly postProcessors: readonly PostProcessor[]
  readonly bootstrap: readonly Bean[]
  readonly environmentProcessors: readonly EnvironmentProcessor[]
  readonly initializers: readonly Initializer[]
  readonly definitionProcessors: readonly DefinitionProcessor[]
  readonly failureAnalyzers: readonly FailureAnalyzer[]
  readonly observers: readonly Observer[]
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

/** Describes an initializer. */
export function initializer(spec: Initializer): Initializer {
  EXTENSION_CHECKS.initializers(spec)
  return seal({ ...spec })
}

/** Checking a list item against this alone, and not the whole descriptor, keeps large modules quick to compile. */
export interface Item<Kind extends string> extends Wired {
  readonly kind: Kind
}

/** The fields of `defineModule`. */
export interface ModuleSpec<Imports, Beans, Listeners, Runners, PostProcessors, Guards extends string> {
  readonly name: string
  /** Modules whose items are declared before this one's. A module reached twice counts once. */
  readonly imports?: Imports
  /** The module, and its imports, count only if all of these hold. */
  readonly when?: When<Guards>
  readonly beans?: Beans
  readonly listeners?: Listeners
  readonly runners?: Runners
  readonly postProcessors?: PostProcessors
  /** Beans built first, for environment processors to use, and closed before the application's are built. */
  readonly bootstrap?: readonly Bean[]
  readonly environmentProcessors?: readonly EnvironmentProcessor[]
  readonly initializers?: readonly Initializer[]
  readonly definitionProcessors?: readonly DefinitionProcessor[]
  readonly failureAnalyzers?: readonly FailureAnalyzer[]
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

/** Groups descriptors. A bean is in an application only if one of its modules lists it. */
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
