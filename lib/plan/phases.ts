import type { BeanNode, Node } from './node.js'
import { byOrder, compare } from './order.js'

export interface Phases {
  readonly startOrder: readonly BeanNode[]
  /**
   * The phase that a node stops in: the highest among itself and the running beans that it needs, a parent's included.
   * Within a phase the order is the reverse of `startOrder`, so a bean stops ahead of all that it needs.
   */
  readonly stopPhases: ReadonlyMap<Node, number>
}

/** Lowest phase first; but whatever a bean needs, directly or not, starts before it. */
function orderStarts(running: readonly BeanNode[]): BeanNode[] {
  const members = new Map<Node, BeanNode>(running.map((node) => [node, node]))
  const order: BeanNode[] = []
  const seen = new Set<Node>()
  const roots = byOrder(running).toSorted((a, b) => compare(a.descriptor.phase, b.descriptor.phase))
  const waiting = roots.map((node): [Node, entered: boolean] => [node, false]).reverse()
  for (let next = waiting.pop(); next !== undefined; next = waiting.pop()) {
    const [node, entered] = next
    const member = members.get(node)
    if (entered && member !== undefined) order.push(member)
    if (seen.has(node)) continue
    seen.add(node)
    waiting.push([node, true])
    for (const target of node.targets.toReversed()) waiting.push([target, false])
  }
  return order
}

/** @param sorted - Every node, each after its dependencies. */
export function planPhases(beans: readonly BeanNode[], sorted: readonly Node[], parent: Phases | undefined): Phases {
  const running = beans.filter((node) => node.isRunning)
  const stopPhases = new Map(parent?.stopPhases)
  if (running.length === 0 && stopPhases.size === 0) return { startOrder: [], stopPhases }
  for (const node of sorted) {
    const own = node.bean !== undefined && node.isRunning ? node.bean.phase : -Infinity
    const phase = node.targets.reduce((highest, target) => Math.max(highest, stopPhases.get(target) ?? highest), own)
    if (phase !== -Infinity) stopPhases.set(node, phase)
  }
  return { startOrder: orderStarts(running), stopPhases }
}
