import { isAddOnField } from '../descriptors/add-on-bean.js'
import { isKey, type Key, type WrappedKey } from '../descriptors/keys.js'
import type { Subject } from '../problems/problem.js'
import { helperNode, type Node } from './node.js'
import type { Registry } from './registry.js'

/** Who asks for the keys of a test's `only`. */
export const TEST_SUBJECT: Subject = { name: 'only', module: 'startTest' }

/** A key that has no provider, or several. `node` is absent when a `subject` asked for the key itself. */
export interface Unresolved {
  readonly node: Node | undefined
  readonly subject?: Subject
  readonly key: Key
  /** Whether the dependant can do without it. */
  readonly optional: boolean
}

/** Points each dependency at its node, starting from what the application wants and taking in what that needs. */
export class Linker {
  /** The nodes in the application, helpers included. */
  readonly nodes: Node[] = []
  /** The nodes behind the keys of `only`. */
  readonly chosen: Node[] = []
  /** The nodes that only a listener or a scope may come to need, and that start-up leaves alone. */
  readonly onDemand = new Set<Node>()
  /** Those of them whose bad settings fail their own build, and not the plan. */
  readonly unchecked = new Set<Node>()
  readonly unresolved: Unresolved[] = []
  /** The lists that wait for `fillLists`. */
  readonly unfilled: { readonly list: Node; readonly key: Key }[] = []
  /** The first node that uses `current`. */
  currentUser: Node | undefined
  private linked = 0

  /** @param defersAddOnLists - Whether an add-on's own `all(token)` brings no provider in, and waits for `fillLists`. */
  constructor(
    readonly registry: Registry,
    private readonly defersAddOnLists: boolean,
  ) {}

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

  /** Includes the one provider of a key. If there is none, that is noted, and a stand-in lets linking go on. */
  one(node: Node | undefined, key: Key, optional: boolean): Node {
    const found = this.registry.find(key)
    if (found !== undefined) return this.include(found)
    this.unresolved.push({ node, key, optional })
    return this.helper('given', key)
  }

  /** Checks that each key has a provider, and includes none of them. */
  require({ name, module }: Subject, keys: readonly Key[]): void {
    for (const key of keys) {
      if (this.registry.find(key) === undefined)
        this.unresolved.push({ node: undefined, subject: { name, module }, key, optional: false })
    }
  }

  private wrapped(node: Node, dependency: WrappedKey, index: number): Node {
    const { kind, key, isCurrent } = dependency
    if (kind === 'optional') {
      const found = this.one(node, key, true)
      return found.form === 'input' ? Object.assign(this.helper('optionalInput', key), { deferred: found }) : found
    }
    const helper = this.helper(kind === 'all' ? 'list' : isCurrent ? 'current' : 'provider', key)
    if (isCurrent) this.currentUser ??= node
    if (kind === 'provider') helper.deferred = this.one(node, key, false)
    else if (this.defersAddOnLists && isAddOnField(node, node.fields[index]!)) this.unfilled.push({ list: helper, key })
    else {
      this.fill(helper, this.registry.all(key))
      if (helper.targets.length === 0) this.unresolved.push({ node, key, optional: true })
    }
    return helper
  }

  private fill(list: Node, members: readonly Node[]): void {
    list.targets = members.map((member) => this.include(member))
    list.fields = members.map((_, index) => index)
  }

  /** Gives each waiting list the providers that are there anyway. It makes start-up build nothing more. */
  fillLists(): void {
    for (const { list, key } of this.unfilled) {
      const isThere = (node: Node): boolean => node.included && (this.onDemand.has(list) || !this.onDemand.has(node))
      this.fill(list, this.registry.all(key).filter(isThere))
    }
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
      node.fields = bean === undefined ? Object.keys(descriptor.deps) : bean.depNames
      for (let index = 0; index < wanted.length; index++) {
        const each = wanted[index]!
        targets[index] = isKey(each) ? this.one(node, each, false) : this.wrapped(node, each as WrappedKey, index)
      }
      node.targets = targets
    }
  }
}
