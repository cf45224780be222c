import { builtins } from '../descriptors/builtins.js'
import { type Key, keyOf } from '../descriptors/keys.js'
import type { Definitions } from './definitions.js'
import type { Linker, Selection } from './link.js'
import { appliesTo, type Descriptor, Life, type Node } from './node.js'

/** Takes in what serves the nodes so far without being a dependency: companions and post processors. */
function complete(linker: Linker, { postProcessors }: Definitions): void {
  for (let seen = 0; linker.drain(), seen < linker.nodes.length;) {
    const added = linker.nodes.slice(seen)
    seen = linker.nodes.length
    for (const companion of added.flatMap(({ bean }) => bean?.companions ?? [])) linker.one(undefined, companion, true)
    for (const processor of postProcessors) {
      const sees = (node: Node): boolean => appliesTo(processor.descriptor, (key) => linker.registry.find(key), node)
      if (added.some(sees)) linker.include(processor)
    }
  }
}

/** No `deps` name what a scope will be asked for, so whoever can open one may need any bean that lives in it. */
function includeScoped(linker: Linker, definitions: Definitions): void {
  const { registry } = linker
  if (
    !linker.nodes.some(({ targets }) =>
      targets.some(({ form, value }) => form === 'builtin' && value === builtins.scopes),
    )
  )
    return
  for (const node of definitions.beans)
    if (node.life !== Life.Singleton && !registry.dropped.has(node)) linker.include(node)
  complete(linker, definitions)
}

/** Whether a consumer would bring in no further bean. */
const isServed = ({ registry }: Linker, { descriptor }: Node<Descriptor>): boolean =>
  Object.values(descriptor.deps).every((dependency) => {
    const providers = registry.all(keyOf(dependency))
    const mayBeEmpty = dependency.kind === 'optional' || dependency.kind === 'all'
    return providers.every((node) => node.included) && (mayBeEmpty || providers.length > 0)
  })

/**
 * Keeps the runners, some keys, and what those need. It serves a test's `only` and a job alike.
 * @param rest - What becomes of the listeners that need further beans, and of the beans that only a scope asks for.
 */
export const narrowedTo =
  (keys: readonly Key[], rest: 'left out' | 'on demand'): Selection =>
  (linker, definitions) => {
    const { registry, nodes } = linker
    for (const key of keys) {
      if (registry.contenders(key).length <= 1) linker.chosen.push(linker.one(undefined, key, false))
      else linker.chosen.push(...registry.all(key).map((node) => linker.include(node)))
    }
    for (const runner of definitions.runners) linker.include(runner)
    complete(linker, definitions)

    const needed = nodes.length
    const listeners = definitions.listeners.filter((node) => rest === 'on demand' || isServed(linker, node))
    for (const listener of listeners) linker.include(listener)
    if (rest === 'left out') return linker.drain()
    complete(linker, definitions)
    includeScoped(linker, definitions)
    for (const node of nodes.slice(needed)) linker.onDemand.add(node)
  }
