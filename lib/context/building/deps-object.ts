import type { Node } from '../../plan/node.js'

export type DepsObject = Record<string | number, unknown>

export const NO_DEPS: DepsObject = Object.freeze({})

/**
 * V8 remembers at most 1,536 different first fields for objects that begin as `{}`. Past that it makes new hidden
 * classes for every such object, the application's too, which is over ten times slower.
 */
const MOST_SHAPES = 1024

/** As plain as `{}`, but it begins as a hash table, which needs no hidden classes. */
const shapeless = (): DepsObject => Object.setPrototypeOf(Object.create(null), Object.prototype)

/** The `deps` of a node, yet to be filled. */
export function emptyDeps(node: Node): DepsObject {
  if (node.form === 'list') return [] as unknown as DepsObject
  if (node.targets.length === 0) return NO_DEPS
  return node.slot < MOST_SHAPES ? {} : shapeless()
}

/** What an instance keeps of its `deps` once it is built: nothing, unless a later hook or call receives them. */
export function depsToKeep({ bean, hasDestroy, isRunning }: Node, deps: DepsObject): DepsObject {
  const hasLaterHook = bean === undefined || hasDestroy || isRunning
  return hasLaterHook ? deps : NO_DEPS
}
