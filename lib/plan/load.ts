/** Walks the modules, and keeps the descriptors whose conditions hold. */
import * as E from 'fp-ts/lib/Either.js'
import type { Bean } from '../descriptors/bean.js'
import type { ConditionOutcome } from '../descriptors/contracts/plan.js'
import type { Listener } from '../descriptors/events.js'
import type { DefinitionProcessor } from '../descriptors/extensions.js'
import type { Key } from '../descriptors/keys.js'
import type { Module } from '../descriptors/module.js'
import type { Observer } from '../descriptors/observer.js'
import type { PostProcessor } from '../descriptors/post-processor.js'
import type { Runner } from '../descriptors/runners.js'
import { readKey, readNames } from '../environment/framework-keys.js'
import { isInner, roleOf } from '../problems/add-on-names.js'
import { problemsOf } from '../problems/errors.js'
import type { Problem } from '../problems/problem.js'
import { quote } from '../problems/text.js'
import type { Loaded, PlanRequest } from './blueprint.js'
import { decide, type Facts, type Verdict } from './conditions.js'
import type { Definitions, Skipped } from './definitions.js'
import { walkApplication, withImports } from './modules.js'
import { type BeanNode, beanNode, type Consumer, consumerNode, type Descriptor, type Node } from './node.js'
import { foreignBuiltinAmong, refuseOtherCopies, withEvents } from './other-copies.js'
import { applyOverrides } from './overrides.js'
import { processDefinitions } from './process-definitions.js'

const BOOTSTRAP_ONLY = 'it is a bootstrap bean, and those are closed before the others are built'

const KINDS = { runner: 'runner', commandLineRunner: 'runner', listener: 'listener', postProcessor: 'post processor' }
const BEAN_KINDS = { constant: 'constant', override: 'override', settings: 'settings bean', input: 'scope input' }

/** What the user would call a descriptor. */
function kindOf(node: Node<Descriptor>): string {
  const { descriptor } = node
  if (descriptor.kind === 'runner' && descriptor.command !== undefined) return 'command'
  if (descriptor.kind !== 'bean') return KINDS[descriptor.kind]
  return roleOf(node) ?? (descriptor.source === undefined ? 'bean' : BEAN_KINDS[descriptor.source.from])
}

/** Flattens the modules and decides their conditions, in declaration order. */
class Loader {
  readonly beans: BeanNode[] = []
  readonly runners: Node<Runner>[] = []
  readonly listeners: Node<Listener>[] = []
  readonly postProcessors: Node<PostProcessor>[] = []
  readonly processors = new Map<DefinitionProcessor, string>()
  readonly observers = new Set<Observer>()
  readonly replaced = new Map<Key, string>()
  readonly skipped: Skipped[] = []
  readonly conditions: ConditionOutcome[] = []
  readonly problems: Problem[] = []

  private readonly byName = new Map<string, Node<Descriptor>>()
  private readonly firstProviders = new Map<Key, string>()
  /** Descriptors that were met and are not in `byName`, so that meeting them again changes nothing. */
  private readonly passedOver = new Set<Descriptor>()
  private readonly facts: Facts
  private readonly excluded: readonly string[]
  private readonly allowsOverriding: boolean

  constructor(private readonly request: PlanRequest) {
    const { environment, isInstalled } = request
    // A bad value reads as unset here, and is reported with the settings.
    this.excluded = readNames(environment.lookup, 'app.autoconfigure.exclude', [])
    this.allowsOverriding = readKey(environment.lookup, 'app.main.allow-bean-definition-overriding', []) ?? false
    this.facts = { environment, isInstalled, providerOf: (key) => this.providerOf(key) }
  }

  private providerOf(key: Key): string | undefined {
    const { overrides, parent } = this.request
    if (key.kind === 'builtin' || this.byName.get(key.name)?.descriptor === key) return key.name
    const local = this.firstProviders.get(key) ?? this.replaced.get(key)
    if (local !== undefined) return local
    return key.kind === 'token' && overrides.has(key) ? 'an override' : parent?.registry.all(key)[0]?.name
  }

  /** The first of an item's conditions that fails. Later ones are not asked, so they may rely on earlier ones. */
  private firstFailure({ name, kind, when }: Descriptor | Module, module: string): Verdict | undefined {
    for (const condition of when) {
      const decided = decide(condition, { name, module }, this.facts)
      if (E.isLeft(decided)) this.problems.push(...decided.left)
      const verdict = E.isRight(decided) ? decided.right : { matched: false, reason: 'it could not be decided' }
      const { matched, reason } = verdict
      this.conditions.push({ name, kind, module, condition: condition.description, matched, reason })
      if (!matched) return verdict
    }
    return undefined
  }

  private exclusion({ name, autoConfigure }: Module): Verdict | undefined {
    if (!this.excluded.includes(name)) return undefined
    if (autoConfigure === undefined) {
      const reason = `app.autoconfigure.exclude names ${quote(name)}, which is no auto-configuration. Remove it there.`
      this.problems.push({ _tag: 'InvalidDefinition', module: name, reason })
      return undefined
    }
    const verdict = { matched: false, reason: 'app.autoconfigure.exclude names it' }
    this.conditions.push({ name, kind: 'module', module: name, condition: 'not excluded', ...verdict })
    return { ...verdict, remedy: `Remove ${name} from app.autoconfigure.exclude` }
  }

  admits(module: Module): boolean {
    const failure = this.exclusion(module) ?? this.firstFailure(module, module.name)
    if (failure === undefined) return true
    const reason = `the condition of module ${module.name} failed: ${failure.reason}`
    for (const bean of withImports([module]).flatMap(({ beans, bootstrap }) => [...beans, ...bootstrap])) {
      this.skipped.push({ bean, reason, remedy: failure.remedy })
    }
    return false
  }

  /** Adds a node to its list, unless it is a repeat, its condition fails or its name is taken. */
  private add<N extends Node<Descriptor>>(node: N, list: N[]): boolean {
    const { descriptor, name, module, bean } = node
    const rival = this.byName.get(name)
    if (rival?.descriptor === descriptor) return false
    if ((rival !== undefined || descriptor.when.length > 0) && this.passedOver.has(descriptor)) return false
    const failure = descriptor.when.length > 0 ? this.firstFailure(descriptor, module) : undefined
    if (failure !== undefined) {
      this.passedOver.add(descriptor)
      if (bean) this.skipped.push({ bean, reason: `its condition failed: ${failure.reason}`, remedy: failure.remedy })
      return false
    }
    if (rival === undefined) list.push(node)
    else this.settleRivalry(rival, node, list)
    this.byName.set(name, node)
    return true
  }

  private settleRivalry<N extends Node<Descriptor>>(rival: Node<Descriptor>, node: N, list: N[]): void {
    const position = list.findIndex((each) => each === rival)
    this.passedOver.add(rival.descriptor)
    if (position === -1 || !this.allowsOverriding) {
      // Two inner beans clash only when their owners do, and that has been reported.
      if (!isInner(rival) || !isInner(node))
        this.problems.push({
          _tag: 'DuplicateName',
          bean: node.name,
          module: node.module,
          modules: [rival.module, node.module],
          kinds: [kindOf(rival), kindOf(node)],
          canOverride: position !== -1 && roleOf(rival) === roleOf(node),
        })
      // Both stay, so that the faults of each are found and those of their dependants are not invented.
      list.push(node)
      return
    }
    list[position] = node
    if (rival.bean !== undefined) this.replaced.set(rival.bean, node.name)
  }

  private addBean(bean: Bean, module: string): void {
    if (!this.add(beanNode(bean, module), this.beans)) return
    const { provides, companions } = bean
    if (provides !== undefined && !this.firstProviders.has(provides)) this.firstProviders.set(provides, bean.name)
    if (companions !== undefined) for (const companion of companions) this.addBean(companion, module)
  }

  private addConsumers<D extends Consumer>(consumers: readonly D[], module: string, list: Node<D>[]): void {
    for (const consumer of consumers) this.add(consumerNode(consumer, module), list)
  }

  visit(module: Module): void {
    const { name, beans } = module
    for (let index = 0; index < beans.length; index++) this.addBean(beans[index]!, name)
    this.addConsumers(module.listeners.map(withEvents), name, this.listeners)
    this.addConsumers(module.runners, name, this.runners)
    this.addConsumers(module.postProcessors, name, this.postProcessors)
    // A module of a copy of 0.1 has no observers.
    for (const observer of module.observers ?? []) this.observers.add(observer)
    for (const { deps = {} } of module.environmentProcessors) {
      this.problems.push(...foreignBuiltinAmong(Object.values(deps), name))
    }
    for (const bean of module.bootstrap) this.skipped.push({ bean, reason: BOOTSTRAP_ONLY })
    for (const processor of module.definitionProcessors) {
      if (!this.processors.has(processor)) this.processors.set(processor, name)
    }
  }
}

function loadDefinitions(request: PlanRequest): Definitions {
  const loader = new Loader(request)
  const { beans, runners, listeners, postProcessors, replaced, skipped, conditions, problems } = loader
  try {
    walkApplication(
      request.modules,
      problems,
      (module) => loader.admits(module),
      (module) => loader.visit(module),
    )
  } catch (caught) {
    problems.push(...problemsOf(caught))
  }
  const processors = [...loader.processors].map(([processor, module]) => ({ ...processor, module }))
  const observers = [...loader.observers]
  return { beans, runners, listeners, postProcessors, observers, processors, replaced, skipped, conditions, problems }
}

/** Gathers the descriptors that conditions, definition processors and overrides leave. */
export function loadFactories(request: PlanRequest): Loaded {
  const processed = processDefinitions(loadDefinitions(request), request.environment)
  const definitions = refuseOtherCopies(applyOverrides(processed, request), request.overrides)
  return { request, definitions: request.withoutRunners ? { ...definitions, runners: [] } : definitions }
}
