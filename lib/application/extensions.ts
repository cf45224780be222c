/** Collects the processors, initializers and analyzers that an application's modules list, and checks their results. */
import { lostResultWarning } from '../context/runtime/ignored-results.js'
import type { EnvironmentProcessor, Extension } from '../descriptors/extensions.js'
import { describeFound, isKind, isObject } from '../descriptors/fields.js'
import { isModule, type Module } from '../descriptors/module.js'
import { byOrder } from '../plan/order.js'
import { invalidDefinition } from '../problems/errors.js'
import { nearest } from '../problems/nearest.js'
import type { Subject } from '../problems/problem.js'
import { fieldOf, quote } from '../problems/text.js'
import { Source } from '../properties/source.js'
import { isPlainObject } from '../properties/source-factories.js'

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

const isSource = (value: unknown): value is Source =>
  isKind(value, 'propertySource') && isObject(fieldOf(value, 'byKey'))

/** The entries of a source are plain data, so one that another copy of the package has made is built again here. */
const ofThisCopy = (source: Pick<Source, 'name' | 'byKey' | 'traits'>): Source =>
  source instanceof Source ? source : new Source(source.name, source.byKey.values(), source.traits)

/** What an environment processor has returned, as sources. Throws a `Fault` for anything else. */
export function sourcesFrom(processor: Subject, result: unknown): Source[] {
  if (Array.isArray(result) && result.every(isSource)) return result.map(ofThisCopy)
  const example = '[propertySource(name, values), ...environment.sources]'
  throw invalidDefinition(processor, `returned ${describeFound(result)}. Return property sources, as in ${example}.`)
}

const ADDITIONS = ['profiles', 'modules']

/** The fields of a result that keep it from being `{ profiles, modules }`. */
const otherFieldsOf = (result: object): string[] => Object.keys(result).filter((field) => !ADDITIONS.includes(field))

/** A warning for a result that `additionsFrom` ignores, and that was probably meant to count. */
export function ignoredResultWarning({ name, module }: Subject, result: unknown): string | undefined {
  const place = `The initializer ${quote(name)} (module ${module})`
  const fields = isPlainObject(result) ? result : {}
  const isMeant = Object.keys(fields).some((field) => ADDITIONS.includes(field) || nearest(field, ADDITIONS))
  const [other] = isMeant ? otherFieldsOf(fields) : []
  if (other === undefined) return lostResultWarning(result, place, 'fromTaskEither')
  return `${place} returned the field ${quote(other)}, so its result is ignored. Return { profiles, modules }.`
}

/** What an initializer has returned. Other values are ignored, as an arrow function may return one by the way. */
export function additionsFrom(initializer: Subject, result: unknown): { modules: Module[]; profiles: string[] } {
  const refuse = (what: string): never => {
    throw invalidDefinition(initializer, `returned ${what}`)
  }
  const hasFields = isPlainObject(result) && otherFieldsOf(result).length === 0
  const { profiles = [], modules = [] } = hasFields ? result : { modules: result }
  if (!Array.isArray(profiles) || !profiles.every((name) => typeof name === 'string')) {
    return refuse("profiles that are no list of names. Write them as in { profiles: ['cloud'] }.")
  }
  const listed = [modules].flat()
  const found = listed.filter(isModule)
  if (found.length < listed.length && (hasFields || found.length > 0)) {
    refuse('a list in which some items are no modules. A circular import is the likely cause.')
  }
  return { modules: found, profiles }
}
