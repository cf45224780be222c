/**
 * A starter may bring its own copy of the package. Its descriptors are data, and work here. What the library itself
 * fills or publishes is recognised by identity, so that of another copy would go unfilled or unheard.
 */
import type { EventType, Listener } from '../descriptors/events.js'
import { isMadeHere } from '../descriptors/fields.js'
import { type Dependency, type Key, keyOf } from '../descriptors/keys.js'
import { lifecycle } from '../descriptors/lifecycle.js'
import type { Problem } from '../problems/problem.js'
import { quote } from '../problems/text.js'
import type { Definitions } from './definitions.js'

interface Described {
  readonly kind: string
  readonly name: string
}

const LIBRARY_EVENTS = ['anyEvent', 'webServerInitialized', 'webServerDraining']
const LIBRARY_BEANS = ['httpRequest', 'httpResponse']

const isForeignBuiltin = (key: Key): boolean =>
  !isMadeHere(key) && (key.kind === 'builtin' || (key.kind === 'bean' && LIBRARY_BEANS.includes(key.name)))

/** Copies before 0.3 do not mark their lifecycle events, which are then known by name. */
export const isForeignEvent = (event: EventType): boolean =>
  !isMadeHere(event) &&
  (LIBRARY_EVENTS.includes(event.name) || (event.isLifecycle ?? Object.hasOwn(lifecycle, event.name)))

function twoCopies(part: Described, holder: Described | undefined, module: string): Problem {
  const named = ({ kind, name }: Described): string => `the ${kind} ${quote(name)}`
  const cause =
    holder === undefined || isMadeHere(holder)
      ? `${named(part)} in module ${module} comes from the other one`
      : `${named(holder)} in module ${module} comes from the other one, and uses that one's ${quote(part.name)}`
  const remedy = 'Find it with `npm ls runnerbean`. A starter must list runnerbean as a peer dependency.'
  return { _tag: 'InvalidDefinition', module, reason: `There are two copies of runnerbean: ${cause}. ${remedy}` }
}

/** The problem, if one of these is a builtin of another copy. */
export function foreignBuiltinAmong(dependencies: readonly Dependency[], module: string): Problem[] {
  const key = dependencies.map(keyOf).find(isForeignBuiltin)
  return key === undefined ? [] : [twoCopies(key, undefined, module)]
}

function firstUnworkable(definitions: Definitions, overrides: ReadonlyMap<Key, unknown>): Problem | undefined {
  const { beans, runners, listeners, postProcessors } = definitions
  const unused = new Set(overrides.keys())
  for (const { descriptor, bean, module } of [...beans, ...runners, ...listeners, ...postProcessors]) {
    for (const dependency of bean?.depKeys ?? Object.values(descriptor.deps)) {
      const key = keyOf(dependency)
      if (!isForeignBuiltin(key)) continue
      if (!overrides.has(key)) return twoCopies(key, descriptor, module)
      unused.delete(key)
    }
  }
  for (const { descriptor, module } of listeners) {
    const event = descriptor.events.find(isForeignEvent)
    if (event !== undefined) return twoCopies(event, descriptor, module)
  }
  return foreignBuiltinAmong([...unused], 'overrides')[0]
}

/** If something of another copy cannot work, that is the one problem, as the others would only follow from it. */
export function refuseOtherCopies(definitions: Definitions, overrides: ReadonlyMap<Key, unknown>): Definitions {
  const problem = firstUnworkable(definitions, overrides)
  if (problem === undefined) return definitions
  return { ...definitions, beans: [], runners: [], listeners: [], postProcessors: [], problems: [problem] }
}

const updatedListeners = new WeakMap<Listener, Listener>()

/** A listener of 0.1 has `on` alone. One that two modules list must stay one object. */
export function withEvents(listener: Listener): Listener {
  if (listener.events !== undefined) return listener
  const updated = updatedListeners.get(listener) ?? { ...listener, events: [listener.on] }
  updatedListeners.set(listener, updated)
  return updated
}
