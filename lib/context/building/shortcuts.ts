/**
 * A shortcut builds a scoped bean or prototype that is looked up often. All that never changes about its tree of
 * dependencies is decided once, and a prototype then needs no `Instance` at all.
 *
 * It does only the plain case: synchronous factories, with no `init`, timeout or post processor. At anything else it
 * bails out to the builder, in the state that the builder would have reached, so no factory runs twice.
 */
import { builtins } from '../../descriptors/builtins.js'
import { Life, type Node } from '../../plan/node.js'
import type { Builder } from './builder.js'
import { rethrow } from '../runtime/calls.js'
import { FACTORY } from './hooks.js'
import { type DepsObject, emptyDeps, NO_DEPS } from './deps-object.js'
import { Instance, type Lifetime } from './lifetime.js'

/** Gives the bean, or the `Instance` of a build that it has left to the builder. The lifetime must be open. */
export type Shortcut = (from: Lifetime) => unknown

/** One use of a node in the tree of dependencies. */
export interface Injection {
  /** Its index in the route. */
  readonly id: number
  readonly node: Node
  readonly parent: Injection | undefined
  readonly children: Injection[]
  /** Where its value comes from, unless the scope holds it already. */
  readonly source: 'fixed' | 'factory' | 'builder'
  readonly fixed: unknown
}

/** The injections of a tree, depth first from its root. */
export type Route = readonly Injection[]

/** A call of a factory whose outcome the builder has to deal with. */
type FactoryCall = { readonly deps: DepsObject } & ({ readonly result: unknown } | { readonly error: unknown })

/** Where a shortcut could not go on. */
export class Bailout {
  constructor(
    readonly at: number,
    readonly call: FactoryCall | undefined,
    /** By injection: the values that were made before that. */
    readonly values: readonly unknown[],
  ) {}
}

/** What is beyond this many injections is left to the builder. */
const MOST_INJECTIONS = 200

/** The values of these builtins depend on the bean that receives them. The other builtins are the same for all. */
const PER_BEAN: readonly unknown[] = [builtins.events, builtins.scopes]

/** `undefined` if the bean itself is not plain. */
export function planRoute(builder: Builder, root: Node): Route | undefined {
  const route: Injection[] = []

  function add(node: Node, parent: Injection | undefined): void {
    const { form, life } = node
    const isShared = form === 'builtin' ? !PER_BEAN.includes(node.value) : form === 'given' || form === 'current'
    const known = isShared ? builder.obtain(node, builder.singletons) : builder.existing(node, builder.singletons)
    const isPlain = life !== Life.Singleton && node.isPlain && builder.ownerOf(node).processorsFor(node).length === 0
    const isRepeat = life === Life.Scoped && route.some((injection) => injection.node === node)
    const source = known?.built
      ? 'fixed'
      : isPlain && !isRepeat && route.length < MOST_INJECTIONS
        ? 'factory'
        : 'builder'
    const injection: Injection = { id: route.length, node, parent, children: [], source, fixed: known?.value }
    route.push(injection)
    parent?.children.push(injection)
    if (source === 'factory') for (const target of node.targets) add(target, injection)
  }

  add(root, undefined)
  return route[0]!.source === 'factory' ? route : undefined
}

export function completeScoped(instance: Instance, deps: DepsObject, value: unknown): void {
  instance.deps = deps
  FACTORY.accept(instance, value)
  instance.lifetime.complete(instance)
}

/** Makes an `Instance` of each unfinished build, and lets the builder go on with the innermost. Gives the outermost. */
export function bailOut(builder: Builder, route: Route, from: Lifetime, { at, values, call }: Bailout): Instance {
  const open: Instance[] = []
  let inner = call === undefined ? route[at] : undefined
  for (
    let injection = inner === undefined ? route[at] : inner.parent;
    injection;
    [inner, injection] = [injection, injection.parent]
  ) {
    const { node, children } = injection
    const instance = builder.existing(node, from) ?? new Instance(node, from, 'lookup', undefined, NO_DEPS)
    const received = inner === undefined ? children : children.slice(0, children.indexOf(inner))
    instance.progress = received.length
    instance.deps = inner === undefined ? call!.deps : emptyDeps(node)
    if (inner !== undefined) received.forEach(({ id }, index) => (instance.deps[node.fields[index]!] = values[id]))
    if (open.length > 0) open.at(-1)!.dependant = instance
    open.push(instance)
  }
  if (open[0] === undefined) return builder.obtain(route[0]!.node, from)
  builder.takeOver(open[0], call && (() => ('error' in call ? rethrow(call.error) : call.result)))
  return open.at(-1)!
}
