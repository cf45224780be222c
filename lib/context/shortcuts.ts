/**
 * Generated code for scoped beans and prototypes that have proved hot. V8 can specialise a `deps` literal and a call
 * only where each has a place of its own in the source, and a prototype then needs no `Instance` at all.
 *
 * A shortcut does only the plain case: synchronous factories, with no `init`, timeout or post processor. At anything
 * else it hands over to the builder, in the state that the builder would have reached, so no factory runs twice.
 */
import { builtins } from '../descriptors/builtins.js'
import { isThenable } from '../descriptors/fields.js'
import { Life, type Node } from '../plan/node.js'
import { fieldOf } from '../problems/text.js'
import type { Builder } from './builder.js'
import { rethrow } from './calls.js'
import { type DepsObject, emptyDeps, NO_DEPS } from './deps-object.js'
import { FACTORY } from './hooks.js'
import { Instance, type Lifetime } from './lifetime.js'
import { InstanceTools } from './tools.js'

/** Gives the bean, or the `Instance` of a build that it has handed over. The lifetime must be open. */
export type Shortcut = (from: Lifetime) => unknown

/** One use of a node in the tree. Its value is the variable `v<id>`. */
interface Place {
  readonly id: number
  readonly node: Node
  readonly parent: Place | undefined
  readonly children: Place[]
}

/** What is beyond this many places is left to the builder. */
const MOST_PLACES = 200

/** These know the bean that they are given to. The other builtins are the same for all. */
const PERSONAL: readonly unknown[] = [builtins.events, builtins.scopes]

function complete(instance: Instance, deps: DepsObject, value: unknown): void {
  instance.deps = deps
  FACTORY.accept(instance, value)
  instance.lifetime.complete(instance)
}

/** `undefined` if the bean is not plain, or the runtime forbids generated code. */
export function generateShortcut(builder: Builder, root: Node): Shortcut | undefined {
  const places: Place[] = []
  const constants: unknown[] = []
  const constant = (value: unknown): string => `c${constants.push(value) - 1}`
  const isPlain = (node: Node): boolean =>
    node.form === 'factory' && !node.hasInit && node.bean!.timeout === undefined && !builder.isProcessed(node)

  /** Statements that leave the node's value in its variable. Names reach the source only as JSON strings. */
  function emit(node: Node, parent: Place | undefined): string {
    const isRepeat = node.life === Life.Scoped && places.some((place) => place.node === node)
    const { id } = (places[places.length] = { id: places.length, node, parent, children: [] })
    parent?.children.push(places[id]!)
    const handOver = `{ at = ${id}; break plain }`
    const isFixed = node.form === 'builtin' ? !PERSONAL.includes(node.value) : /^(?:given|current)$/.test(node.form)
    const fixed = isFixed ? builder.obtain(node, builder.singletons) : builder.existing(node, builder.singletons)
    if (fixed?.built) return `v${id} = ${constant(fixed.value)};`
    const canBuild = node.life !== Life.Singleton && !isRepeat && isPlain(node) && places.length < MOST_PLACES
    if (node.life !== Life.Scoped) return canBuild ? emitCall(places[id]!, '(tools ??= from.prototypeTools)') : handOver

    const found = `if (i${id} !== undefined && i${id}.built) v${id} = i${id}.value; else`
    const look = `i${id} = from.isScope ? from.instances[${node.slot}] : undefined; ${found}`
    if (!canBuild) return `${look} ${handOver}`
    return `${look} if (i${id} !== undefined || !from.isScope) ${handOver} else {
      i${id} = from.instances[${node.slot}] = new Instance(${constant(node)}, from, 'lookup', undefined, NO_DEPS);
      ${emitCall(places[id]!, `new InstanceTools(i${id})`)}
      complete(i${id}, deps, v${id}); }`
  }

  function emitCall(place: Place, tools: string): string {
    const { id, node, children } = place
    const before = node.targets.map((target) => emit(target, place))
    const fields = children.map((child, index) => `${JSON.stringify(node.fields[index])}: v${child.id}`)
    return `${before.join('\n')}
      at = ${id}; deps = ${fields.length === 0 ? 'NO_DEPS' : `{ ${fields.join(', ')} }`};
      v${id} = ${constant(node.factory)}(deps, ${tools});
      if (isThenable(v${id}) || from.state !== 'open' || runtime.phase !== phase) { call = { deps, result: v${id} }; break plain }`
  }

  /** Makes the builds that are open at a place, and lets the builder go on with the innermost. */
  function handOver(from: Lifetime, at: number, values: readonly unknown[], call: FactoryCall | undefined): Instance {
    const open: Instance[] = []
    let inner = call === undefined ? places[at] : undefined
    for (let place = inner === undefined ? places[at] : inner.parent; place; [inner, place] = [place, place.parent]) {
      const { node, children } = place
      const instance = builder.existing(node, from) ?? new Instance(node, from, 'lookup', undefined)
      instance.progress = inner === undefined ? children.length : children.indexOf(inner)
      instance.deps = inner === undefined ? call!.deps : emptyDeps(node)
      if (inner)
        children.slice(0, instance.progress).forEach(({ id }, i) => (instance.deps[node.fields[i]!] = values[id]))
      if (open.length > 0) open.at(-1)!.dependant = instance
      open.push(instance)
    }
    if (open[0] === undefined) return builder.obtain(root, from)
    builder.takeOver(open[0], call && (() => ('error' in call ? rethrow(call.error) : call.result)))
    return open.at(-1)!
  }

  if (!isPlain(root)) return undefined
  const body = emit(root, undefined)
  const given = [Instance, InstanceTools, NO_DEPS, isThenable, complete, handOver]
  const source = `'use strict';
    const [${constants.map((_, index) => `c${index}`)}] = constants;
    const [Instance, InstanceTools, NO_DEPS, isThenable, complete, handOver] = given;
    return function shortcut(from) {
      const { runtime } = from, { phase } = runtime;
      let at, deps, call, tools, ${places.map(({ id }) => `v${id}, i${id}`)};
      plain: try { ${body} return v0 } catch (error) { call = { deps, error } }
      return handOver(from, at, [${places.map(({ id }) => `v${id}`)}], call) }`
  try {
    return new Function('constants', 'given', source)(constants, given)
  } catch (error) {
    if (fieldOf(error, 'name') === 'SyntaxError') throw error
    return undefined
  }
}

/** A call of a factory whose outcome the builder has to deal with. */
type FactoryCall = { readonly deps: DepsObject } & ({ readonly result: unknown } | { readonly error: unknown })
