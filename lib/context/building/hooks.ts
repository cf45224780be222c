import type { BuildTools, CleanUpTools } from '../../descriptors/contracts/tools.js'
import type { Node } from '../../plan/node.js'
import type { Hook, Instance, ReadyProcessor } from './lifetime.js'

/** A call in the making of a bean. */
export interface BuildHook extends Hook<BuildTools> {
  /** Takes the awaited result. It is called even if the build has been given up, so that nothing leaks. */
  readonly accept: (instance: Instance, result: unknown) => void
}

const DESTROY: Hook<CleanUpTools> = {
  name: 'destroy',
  run: ({ node, original, deps }, tools) => node.bean!.destroy!(original, deps, tools),
}

function keepOriginal({ processing, value }: Instance): void {
  if (processing !== undefined) processing.original = value
}

/** From here on the bean's `destroy` has to run. */
function initialised(instance: Instance): void {
  keepOriginal(instance)
  if (instance.node.hasDestroy) instance.lifetime.addCleanUp(instance, DESTROY)
}

export const FACTORY: BuildHook = {
  name: 'factory',
  run: ({ node: { factory }, deps }, tools) => factory!(deps, tools),
  accept(instance, made) {
    instance.value = made
    if (!instance.node.hasInit) initialised(instance)
  },
}

const INIT: BuildHook = {
  name: 'init',
  run: ({ node, value, deps }, tools) => node.bean!.init!(value, deps, tools),
  accept(instance, result) {
    // A chained call gives the bean back, and the bean may be a function.
    if (result !== instance.value) instance.lifetime.runtime.ignoreResult(instance.node, 'init', result)
    initialised(instance)
  },
}

/** Constants and settings have no code, but they have a timing, and post processors see them. */
const VALUE: BuildHook = {
  name: 'value',
  run: () => undefined,
  accept(instance) {
    instance.value = instance.node.value
    keepOriginal(instance)
  },
}

const ONLY = { factory: [FACTORY], init: [FACTORY, INIT], value: [VALUE] }

function processorHooks(processors: readonly ReadyProcessor[], name: 'beforeInit' | 'afterInit'): BuildHook[] {
  return processors.flatMap(({ node, deps }): BuildHook | [] => {
    const call = node.descriptor[name]
    if (call === undefined) return []
    return {
      name,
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

/** The hooks that build a bean, in order. */
export function buildHooks({ form, hasInit }: Node, processors?: readonly ReadyProcessor[]): readonly BuildHook[] {
  const own = form !== 'factory' ? ONLY.value : hasInit ? ONLY.init : ONLY.factory
  if (processors === undefined) return own
  const [first = FACTORY, ...init] = own
  return [first, ...processorHooks(processors, 'beforeInit'), ...init, ...processorHooks(processors, 'afterInit')]
}

/** The `beforeDestroy` hooks, last first. */
export const beforeDestroyHooks = (processors: readonly ReadyProcessor[]): Hook<CleanUpTools>[] =>
  processors.toReversed().flatMap(({ node, deps }): Hook<CleanUpTools> | [] => {
    const call = node.descriptor.beforeDestroy
    if (call === undefined) return []
    return { name: 'beforeDestroy', owner: node, run: (it) => call(it.original, { name: it.node.name }, deps) }
  })
