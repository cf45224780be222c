/**
 * Bootstrap beans that live on in the application. They stay in the bootstrap container, which a close destroys after
 * the application's, so they are destroyed once and after their dependants however the application ends. The
 * application's container gets their values, and takes over their `stop` hooks.
 */
import { isAlike } from '../binding/trees.js'
import { Instance } from '../context/building/lifetime.js'
import type { Container } from '../context/container.js'
import { builtins } from '../descriptors/builtins.js'
import type { Module } from '../descriptors/module.js'
import type { Blueprint } from '../plan/blueprint.js'
import { type BeanNode, Life, type Node } from '../plan/node.js'
import { invalidDefinition } from '../problems/errors.js'
import type { Problem } from '../problems/problem.js'
import { quote } from '../problems/text.js'
import { type Entry, placeOf } from '../properties/source.js'

/** The nodes with all that they need, directly or not, short of a parent's beans. */
export function withNeeds(nodes: readonly Node[], { registry }: Blueprint): Set<Node> {
  const found = new Set(nodes)
  for (const { targets, deferred } of found) {
    for (const next of [...targets, deferred ?? []].flat()) {
      if (next.bean === undefined || next.depth === registry.depth) found.add(next)
    }
  }
  return found
}

/** Why a handed-over bean may not need this node, if it may not. Values and prototypes have nothing to close. */
function objectionTo({ form, life, bean, name, value }: Node): string | undefined {
  if (form === 'builtin' && (value === builtins.scopes || value === builtins.availability)) {
    return `needs ${quote(name)}, which differs between the bootstrap beans and the application. Use it from another bean.`
  }
  if (form !== 'factory' || life === Life.Prototype || bean?.handOver) return undefined
  return `needs ${quote(name)}, which is not. Give that handOver: true as well, and list it in bootstrap and beans.`
}

/** The bootstrap beans that have `handOver` and are also listed in `beans`. Throws a `Fault` if one cannot live on. */
export function beansToHandOver(bootstrap: Blueprint, modules: readonly Module[]): BeanNode[] {
  const nodes = bootstrap.sorted.filter(
    (node): node is BeanNode => node.bean?.handOver === true && modules.some(({ beans }) => beans.includes(node.bean!)),
  )
  for (const node of nodes) {
    const objection = [...withNeeds([node], bootstrap)].map(objectionTo).find(Boolean)
    if (objection !== undefined) throw invalidDefinition(node, `is handed over, but ${objection}`)
  }
  return nodes
}

/** The same bean in the application's plan, unless that has left it out or replaced it by another. */
export function heirOf({ descriptor }: BeanNode, { registry }: Blueprint): BeanNode | undefined {
  const heir = registry.find(descriptor)
  const isSame = heir?.bean?.factory === descriptor.factory && heir?.bean?.source === descriptor.source
  return isSame && heir?.included && heir.life === Life.Singleton && heir.depth === registry.depth
    ? (heir as BeanNode)
    : undefined
}

/** The entries under a prefix that have been read, strongest first, each with its text. */
const entriesUnder = ({ environment: { lookup } }: Blueprint, prefix: string): (readonly [Entry, string])[] =>
  placeOf(lookup.root, prefix)
    .flatMap((branch) => branch.entries())
    .filter((entry) => lookup.usage.read.has(entry))
    .map((entry) => [entry, lookup.textOf(entry)])

/** A problem for each of the settings among `nodes` that a source added since the bootstrap has changed. */
export function changedSettings(nodes: Iterable<Node>, bootstrap: Blueprint, application: Blueprint): Problem[] {
  return [...nodes].flatMap((node): Problem[] => {
    const source = node.bean?.source
    if (source?.from !== 'settings') return []
    const heir = heirOf(node as BeanNode, application)
    if (heir === undefined || isAlike(node.value, heir.value)) return []
    // A transform may give a new function or time on each run, so the values count as changed only if an entry has.
    const [before, after] = [entriesUnder(bootstrap, source.prefix), entriesUnder(application, source.prefix)]
    const [changed] =
      after.find(([entry, text], at) => before[at]?.[0] !== entry || before[at][1] !== text) ??
      before[after.length] ??
      []
    if (changed === undefined) return []
    const remedy = 'Set it in a source that the bootstrap beans see, or remove handOver from the beans that need it.'
    const reason = `is handed over, but ${changed.key} (${changed.origin}) changed it after the bootstrap. ${remedy}`
    return [{ _tag: 'InvalidDefinition', bean: node.name, module: node.module, reason }]
  })
}

/** Makes a bootstrap bean the application's, as built and, if it has been, as started. */
export function handOver(node: BeanNode, bootstrap: Container, application: Container): void {
  const heir = heirOf(node, application.blueprint)
  if (heir === undefined) return
  const { singletons, running } = application
  const { value, deps } = bootstrap.singletons.instances[node.slot]!
  const instance = Object.assign(new Instance(heir, singletons, 'startup', undefined, deps), { value })
  singletons.complete((singletons.instances[heir.slot] = instance))
  bootstrap.running.handOver(node, running, heir)
}
