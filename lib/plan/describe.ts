import type { Plan, PlannedBean, PlannedItem } from '../descriptors/contracts/plan.js'
import type { Blueprint } from './blueprint.js'
import type { Node } from './node.js'

const beanNames = (nodes: readonly (Node | undefined)[]): string[] => [
  ...new Set(nodes.flatMap((node) => (node?.bean === undefined ? [] : node.name))),
]

const describeItem = ({ name, module, order, targets }: Node): PlannedItem => ({
  name,
  module,
  order,
  dependencies: beanNames(targets.flatMap((target) => (target.form === 'list' ? target.targets : target))),
  deferred: beanNames(targets.map((target) => target.deferred)),
})

function describeBean(node: Node): PlannedBean | [] {
  const { bean, eager } = node
  if (bean === undefined) return []
  const { scope } = bean
  const phase = node.isRunning ? bean.phase : undefined
  return { ...describeItem(node), scope, lazy: scope === 'singleton' && !eager, provides: bean.provides?.name, phase }
}

function describeRunner(node: Blueprint['runners'][number]): Plan['runners'][number] {
  const { command } = node.descriptor
  return { ...describeItem(node), ...(command && { command: { default: command.isDefault, job: command.isJob } }) }
}

/** The public face of a blueprint. */
export const describePlan = (blueprint: Blueprint): Plan => ({
  name: blueprint.name,
  activeProfiles: blueprint.environment.activeProfiles,
  beans: blueprint.sorted.flatMap(describeBean),
  runners: blueprint.runners.map(describeRunner),
  listeners: blueprint.listeners.map((node) => ({
    ...describeItem(node),
    event: node.descriptor.events.map(({ name }) => name).join(', '),
  })),
  postProcessors: blueprint.postProcessors.map(describeItem),
  conditions: blueprint.conditions,
  warnings: blueprint.warnings,
})
