import type { Key } from '../descriptors/keys.js'
import { EARLY_EVENTS } from '../descriptors/lifecycle.js'
import { isInner, shownChain, shownName } from '../problems/add-on-names.js'
import { MAX_SUGGESTIONS, nearest } from '../problems/nearest.js'
import type { Problem, Subject } from '../problems/problem.js'
import type { Definitions } from './definitions.js'
import { type Linker, TEST_SUBJECT, type Unresolved } from './link.js'
import { Life, type Node } from './node.js'
import { addTo, type Registry } from './registry.js'
import type { Sorted } from './sort.js'

const MAX_PATH = 1000

const subjectOf = (node: Node): Subject => ({ name: shownName(node), module: node.module })
const described = (nodes: readonly Node[]): Subject[] => shownChain(nodes.filter((node) => node.descriptor))
const namesOf = (chain: readonly Subject[]): string[] => chain.map(({ name }) => name)
const edgesOf = (node: Node): readonly Node[] => (node.deferred === undefined ? node.targets : [node.deferred])

function dependantsIn(nodes: readonly Node[]): Map<Node, Node[]> {
  const dependants = new Map<Node, Node[]>()
  for (const node of nodes) {
    for (const target of edgesOf(node)) addTo(dependants, target, node)
  }
  return dependants
}

/** Missing, ambiguous and clashing keys: one problem for each key, with a path to its first dependant. */
function unresolvedProblems(definitions: Definitions, registry: Registry, links: Linker): Problem[] {
  if (links.unresolved.length === 0) return []
  const byKey = new Map<Key, Unresolved[]>()
  for (const use of links.unresolved) addTo(byKey, use.key, use)
  const tokens = registry.tokens()
  const tokensByName = new Map(tokens.map((token) => [token.name, token]))
  let dependants: Map<Node, Node[]> | undefined
  let beansByName: Map<string, Node> | undefined
  let suggestions = 0

  function trace({ node, key, subject = TEST_SUBJECT }: Unresolved): {
    bean: string
    module: string
    chain: Subject[]
    path: string[]
  } {
    dependants ??= dependantsIn(links.nodes)
    const trail = new Set<Node>()
    for (let link = node; link && !trail.has(link) && trail.size < MAX_PATH; link = dependants.get(link)?.[0])
      trail.add(link)
    const chain = node === undefined ? [subject] : described([...trail].reverse())
    const { name, module } = node === undefined ? subject : subjectOf(node)
    return { bean: name, module, chain, path: [...namesOf(chain), key.name] }
  }

  return [...byKey].flatMap(([key, uses]): Problem | [] => {
    const needs = uses.filter(({ optional }) => !optional)
    const first = needs[0] ?? uses[0]!
    const { node } = first
    const contenders = registry.contenders(key)
    if (contenders.length > 1) {
      const allPrimary = contenders.every(({ descriptor }) => descriptor.primary)
      return {
        _tag: 'AmbiguousDependency',
        key: key.name,
        ...trace(first),
        candidates: described(contenders),
        allPrimary,
      }
    }
    const twinToken = key.kind === 'token' ? tokensByName.get(key.name) : undefined
    if (needs.length === 0 && twinToken === undefined) return []

    const skipped = definitions.skipped.filter(({ bean }) => bean === key || bean.provides === key)
    beansByName ??= new Map(definitions.beans.map((bean) => [bean.name, bean]))
    const twin = (twinToken ? registry.all(twinToken)[0] : undefined) ?? beansByName.get(key.name)
    if (twin !== undefined && skipped.length === 0) {
      return {
        _tag: 'KeyClash',
        key: key.name,
        ...trace(first),
        other: subjectOf(twin),
        lacksProvides: key.kind === 'token' && twinToken === undefined,
      }
    }
    if (needs.length === 0) return []
    const others = new Set(needs.flatMap((use) => (use.node === undefined || use.node === node ? [] : use.node)))
    const known = (): string[] => [
      ...tokensByName.keys(),
      ...namesOf(definitions.beans.filter((bean) => bean !== node && !isInner(bean))),
    ]
    return {
      _tag: 'MissingDependency',
      key: key.name,
      keyKind: key.kind === 'token' ? 'token' : 'bean',
      ...trace(first),
      alsoNeededBy: described([...others]),
      skipped: skipped.map(({ bean, reason }) => ({ name: bean.name, reason })),
      remedy: skipped.find(({ remedy }) => remedy !== undefined)?.remedy,
      nearest: skipped.length === 0 && suggestions++ < MAX_SUGGESTIONS ? nearest(key.name, known()) : undefined,
    }
  })
}

function cycleProblem(cycle: readonly Node[]): Problem {
  const chain = described(cycle)
  const { name, module } = chain[0] ?? TEST_SUBJECT
  return { _tag: 'CircularDependency', bean: name, module, chain, path: [...namesOf(chain), name] }
}

/** Follows each scoped bean up through prototypes, lists and providers to any singleton that would hold on to it. */
function captiveProblems(nodes: readonly Node[]): Problem[] {
  const graph = new Set(nodes)
  // A parent's prototypes may lead to its scoped beans.
  for (const node of graph) if (node.included) for (const target of edgesOf(node)) graph.add(target)
  // `current` looks its bean up in whichever scope calls it, and holds on to nothing.
  const dependants = dependantsIn([...graph].filter(({ form }) => form !== 'current'))
  const towardsScoped = new Map<Node, Node | undefined>()
  for (const node of graph) if (node.life === Life.Scoped) towardsScoped.set(node, undefined)

  const problems: Problem[] = []
  for (const node of towardsScoped.keys()) {
    if (node.life !== Life.Singleton) {
      for (const user of dependants.get(node) ?? []) if (!towardsScoped.has(user)) towardsScoped.set(user, node)
      continue
    }
    const trail: Node[] = []
    for (let link: Node | undefined = node; link !== undefined; link = towardsScoped.get(link)) trail.push(link)
    const chain = described(trail)
    problems.push({
      _tag: 'CaptiveDependency',
      isBean: node.bean !== undefined,
      bean: shownName(node),
      module: node.module,
      chain,
      path: namesOf(chain),
    })
  }
  return problems
}

function misplacedHooks({ beans, listeners }: Definitions): Problem[] {
  const invalid = ({ name, module }: Node, reason: string): Problem => ({
    _tag: 'InvalidDefinition',
    bean: name,
    module,
    reason,
  })
  const neverStarted = beans
    .filter(
      (node) => node.isRunning && node.included && (node.life !== Life.Singleton || node.descriptor.lazy === true),
    )
    .map((node) => {
      const trait = node.life === Life.Singleton ? 'lazy: true' : `scope: '${node.descriptor.scope}'`
      return invalid(
        node,
        `has a start or stop hook, which only eager singletons may have. Remove ${trait}, or the hook.`,
      )
    })
  const tooEarly = listeners.flatMap((node) => {
    const early = node.descriptor.events.find((event) => EARLY_EVENTS.has(event))
    if (early === undefined || !node.included || node.targets.length === 0) return []
    const remedy = 'Remove its deps, or listen to lifecycle.refreshed or later.'
    return invalid(node, `has deps, but listens to ${early.name}, which comes before any bean. ${remedy}`)
  })
  return [...neverStarted, ...tooEarly]
}

/** Every fault of the wiring. */
export function diagnose({ picked: { definitions }, layout, links, cycles }: Sorted): Problem[] {
  return [
    ...unresolvedProblems(definitions, layout.registry, links),
    ...cycles.map(cycleProblem),
    ...(layout.scopedCount > 0 ? captiveProblems(links.nodes) : []),
    ...misplacedHooks(definitions),
  ]
}
