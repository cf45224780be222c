import type { PostProcessor } from '../descriptors/post-processor.js'
import type { Links } from './link.js'
import { type BeanNode, Life, type Node } from './node.js'
import { byOrder } from './order.js'
import { Sorter } from './sort.js'

export interface Schedule {
  /** Every node, each after its dependencies: those that start-up needs, then the rest. */
  readonly sorted: readonly Node[]
  /** The singletons that start-up builds. One tier finishes before the next begins, even in a concurrent start. */
  readonly tiers: readonly (readonly Node[])[]
  readonly rings: readonly (readonly Node[])[]
}

/** Sorts by order, dependencies first, with the post processors ahead of everything. */
export function schedule(
  beans: readonly BeanNode[],
  postProcessors: readonly Node<PostProcessor>[],
  links: Links,
  lazyByDefault: boolean,
): Schedule {
  const sorter = new Sorter()
  const { sorted } = sorter
  const tiers: Node[][] = []
  let scheduled = 0

  function endTier(): void {
    const tier: Node[] = []
    for (; scheduled < sorted.length; scheduled++) {
      const node = sorted[scheduled]!
      node.eager = node.life === Life.Singleton
      if (node.eager) tier.push(node)
    }
    if (tier.length > 0) tiers.push(tier)
  }

  for (const processor of postProcessors) {
    sorter.add(processor)
    endTier()
  }
  let order: number | undefined
  for (const node of byOrder(beans)) {
    if (node.order !== order) endTier()
    order = node.order
    const isLazy = links.onDemand.has(node) || (node.descriptor.lazy ?? (lazyByDefault && !node.isRunning))
    if (node.life === Life.Singleton && (!isLazy || links.chosen.includes(node))) sorter.add(node)
  }
  endTier()
  for (const node of links.nodes) sorter.add(node)
  return { sorted, tiers, rings: sorter.rings }
}
