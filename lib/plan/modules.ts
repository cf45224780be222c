import type { Module } from '../descriptors/module.js'
import type { Problem } from '../problems/problem.js'
import { compare } from './order.js'

/** Visits modules depth first, imports before their importer, each once. `admits` may turn one away with its imports. */
function walkModules(
  roots: readonly Module[],
  seen: Set<Module>,
  admits: (module: Module) => boolean,
  visit: (module: Module) => void,
): void {
  const waiting = roots.map((module) => ({ module, entered: false })).reverse()
  for (let next = waiting.pop(); next !== undefined; next = waiting.pop()) {
    const { module, entered } = next
    if (entered) visit(module)
    else if (!seen.has(module)) {
      seen.add(module)
      if (!admits(module)) continue
      waiting.push({ module, entered: true })
      for (const imported of module.imports.toReversed()) waiting.push({ module: imported, entered: false })
    }
  }
}

/** Some modules and all that they import, whatever their conditions. */
export function withImports(roots: readonly Module[]): Module[] {
  const found: Module[] = []
  walkModules(
    roots,
    new Set(),
    () => true,
    (module) => found.push(module),
  )
  return found
}

const matches = (reference: string | Module, module: Module): boolean =>
  reference === module || reference === module.name

/** By name, then by `order`, then moved as `before` and `after` demand. */
function sortAutoConfigurations(modules: readonly Module[], problems: Problem[]): Module[] {
  const orderOf = (module: Module): number => module.autoConfigure?.order ?? 0
  const baseline = modules.toSorted((a, b) => orderOf(a) - orderOf(b) || compare(a.name, b.name))
  const precedes = (first: Module, second: Module): boolean =>
    (first.autoConfigure?.before ?? []).some((reference) => matches(reference, second)) ||
    (second.autoConfigure?.after ?? []).some((reference) => matches(reference, first))

  const sorted = new Set<Module>()
  for (const start of baseline) {
    const trail = sorted.has(start) ? [] : [start]
    for (let module = trail.at(-1); module !== undefined; module = trail.at(-1)) {
      const current = module
      const earlier = baseline.find((other) => other !== current && !sorted.has(other) && precedes(other, current))
      if (earlier !== undefined && !trail.includes(earlier)) {
        trail.push(earlier)
        continue
      }
      if (earlier !== undefined) {
        const path = [...trail.slice(trail.indexOf(earlier)), earlier].map(({ name }) => name)
        const reason = `Auto-configurations form a cycle: ${path.join(' after ')}. Remove one before or after.`
        problems.push({ _tag: 'InvalidDefinition', module: earlier.name, path, reason })
      }
      sorted.add(trail.pop()!)
    }
  }
  return [...sorted]
}

/** Visits the user's modules in declaration order, and then the auto-configurations that they reach, in theirs. */
export function walkApplication(
  roots: readonly Module[],
  problems: Problem[],
  admits: (module: Module) => boolean,
  visit: (module: Module) => void,
): void {
  const seen = new Set<Module>()
  const deferred: Module[] = []
  const admitsNow = (module: Module): boolean => {
    if (module.autoConfigure === undefined) return admits(module)
    deferred.push(module)
    return false
  }
  walkModules(roots, seen, admitsNow, visit)
  if (deferred.length === 0) return
  for (const module of deferred) seen.delete(module)
  walkModules(sortAutoConfigurations(deferred, problems), seen, admits, visit)
}
