import type { Tools } from '../descriptors/contracts/tools.js'
import type { PostProcessor } from '../descriptors/post-processor.js'
import { Life, type Node } from '../plan/node.js'
import type { Subject } from '../problems/problem.js'
import { Cancellation } from './cancellation.js'
import type { Instance } from './instance.js'

/** One call of user code in the making of a bean. */
export interface Making {
  readonly hook: string
  /** Whose code it is, if not the bean's. */
  readonly owner: Subject | undefined
  /** Takes the awaited result. It is called even if the build has been given up, so that nothing leaks. */
  readonly accept: (instance: Instance, result: unknown) => void
}

/** A call that follows the factory. */
export interface Stage extends Making {
  readonly run: (instance: Instance) => unknown
}

/** Singletons get a signal each, as Node warns of a leak when more than ten listen to one. */
export function toolsOf(instance: Instance): Tools {
  const { node, lifetime } = instance
  if (node.life !== Life.Singleton && node.bean?.timeout === undefined) return lifetime.cancellation
  return (instance.tools ??= new Cancellation(lifetime.cancellation))
}

function markInitialised(instance: Instance): void {
  if (!instance.node.hasDestroy) return
  instance.original = instance.value
  instance.lifetime.adopt(instance)
}

export function acceptMade(instance: Instance, made: unknown): void {
  instance.value = made
  if (!instance.node.hasInit) markInitialised(instance)
}

export const FACTORY: Making = { hook: 'factory', owner: undefined, accept: acceptMade }

const INIT: Stage = {
  hook: 'init',
  owner: undefined,
  run: (instance) => instance.node.bean!.init!(instance.value, instance.deps, toolsOf(instance)),
  accept: markInitialised,
}

/** A post processor whose dependencies are built. */
export interface ReadyProcessor {
  readonly node: Node<PostProcessor>
  readonly deps: object
}

function processorStages(processors: readonly ReadyProcessor[], hook: 'beforeInit' | 'afterInit'): Stage[] {
  return processors.flatMap(({ node, deps }): Stage | [] => {
    const call = node.descriptor[hook]
    if (call === undefined) return []
    return {
      hook,
      owner: node,
      run(instance) {
        const result = call(instance.value, { name: instance.node.name }, deps)
        // Handing a bean back keeps it, and must not await one that has a `then`.
        return result === instance.value ? undefined : result
      },
      accept(instance, result) {
        if (result !== undefined) instance.value = result
      },
    }
  })
}

/** `beforeInit`, `init`, `afterInit`: those of them that a node has, last first. */
export function stagesAfterFactory(node: Node, processors: readonly ReadyProcessor[]): Stage[] {
  const init = node.bean?.init === undefined ? [] : [INIT]
  if (processors.length === 0) return init
  return [...processorStages(processors, 'beforeInit'), ...init, ...processorStages(processors, 'afterInit')].reverse()
}
