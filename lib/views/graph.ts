import type { Plan, PlannedBean, PlannedItem } from '../descriptors/contracts/plan.js'
import { addTo } from '../plan/registry.js'
import { oneLine } from '../problems/text.js'

export interface Graph {
  readonly nodes: readonly { readonly name: string; readonly module: string; readonly kind: NodeKind }[]
  /** From a dependant to what it needs. A deferred edge goes through `provider(key)`. */
  readonly edges: readonly { readonly from: string; readonly to: string; readonly deferred: boolean }[]
}

export type NodeKind = 'bean' | 'runner' | 'listener' | 'postProcessor' | 'inherited'

/** A bean's scope, and what else decides when it is built and started. */
export const lifeOf = ({ scope, lazy, phase }: PlannedBean): string =>
  [scope, lazy && 'lazy', phase !== undefined && `phase ${phase}`].filter(Boolean).join(', ')

/** Everything in a plan that has or is a dependency. Beans of a parent context are `inherited`. */
export function graphOf(plan: Plan): Graph {
  const groups: [NodeKind, readonly PlannedItem[]][] = [
    ['postProcessor', plan.postProcessors],
    ['bean', plan.beans],
    ['listener', plan.listeners],
    ['runner', plan.runners],
  ]
  const nodes = groups.flatMap(([kind, items]) => items.map(({ name, module }) => ({ name, module, kind })))
  const edges = groups
    .flatMap(([, items]) => items)
    .flatMap(({ name, dependencies, deferred }) => [
      ...dependencies.map((to) => ({ from: name, to, deferred: false })),
      ...deferred.map((to) => ({ from: name, to, deferred: true })),
    ])
  const known = new Set(nodes.map(({ name }) => name))
  for (const { to } of edges) {
    if (!known.has(to)) nodes.push({ name: to, module: 'parent context', kind: 'inherited' })
    known.add(to)
  }
  return { nodes, edges }
}

/**
 * Mermaid reads quotes, HTML and Markdown in a label, and even the words `direction TB`, so all but letters, digits
 * and inner punctuation become entity codes.
 */
const label = (text: string): string =>
  `"${oneLine(text).replace(/^[.-]|(?<=^\d+)\.|[^\p{L}\p{N}./-]/gu, (character) => `#${character.codePointAt(0)};`)}"`

/** Names appear only in labels. The identifiers are serial numbers. */
export function mermaid({ nodes, edges }: Graph): string {
  const ids = new Map(nodes.map(({ name }, index) => [name, `n${index}`]))
  const byModule = new Map<string, string[]>()
  for (const { name, module, kind } of nodes) {
    const line = `    ${ids.get(name)}${kind === 'bean' ? `[${label(name)}]` : `([${label(name)}])`}`
    addTo(byModule, module, line)
  }
  return [
    'flowchart LR',
    ...[...byModule].flatMap(([module, lines], index) => [`  subgraph m${index}[${label(module)}]`, ...lines, '  end']),
    ...edges.map(({ from, to, deferred }) => `  ${ids.get(from)} ${deferred ? '-.->' : '-->'} ${ids.get(to)}`),
    '',
  ].join('\n')
}
