import { builtins } from '../descriptors/builtins.js'
import type { Key } from '../descriptors/keys.js'
import type { Definitions } from './definitions.js'
import { KeyTable } from './key-table.js'
import { type BeanNode, helperNode, type Node } from './node.js'
import { byOrder } from './order.js'

const BUILTINS: readonly Key[] = Object.values(builtins)

/** Appends an item to the list that a map holds for a key, beginning the list if need be. */
export function addTo<Key, Item>(groups: Map<Key, Item[]>, key: Key, item: Item): void {
  const group = groups.get(key)
  if (group === undefined) groups.set(key, [item])
  else group.push(item)
}

const isFirm = (node: Node): boolean => node.bean?.fallback === false

/** Answers which node stands behind a key, in this context or else in its parents. */
export class Registry {
  readonly depth: number
  /** Fallbacks that gave way, each with a provider that it gave way to. */
  readonly dropped = new Map<Node, Node>()
  private readonly table: KeyTable<Node>
  private readonly providers = new Map<Key, readonly BeanNode[]>()

  constructor(
    { beans, replaced }: Definitions,
    private readonly parent: Registry | undefined,
    private readonly overridden: ReadonlyMap<Key, unknown>,
  ) {
    this.depth = parent === undefined ? 0 : parent.depth + 1
    const offers = new Map<Key, BeanNode[]>()
    for (const node of beans) {
      const { provides } = node.descriptor
      if (provides === undefined) continue
      addTo(offers, provides, node)
    }

    this.table = new KeyTable(BUILTINS.length + beans.length + offers.size + replaced.size)
    for (const key of BUILTINS)
      this.table.set(key, Object.assign(helperNode('builtin', key, key), { depth: this.depth }))
    for (const node of beans) this.table.set(node.descriptor, node)
    for (const [token, nodes] of offers) this.choose(token, nodes)
    if (replaced.size === 0) return
    const byName = new Map(beans.map((node) => [node.name, node]))
    for (const [key, name] of replaced) {
      const successor = byName.get(name)
      if (successor !== undefined) this.table.set(key, successor)
    }
  }

  private choose(token: Key, offered: readonly BeanNode[]): void {
    const firm = offered.find(isFirm) ?? this.parent?.all(token).find(isFirm)
    if (firm !== undefined) for (const node of offered) if (!isFirm(node)) this.dropped.set(node, firm)
    const nodes = firm === undefined ? offered : offered.filter(isFirm)
    if (nodes.length === 0) return
    this.providers.set(token, nodes)
    const [winner, rival] = this.contenders(token)
    if (winner !== undefined && rival === undefined) this.table.set(token, winner)
  }

  /** The one node for a key. `undefined` if there is none, or if several contend. */
  find(key: Key): Node | undefined {
    return this.table.get(key) ?? this.inherit(key)
  }

  /** What a parent left out stays out. */
  private inherit(key: Key): Node | undefined {
    const node = this.providers.has(key) ? undefined : this.parent?.find(key)
    return node?.included ? node : undefined
  }

  /** The providers that could win a token in the nearest context that has any: the primary ones, or else all. */
  contenders(token: Key): readonly BeanNode[] {
    const nodes = this.providers.get(token)
    if (nodes === undefined) return this.parent?.contenders(token) ?? []
    const primaries = nodes.filter((node) => node.descriptor.primary)
    return primaries.length > 0 ? primaries : nodes
  }

  /** Every provider of a key, by order, with those of parents that no bean here shadows by name. */
  all(key: Key): readonly Node[] {
    if (key.kind !== 'token') return [this.find(key)].filter((node) => node !== undefined)
    const own = this.providers.get(key) ?? []
    // An override of a token stands for all its providers, a parent's included.
    if (this.overridden.has(key)) return own
    const inherited = this.parent?.all(key).filter(({ name }) => !own.some((node) => node.name === name)) ?? []
    const isOutranked = (node: Node): boolean => !isFirm(node) && own.some(isFirm)
    return byOrder([...own, ...inherited.filter((node) => node.included && !isOutranked(node))])
  }

  has(key: Key): boolean {
    return this.all(key).some((node) => node.included)
  }

  /** The tokens that something provides, here or in a parent. */
  tokens(): Key[] {
    return [...this.providers.keys(), ...(this.parent?.tokens() ?? [])]
  }
}
