import type { BuildTools } from '../../descriptors/contracts/tools.js'
import { isThenable } from '../../descriptors/fields.js'
import type { Key } from '../../descriptors/keys.js'
import type { Blueprint } from '../../plan/blueprint.js'
import { appliesTo, Life, type Node } from '../../plan/node.js'
import { shownChain } from '../../problems/add-on-names.js'
import { fault, Fault } from '../../problems/errors.js'
import { callOf, type Problem } from '../../problems/problem.js'
import { quote } from '../../problems/text.js'
import { hookFailed } from '../runtime/calls.js'
import { beforeDestroyHooks, type BuildHook, buildHooks, FACTORY } from './hooks.js'
import { depsToKeep, emptyDeps } from './deps-object.js'
import { Instance, type Lifetime, type Purpose, type ReadyProcessor, Unavailable } from './lifetime.js'
import { limitOf } from '../runtime/limits.js'
import { isBefore } from '../runtime/phase.js'
import type { StepRecord } from '../runtime/steps.js'
import { InstanceTools, PrototypeTools } from './tools.js'

function outsideScope({ name }: Node): Unavailable {
  const remedy = 'Get it from a scope: context.openScope() or context.withScope().'
  return new Unavailable(`${quote(name)} is scoped, and is asked for outside any scope. ${remedy}`)
}

/** The start of the label of a singleton's build, by which a publisher learns that such a build awaits it. */
export const SINGLETON_BUILD = 'singleton'

const isAsyncFunction = (hook: unknown): boolean => Object.prototype.toString.call(hook) === '[object AsyncFunction]'

/** Notes that somebody with this purpose waits for a build that is under way. */
function join(awaited: Instance, purpose: Purpose): void {
  if (awaited.purpose === 'startup' && purpose !== 'startup') awaited.mark('isNeededByOthers', true)
}

function isForStartupAlone(instance: Instance): boolean {
  let link: Instance | undefined = instance
  while (link !== undefined && !link.waiters?.isNeededByOthers) link = link.dependant
  return instance.purpose === 'startup' && link === undefined
}

/**
 * Refuses a hook once its lifetime is ending. A closing application still builds lazy beans for its work in flight, but
 * nothing that only start-up wants, and no singleton if start-up never finished building them.
 */
function checkMayRun(instance: Instance, hook: BuildHook): void {
  const { node, lifetime } = instance
  if (lifetime.isUndisturbed) return
  const { state, isScope, runtime } = lifetime
  const isHalted = isForStartupAlone(instance) || (!isScope && isBefore(runtime.phase.reached, 'starting'))
  const isOpen = state === 'open' || (state === 'sealed' && hook !== FACTORY)
  if ((isOpen && !(runtime.isClosing && isHalted)) || hook.name === 'value') return
  throw new Unavailable(`${quote(node.name)} cannot be built, as its ${isScope ? 'scope' : 'context'} is closing.`)
}

function toolsOf(instance: Instance): BuildTools {
  const { node, lifetime } = instance
  if (node.life === Life.Prototype && node.bean!.timeout === undefined) return lifetime.prototypeTools
  if (!lifetime.isUndisturbed) instance.renewSignal()
  if (node.life !== Life.Prototype) return new InstanceTools(instance)
  return new PrototypeTools(instance.cancellation, lifetime.runtime.host.platform)
}

/** Unless both belong to the same start-up, a singleton is built apart from its dependant, outside any request. */
const isApart = (instance: Instance, dependant: Instance): boolean =>
  instance.node.life === Life.Singleton &&
  (dependant.purpose !== instance.purpose || dependant.lifetime !== instance.lifetime)

/**
 * Builds nodes on demand: singletons, scoped beans and prototypes alike. The builds that wait for a dependency form
 * a linked list, not a call stack, so a chain may be of any length. It runs synchronously until a hook returns a
 * promise, and goes on from there when that settles.
 */
export class Builder {
  /** The builders of the parent contexts and then this one, by depth. */
  readonly lineage: readonly Builder[]
  readonly processors: ReadyProcessor[] = []
  /** Set by the container. Only a command's plan has beans with `start` or `stop` hooks that are not eager. */
  startOnDemand: BuildHook | undefined
  private readonly depth: number
  /** The beans whose build has returned a promise before. */
  private readonly haveWaited = new Set<Node>()

  /** @param supply - Gives the values that the context itself provides: builtins, providers and the current scope. */
  constructor(
    readonly blueprint: Blueprint,
    readonly singletons: Lifetime,
    private readonly supply: (instance: Instance) => unknown,
    parent: Builder | undefined,
  ) {
    this.lineage = [...(parent?.lineage ?? []), this]
    this.depth = blueprint.registry.depth
  }

  ownerOf({ depth }: Node): Builder {
    return depth === this.depth ? this : this.lineage[depth]!
  }

  /** The instance that `node` has for a lookup from `from`, if one is built or under way. */
  existing(node: Node, from: Lifetime): Instance | undefined {
    if (node.life === Life.Singleton) return this.ownerOf(node).singletons.instances[node.slot]
    return node.life === Life.Scoped && from.isScope ? from.instances[node.slot] : undefined
  }

  /** Whether a bean's build is known to wait. A plain function that returns a promise shows that only when called. */
  isAsync(node: Node): boolean {
    return this.ownerOf(node).haveWaited.has(node) || isAsyncFunction(node.factory) || isAsyncFunction(node.bean?.init)
  }

  /** The nodes that `node` needs, directly or by way of others that `leadsOn`, itself included. */
  reach(node: Node, leadsOn: (node: Node) => boolean = () => true): Node[] {
    const reached = new Set([node])
    for (const next of reached) if (leadsOn(next)) for (const target of next.targets) reached.add(target)
    return [...reached]
  }

  /** Whether an instance can be handed out: it is built, and holds no destroyed bean, however indirectly. */
  isUsable({ built, node }: Instance, from: Lifetime): boolean {
    if (!built || from.state === 'open') return built
    if (node.life === Life.Scoped && this.existing(node, from) === undefined) return false
    return this.reach(node).every((each) => this.existing(each, from)?.failure === undefined)
  }

  /** Finds the instance or starts to build it. It comes back built, failed or under way. */
  obtain(node: Node, from: Lifetime, purpose: Purpose = 'lookup'): Instance {
    const existing = this.existing(node, from)
    if (existing?.built === false) join(existing, purpose)
    if (existing !== undefined) return existing
    const instance = this.begin(node, from, purpose, undefined)
    this.driveApart(instance)
    return instance
  }

  private begin(node: Node, from: Lifetime, purpose: Purpose, dependant: Instance | undefined): Instance {
    if (node.life === Life.Prototype) return new Instance(node, from, purpose, dependant, emptyDeps(node))
    if (node.life === Life.Scoped && !from.isScope) throw outsideScope(node)
    const lifetime = node.life === Life.Scoped ? from : this.ownerOf(node).singletons
    const isOwn = node.life === Life.Scoped || (purpose === 'startup' && lifetime === from)
    const instance = new Instance(node, lifetime, isOwn ? purpose : 'singleton', dependant, emptyDeps(node))
    return (lifetime.instances[node.slot] = instance)
  }

  /** Goes on with a build that a shortcut has begun. `replay` repeats the outcome of a factory that it called. */
  takeOver(instance: Instance, replay: (() => unknown) | undefined): void {
    try {
      if (replay !== undefined) instance.progress++
      if (replay === undefined || this.run({ ...FACTORY, run: replay }, instance, undefined)) this.drive(instance)
    } catch (failure) {
      instance.lifetime.fail(instance, failure as object)
    }
  }

  /** Drives a build, and a singleton's in its application's own async context. */
  private driveApart(instance: Instance): void {
    if (instance.purpose !== 'singleton') this.drive(instance)
    else instance.lifetime.runtime.asyncContext.runInAsyncScope(() => this.drive(instance))
  }

  /**
   * The build loop. It goes down to the first dependency that is not built, makes it, and hands its value back up to
   * the dependant, until `start` and all that wait for it are built, or something has to be awaited.
   */
  private drive(start: Instance): void {
    let current = start
    try {
      for (;;) {
        const { node, lifetime, deps } = current
        const { targets, fields } = node
        let { progress } = current
        let next: Instance | undefined
        for (; progress < targets.length; progress++) {
          next = this.existing(targets[progress]!, lifetime)
          if (next?.built !== true) break
          deps[fields[progress]!] = next.value
        }
        current.progress = progress
        if (progress < targets.length) {
          if (next === undefined) {
            next = this.begin(targets[progress]!, lifetime, current.purpose, current)
            if (!isApart(next, current)) current = next
            else this.driveApart(next)
            if (next === current || next.built) continue
          }
          return this.resumeAfter(next, current)
        }
        if (!this.make(current)) return
        const { dependant, value } = current
        lifetime.complete(current)
        if (node.life === Life.Singleton) current.deps = depsToKeep(node, deps)
        if (dependant === undefined || dependant.failure !== undefined || isApart(current, dependant)) return
        current = dependant
        current.deps[current.node.fields[current.progress++]!] = value
      }
    } catch (failure) {
      current.lifetime.fail(current, failure as object)
    }
  }

  /** Goes on with a build once a dependency, which is under way elsewhere, has ended. */
  private resumeAfter(awaited: Instance, waiting: Instance): void {
    if (awaited.failure !== undefined) throw awaited.failure
    join(awaited, waiting.purpose)
    void awaited.ended().then(() => {
      if (awaited.failure !== undefined) waiting.lifetime.fail(waiting, awaited.failure)
      else if (waiting.isUnderWay) this.drive(waiting)
    })
  }

  /** Gives an instance its value. False means that a hook is pending, and will resume the build. */
  private make(instance: Instance): boolean {
    const { node, progress } = instance
    const owner = this.ownerOf(node)
    if (!node.isPlain || owner.processors.length > 0) return this.makeByHooks(instance, owner)
    return progress > node.targets.length || this.runNext(FACTORY, instance)
  }

  private runNext(hook: BuildHook, instance: Instance): boolean {
    const { node, lifetime } = instance
    checkMayRun(instance, hook)
    instance.progress++
    const record = node.life === Life.Singleton ? lifetime.runtime.steps.begin(node, hook.name, hook.owner) : undefined
    return this.run(hook, instance, record)
  }

  private makeByHooks(instance: Instance, owner: Builder): boolean {
    const { node, lifetime } = instance
    if (node.form !== 'factory' && node.form !== 'value') {
      instance.value = owner.readyValue(instance)
      return true
    }
    if (node.badSettings !== undefined) throw new Fault(node.badSettings)
    const first = instance.progress - node.targets.length
    if (first === 0 && owner.processors.length > 0) {
      const applying = owner.processorsFor(node)
      if (applying.length > 0) instance.processing = { processors: applying, original: undefined }
    }
    const processors = instance.processing?.processors
    const own = buildHooks(node, processors)
    const hooks = node.eager || !node.isRunning ? own : [...own, owner.startOnDemand!]
    for (let index = first; index < hooks.length; index++) if (!this.runNext(hooks[index]!, instance)) return false
    if (processors !== undefined && node.life !== Life.Prototype) {
      for (const hook of beforeDestroyHooks(processors)) lifetime.addCleanUp(instance, hook)
    }
    return true
  }

  private run(hook: BuildHook, instance: Instance, record: StepRecord | undefined): boolean {
    let result: unknown
    try {
      const { aroundCall } = instance.lifetime.runtime.host
      const tools = toolsOf(instance)
      if (aroundCall === undefined) result = hook.run(instance, tools)
      else result = aroundCall(hook.owner ?? instance.node, hook.name, hook.run.bind(hook, instance, tools))
      if (isThenable(result)) return this.resumeWith(result, hook, instance, record)
    } catch (cause) {
      throw this.failureOf(instance, hookFailed(callOf(hook.owner ?? instance.node, hook.name), cause), record)
    }
    if (record !== undefined) instance.lifetime.runtime.steps.end(record)
    hook.accept(instance, result)
    return true
  }

  /** Goes on with a build once its hook's promise has settled. */
  private resumeWith(promise: PromiseLike<unknown>, hook: BuildHook, instance: Instance, record?: StepRecord): false {
    const { node, lifetime, purpose } = instance
    this.ownerOf(node).haveWaited.add(node)
    // Capture the request's async context now: a build that ends late is destroyed from a timer or a close.
    if (lifetime.isScope && node.hasDestroy) lifetime.beginCleanUps(instance, [])
    lifetime.calls.watch(promise, {
      call: callOf(hook.owner ?? node, hook.name),
      kind: purpose === 'startup' ? 'step' : 'build',
      label: purpose === 'lookup' ? undefined : lifetime.runtime.awaiters.uniqueLabel(SINGLETON_BUILD),
      limit: limitOf(node.bean?.timeout),
      tools: instance.cancellation,
      onValue: (result) => {
        if (record !== undefined) lifetime.runtime.steps.end(record)
        hook.accept(instance, result)
        if (instance.isUnderWay) this.drive(instance)
      },
      onProblem: (problem) => lifetime.fail(instance, this.failureOf(instance, problem, record)),
    })
    return false
  }

  private failureOf(instance: Instance, problem: Problem, record: StepRecord | undefined): Fault {
    if (record !== undefined) instance.lifetime.runtime.steps.end(record, problem)
    return fault(problem._tag === 'HookFailed' ? { ...problem, path: this.pathTo(instance) } : problem)
  }

  /** The chain of beans that need an instance. Start-up builds a bean before its dependants, so it asks the plan. */
  private pathTo(instance: Instance): string[] {
    const nodes: Node[] = []
    for (let link: Instance | undefined = instance; link !== undefined; link = link.dependant) nodes.push(link.node)
    for (const node of instance.purpose === 'startup' ? this.blueprint.sorted : []) {
      const isNeeded = node.eager || node.descriptor === undefined
      if (isNeeded && node.targets.includes(nodes.at(-1)!)) nodes.push(node)
    }
    return shownChain(nodes.filter((node) => node.descriptor).reverse()).map(({ name }) => name)
  }

  processorsFor(node: Node): readonly ReadyProcessor[] {
    const registered = (key: Key): Node | undefined => this.blueprint.registry.find(key)
    return this.processors.filter((each) => appliesTo(each.node.descriptor, registered, node))
  }

  /** The value of a node that has no code to run. */
  private readyValue(instance: Instance): unknown {
    const { node, deps, lifetime } = instance
    if (node.form === 'deps' || node.form === 'list') return deps
    if (node.form === 'given') return node.value
    if (node.form === 'optionalInput') return this.existing(node.deferred!, lifetime)?.value
    if (node.form !== 'input') return this.supply(instance)
    if (lifetime.state === 'disposed') throw new Unavailable(`Cannot get ${quote(node.name)}: its scope is closed.`)
    throw new Unavailable(`The scope has no ${quote(node.name)}. Pass ${node.name}.with(value) to openScope().`)
  }
}
