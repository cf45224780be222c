/**
 * Builtins and lifecycle events are recognised by identity, so those of a second copy of the package would go unfilled
 * or unheard, and its descriptors may be of another version. Its tokens work, as a token is nothing but an identity.
 */
import type { Bean } from '../descriptors/bean.js'
import { isMadeHere } from '../descriptors/fields.js'
import { type Dependencies, type Dependency, keyOf } from '../descriptors/keys.js'
import type { Module } from '../descriptors/module.js'
import { fault } from '../problems/errors.js'
import { quote } from '../problems/text.js'

interface Described {
  readonly kind: string
  readonly name: string
}

/** Throws a `Fault` if it comes from another copy. */
export function checkMadeHere(descriptor: Described, module: string): void {
  if (isMadeHere(descriptor) || descriptor.kind === 'token') return
  const { kind, name } = descriptor
  const reason =
    `There are two copies of runnerbean: the ${kind} ${quote(name)}${kind === 'module' ? '' : ` in module ${module}`} ` +
    'comes from the other one. Find it with `npm ls runnerbean`. A starter must list runnerbean as a peer dependency.'
  throw fault({ _tag: 'InvalidDefinition', module, reason })
}

function checkKeys(dependencies: readonly Dependency[], module: string): void {
  for (const dependency of dependencies) checkMadeHere(keyOf(dependency), module)
}

/** Throws a `Fault` if one of these beans, or a key that it needs, comes from another copy. */
export function checkOneCopy(beans: readonly Bean[], module: string): void {
  for (const bean of beans) {
    checkMadeHere(bean, module)
    checkKeys(bean.depKeys, module)
  }
}

/** The same for a module and all that it lists, its imports aside. */
export function checkOneCopyIn(module: Module): void {
  const { name, listeners } = module
  checkMadeHere(module, name)
  checkOneCopy(module.beans, name)
  checkOneCopy(module.bootstrap, name)
  const consumers = [...listeners, ...module.runners, ...module.postProcessors]
  for (const consumer of consumers) checkMadeHere(consumer, name)
  for (const event of listeners.flatMap(({ events }) => events)) checkMadeHere(event, name)
  const dependants: readonly { readonly deps?: Dependencies }[] = [...consumers, ...module.environmentProcessors]
  for (const { deps = {} } of dependants) checkKeys(Object.values(deps), name)
}
