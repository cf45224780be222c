import { type Dependency, isKey, type Key, type WrappedKey } from '../descriptors/keys.js'
import type { Subject } from '../problems/problem.js'
import type { Definitions } from './definitions.js'
import { helperNode, type Node } from './node.js'
import type { Registry } from './registry.js'

/** A key that has no provider, or several. `node` is absent when a test or a `subject` asked for the key itself. */
export interface Unresolved {
  readonly node: Node | undefined
  readonly subject?: Subject
  readonly key: Key
  /** Whether the dependant can do without it. */
  readonly optional: boolean
}

export interface Links {
  /** The nodes in the application, helpers included. */
  readonly nodes: readonly Node[]
  /** The nodes behind the keys of `only`. */
  readonly chosen: readonly Node[]
  readonly unresolved: readonly Unresolved[]
  /** The nodes that only a listener or a scope may come to need, and that start-up leaves alone. */
  readonly onDemand: ReadonlySet<Node>
  /** The first node that uses `current`. */
  readonly currentUser: Node | undefined
}

/** Points each dependency at its node, starting from what the application wants and taking in what that needs. */
export class Linker implements Links {
  readonly nodes: Node[] = []
  readonly chosen: Node[] = []
  readonly onDemand = new Set<Node>()
  readonly unresolved: Unresolved[] = []
  currentUser: Node | undefined
  private linked = 0

  constructor(readonly registry: Registry) {}

  include(node: Node): Node {
    if (!node.included) {
      node.included = true
      node.depth = this.registry.depth
      this.nodes.push(node)
    }
    return node
  }

  private helper(form: Node['form'], key: Key): Node {
    const node = helperNode(form, key)
    node.depth = this.registry.depth
    this.nodes.push(node)
    return node
  }

  one(node: Node | undefined, key: Key, optional: boolean): Node {
    const found = this.registry.find(key)
    if (found !== undefined) return this.include(found)
    this.unresolved.push({ node, key, optional })
    return this.helper('given', key)
  }

  /** Checks that each key has a provider, and includes none of them. */
  require(subject: Subject, keys: readonly Key[]): void {
    for (const key of keys) {
      if (this.registry.find(key) === undefined)
        this.unresolved.push({ node: undefined, subject, key, optional: false })
    }
  }

  private target(node: Node, dependency: Dependency): Node {
    return isKey(dependency) ? this.one(node, dependency, false) : this.wrapped(node, dependency as WrappedKey)
  }

  private wrapped(node: Node, dependency: WrappedKey): Node {
    const { kind, key, isCurrent } = dependency
    if (kind === 'optional') {
      const found = this.one(node, key, true)
      return found.form === 'input' ? Object.assign(this.helper('optionalInput', key), { deferred: found }) : found
    }
    const helper = this.helper(kind === 'all' ? 'list' : isCurrent ? 'current' : 'provider', key)
    if (isCurrent) this.currentUser ??= node
    if (kind === 'provider') helper.deferred = this.one(node, key, false)
    else {
      helper.targets = this.registry.all(key).map((member) => this.include(member))
      helper.fields = helper.targets.map((_, index) => index)
      if (helper.targets.length === 0) this.unresolved.push({ node, key, optional: true })
    }
    return helper
  }

  /** Links every node included so far, and those that this includes in turn. */
  drain(): void {
    for (; this.linked < this.nodes.length; this.linked++) {
      const node = this.nodes[this.linked]!
      const { bean, descriptor } = node
      if (descriptor === undefined) continue
      const wanted = bean === undefined ? Object.values(descriptor.deps) : bean.depKeys
      if (wanted.length === 0) continue
      const targets = new Array<Node>(wanted.length)
      for (let index = 0; index < wanted.length; index++) targets[index] = this.target(node, wanted[index]!)
      node.fields = bean === undefined ? Object.keys(descriptor.deps) : bean.depNames
      node.targets = targets
    }
  }
}

/** Decides which definitions are in the application, by including them. */
export type Selection = (linker: Linker, definitions: Definitions) => void

export const everything: Selection = (linker, { beans, runners, postProcessors, listeners }) => {
  const { dropped } = linker.registry
  const hasDropped = dropped.size > 0
  for (const node of beans) if (!hasDropped || !dropped.has(node)) linker.include(node)
  for (const group of [runners, postProcessors, listeners]) {
    for (const node of group) linker.include(node)
    linker.drain()
  }
}
