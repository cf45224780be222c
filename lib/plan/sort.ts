/** Links the definitions into a graph, and lays it out in the order in which it is built. */
import type { PostProcessor } from '../descriptors/post-processor.js'
import { readKey } from '../environment/framework-keys.js'
import type { Layout } from './blueprint.js'
import { type Picked, sortRunners } from './command.js'
import type { Linker } from './link.js'
import { type BeanNode, Life, type Node } from './node.js'
import { byOrder } from './order.js'
import { planPhases } from './phases.js'
import { link } from './select.js'

type Counts = Pick<Layout, 'singletonCount' | 'scopedCount' | 'shortcutCount'>

/** A plan whose graph is laid out. */
export interface Sorted {
  readonly picked: Picked
  readonly links: Linker
  /** The cycles that sorting met. */
  readonly cycles: readonly (readonly Node[])[]
  readonly layout: Layout
}

const MAX_CYCLES = 20

/** Lays nodes out with each after its dependencies, which go in the order in which they are declared. */
class Sorter {
  readonly sorted: Node[] = []
  /** The cycles met, each from the node where it was entered. */
  readonly cycles: Node[][] = []
  private readonly trail: Node[] = []
  /** For each node of the trail, how many of its targets have been taken. */
  private readonly taken: number[] = []

  /** Adds a node and all that it needs. Those of parent contexts are done already. */
  add(root: Node): void {
    if (root.visit !== 'new') return
    const { trail, taken, sorted } = this
    let node: Node | undefined = root
    let next = 0
    root.visit = 'open'
    while (node !== undefined) {
      if (next === node.targets.length) {
        node.visit = 'done'
        sorted.push(node)
        node = trail.pop()
        next = taken.pop() ?? 0
        continue
      }
      const target: Node = node.targets[next++]!
      if (target.visit === 'new') {
        trail.push(node)
        taken.push(next)
        target.visit = 'open'
        node = target
        next = 0
      } else if (
        target.visit === 'open' &&
        this.cycles.length < MAX_CYCLES &&
        node.targets.indexOf(target) === next - 1
      ) {
        const path = [...trail, node]
        this.cycles.push(path.slice(path.indexOf(target)))
      }
    }
  }
}

/** Sorts by order, dependencies first, with the post processors ahead of everything. */
function schedule(
  beans: readonly BeanNode[],
  postProcessors: readonly Node<PostProcessor>[],
  links: Linker,
  lazyByDefault: boolean,
): Pick<Layout, 'sorted' | 'tiers'> & Pick<Sorted, 'cycles'> {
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
  return { sorted, tiers, cycles: sorter.cycles }
}

/** Gives each node its places in the tables of a context and of a scope. */
function assignSlots(nodes: readonly Node[], parent: Counts | undefined): Counts {
  let singletonCount = 0
  let { scopedCount, shortcutCount } = parent ?? { scopedCount: 0, shortcutCount: 0 }
  for (const node of nodes) {
    if (node.life === Life.Singleton) node.slot = singletonCount++
    else if (node.life === Life.Scoped) node.slot = scopedCount++
    if (node.life !== Life.Singleton && node.isPlain) node.shortcutSlot = shortcutCount++
  }
  return { singletonCount, scopedCount, shortcutCount }
}

const included = <N extends Node>(nodes: readonly N[]): readonly N[] =>
  nodes.every((node) => node.included) ? nodes : nodes.filter((node) => node.included)

/** Sorts all that takes part by `order`, each after its dependencies. */
export function sortByOrder(picked: Picked): Sorted {
  const { request, definitions } = picked
  const links = link(picked)
  links.require({ name: 'logFields', module: request.name }, Object.values(request.logFields ?? {}))
  const beans = included(definitions.beans)
  const postProcessors = byOrder(included(definitions.postProcessors))
  const lazyByDefault = readKey(request.environment.lookup, 'app.main.lazy-initialization', []) ?? false
  const { sorted, tiers, cycles } = schedule(beans, postProcessors, links, lazyByDefault)
  const layout = {
    registry: links.registry,
    sorted,
    tiers,
    postProcessors,
    runners: sortRunners(included(definitions.runners)),
    listeners: byOrder(included(definitions.listeners)),
    ...planPhases(beans, sorted, request.parent),
    ...assignSlots(sorted, request.parent),
  }
  return { picked, links, cycles, layout }
}
