/** Collects the processors, initializers and analyzers that an application's modules list. */
import type { EnvironmentProcessor, Extension } from '../descriptors/extensions.js'
import type { Module } from '../descriptors/module.js'
import { byOrder } from '../plan/order.js'
import { invalidDefinition } from '../problems/errors.js'
import type { Subject } from '../problems/problem.js'

export interface Placed<E extends Extension> extends Subject {
  readonly extension: E
  readonly order: number | undefined
}

/** The extensions of one sort, each once, by order. */
export function extensionsOf<E extends Extension>(
  modules: readonly Module[],
  pick: (module: Module) => readonly E[],
): readonly Placed<E>[] {
  const placed = new Map<E, Placed<E>>()
  for (const module of modules) {
    for (const extension of pick(module)) {
      const { name, order } = extension
      if (!placed.has(extension)) placed.set(extension, { name, order, module: module.name, extension })
    }
  }
  return byOrder([...placed.values()])
}

/** Throws a `Fault` if two of the extensions have one name. */
export function withUniqueNames<P extends Subject>(extensions: readonly P[]): readonly P[] {
  const modules = new Map<string, string>()
  for (const { name, module } of extensions) {
    const other = modules.get(name)
    const reason = `has the same name as a different extension in module ${other}. Rename one.`
    if (other !== undefined) throw invalidDefinition({ name, module }, reason)
    modules.set(name, module)
  }
  return extensions
}

export const processorsOf = (modules: readonly Module[]): readonly Placed<EnvironmentProcessor>[] =>
  withUniqueNames(extensionsOf(modules, (module) => module.environmentProcessors))
