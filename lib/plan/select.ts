/** Decides which definitions take part: all of them, or those that a command or a test needs. */
import { isAddOnField } from '../descriptors/add-on-bean.js'
import { builtins } from '../descriptors/builtins.js'
import { type Key, keyOf } from '../descriptors/keys.js'
import { isInner } from '../problems/add-on-names.js'
import type { Subject } from '../problems/problem.js'
import type { Picked } from './command.js'
import type { Definitions } from './definitions.js'
import { Linker, TEST_SUBJECT } from './link.js'
import { appliesTo, type Descriptor, Life, type Node } from './node.js'
import { Registry } from './registry.js'

function includeEverything(linker: Linker, { beans, runners, postProcessors, listeners }: Definitions): void {
  const { registry } = linker
  const hasDropped = registry.dropped.size > 0
  for (const node of beans) if (!hasDropped || !registry.dropped.has(node)) linker.include(node)
  for (const group of [runners, postProcessors, listeners]) {
    for (const node of group) linker.include(node)
    linker.drain()
  }
  // A check of the wiring picks no command, and covers them all.
  for (const runner of runners) {
    const keys = runner.descriptor.command?.only?.filter((key) => registry.contenders(key).length <= 1)
    linker.require(runner, keys ?? [])
  }
}

/** Takes in the keys of an `only`. A token stands for its winning provider, or for all of them if none wins. */
function choose(linker: Linker, subject: Subject, keys: readonly Key[]): void {
  const { registry } = linker
  for (const key of keys) {
    const nodes = registry.contenders(key).length > 1 ? registry.all(key) : [registry.find(key) ?? []].flat()
    if (nodes.length === 0) linker.require(subject, [key])
    for (const node of nodes) linker.chosen.push(linker.include(node))
  }
}

/** Takes in what the nodes so far need, and what serves them without being needed: companions and post processors. */
function complete(linker: Linker, { postProcessors }: Definitions): void {
  const registered = (key: Key): Node | undefined => linker.registry.find(key)
  for (let seen = 0; seen < linker.nodes.length;) {
    linker.drain()
    const added = linker.nodes.slice(seen)
    seen = linker.nodes.length
    for (const companion of added.flatMap(({ bean }) => bean?.companions ?? [])) linker.one(undefined, companion, true)
    for (const processor of postProcessors) {
      if (added.some((node) => appliesTo(processor.descriptor, registered, node))) linker.include(processor)
    }
  }
}

/** Whether a node would bring in no bean besides its own companions. */
const needsNothingMore = ({ registry }: Linker, { descriptor, bean }: Node<Descriptor>): boolean =>
  Object.values(descriptor.deps).every((dependency) => {
    const providers = registry.all(keyOf(dependency))
    const mayBeEmpty = dependency.kind === 'optional' || dependency.kind === 'all'
    const isThere = (node: Node): boolean => node.included || bean?.companions?.includes(node.bean!) === true
    return providers.every(isThere) && (mayBeEmpty || providers.length > 0)
  })

/** Takes in the beans that add-ons collect, such as a server's health checks, where they need nothing more. */
function includeCollected(linker: Linker, definitions: Definitions): void {
  for (;;) {
    const offered = new Set(linker.unfilled.flatMap(({ key }) => linker.registry.all(key)))
    const isWanted = (node: Node): boolean => offered.has(node) && !node.included && !isInner(node)
    const kept = definitions.beans.filter((node) => isWanted(node) && needsNothingMore(linker, node))
    if (kept.length === 0) return
    for (const node of kept) linker.include(node)
    complete(linker, definitions)
  }
}

/** Takes in nodes that start-up leaves unbuilt, and what they need. Gives all that this has added. */
function includeOnDemand(linker: Linker, definitions: Definitions, nodes: readonly Node[]): Node[] {
  const countBefore = linker.nodes.length
  for (const node of nodes) linker.include(node)
  complete(linker, definitions)
  const added = linker.nodes.slice(countBefore)
  for (const node of added) linker.onDemand.add(node)
  return added
}

const isScopes = ({ form, value }: Node): boolean => form === 'builtin' && value === builtins.scopes

/**
 * No `deps` name what a scope will be asked for, so whoever can open one may need any bean that lives in it. Their
 * settings are demanded only if a job's own code takes `builtins.scopes`, and not, say, its database.
 */
function includeScoped(linker: Linker, definitions: Definitions, isJob: boolean): void {
  const openers = linker.nodes.filter(({ targets }) => targets.some(isScopes))
  if (openers.length === 0) return
  const scoped = definitions.beans.filter((node) => node.life !== Life.Singleton && !linker.registry.dropped.has(node))
  const isUsers = (node: Node): boolean =>
    node.targets.some((target, index) => isScopes(target) && !isAddOnField(node, node.fields[index]!))
  const demanded = isJob && openers.some(isUsers) ? scoped.filter((node) => !isInner(node)) : []
  includeOnDemand(linker, definitions, demanded)
  for (const node of includeOnDemand(linker, definitions, scoped)) linker.unchecked.add(node)
}

/** Links the selected definitions, and all that they need, into a graph. */
export function link({ request: { only, parent, overrides }, definitions, command }: Picked): Linker {
  const registry = new Registry(definitions, parent?.registry, overrides)
  const { isJob = false, only: commandsOnly } = command?.descriptor.command ?? {}
  const isForCommand = isJob || commandsOnly !== undefined
  const linker = new Linker(registry, commandsOnly !== undefined)
  if (!isForCommand && only === undefined) {
    includeEverything(linker, definitions)
    return linker
  }
  choose(linker, TEST_SUBJECT, only ?? [])
  if (command !== undefined) choose(linker, command, commandsOnly ?? [])
  for (const runner of definitions.runners) linker.include(runner)
  complete(linker, definitions)
  includeCollected(linker, definitions)
  if (isForCommand) {
    // A command loses no event, so every listener stays.
    includeOnDemand(linker, definitions, definitions.listeners)
    includeScoped(linker, definitions, isJob)
  } else {
    for (const listener of definitions.listeners.filter((node) => needsNothingMore(linker, node)))
      linker.include(listener)
    linker.drain()
  }
  linker.fillLists()
  return linker
}
