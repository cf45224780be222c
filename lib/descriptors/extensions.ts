/** The hooks by which a module changes the environment, the list of beans or the report of a failure. */
import type { Bean } from './bean.js'
import type { Environment, PropertySource } from './contracts/environment.js'
import type { Tools } from './contracts/tools.js'
import { aFunction, aName, aNumber, fieldChecker, required, seal } from './fields.js'
import { copyDependencies, type Dependencies, type Injected, someDependencies } from './keys.js'
import type { NoDependencies } from './wiring.js'

/** The fields that every processor, initializer and analyzer has. */
export interface Extension {
  /** Names it in messages. */
  readonly name: string
  /** Lower first. Unset is last. */
  readonly order?: number
}

/** Adds or reorders property sources, after the config files are loaded and before anything reads them. */
export interface EnvironmentProcessor<D extends Dependencies = Dependencies> extends Extension {
  /** Bootstrap beans and builtins. */
  readonly deps?: D
  /** Returns the new list of sources, strongest first, or nothing to keep `environment.sources`. */
  process(
    environment: Environment,
    deps: Injected<NoInfer<D>>,
    tools: Tools,
  ): readonly PropertySource[] | void | PromiseLike<readonly PropertySource[] | void>
}

/** Changes the list of beans after the conditions are decided and before anything is built. */
export interface DefinitionProcessor extends Extension {
  /**
   * Returns the new list. A bean with the name of one that was passed in takes its place, also for its dependants,
   * so `{ ...bean, lazy: true }` works. It must be synchronous and pure.
   */
  process(beans: readonly Bean[], environment: Environment): readonly Bean[]
}

/** What went wrong and what to do about it. */
export interface FailureAnalysis {
  /** What went wrong. */
  readonly description: string
  /** What the user should do. */
  readonly action: string
  /** The code, from 1 to 255, that `main()` exits with. */
  readonly exitCode?: number
}

/** Turns a known error into advice, which `main()` prints in place of a stack trace. */
export interface FailureAnalyzer extends Extension {
  /** Called with the start-up error and then with each error of its cause chain, until one gives an analysis. */
  analyze(error: unknown): FailureAnalysis | undefined
}

const checker = (call: string, hook: string, more = {}): ((spec: unknown) => void) =>
  fieldChecker(call, { name: aName, order: aNumber, [hook]: required(aFunction), ...more })

/** The check for each list of extensions in a module, which also takes them as plain objects. */
export const EXTENSION_CHECKS = {
  environmentProcessors: checker('environmentProcessor', 'process', { deps: someDependencies }),
  initializers: checker('initializer', 'initialize'),
  definitionProcessors: checker('definitionProcessor', 'process'),
  failureAnalyzers: checker('failureAnalyzer', 'analyze'),
}

/**
 * Describes an environment processor, and types its `deps`.
 *
 * @example
 * ```ts
 * import { environmentProcessor, propertySource } from 'runnerbean'
 *
 * declare const fetchSecrets: () => Promise<Record<string, string>>
 * const secrets = environmentProcessor({
 *   name: 'secrets',
 *   process: async ({ sources }) => [propertySource('store', await fetchSecrets(), { secret: true }), ...sources],
 * })
 * ```
 */
export function environmentProcessor<D extends Dependencies = NoDependencies>(
  spec: EnvironmentProcessor<D>,
): EnvironmentProcessor {
  EXTENSION_CHECKS.environmentProcessors(spec)
  return seal({ ...spec, deps: copyDependencies(spec.deps) })
}

/**
 * Describes a definition processor.
 *
 * @example
 * ```ts
 * import { definitionProcessor } from 'runnerbean'
 *
 * const lazyReports = definitionProcessor({
 *   name: 'lazyReports',
 *   process: (beans) => beans.map((bean) => (bean.name.endsWith('Report') ? { ...bean, lazy: true } : bean)),
 * })
 * ```
 */
export function definitionProcessor(spec: DefinitionProcessor): DefinitionProcessor {
  EXTENSION_CHECKS.definitionProcessors(spec)
  return seal({ ...spec })
}

/**
 * Describes a failure analyzer.
 *
 * @example
 * ```ts
 * import { failureAnalyzer } from 'runnerbean'
 *
 * const advice = { description: 'The licence has expired.', action: 'Renew it.' }
 * const licence = failureAnalyzer({
 *   name: 'licence',
 *   analyze: (error) => (error instanceof Error && error.name === 'LicenceError' ? advice : undefined),
 * })
 * ```
 */
export function failureAnalyzer(spec: FailureAnalyzer): FailureAnalyzer {
  EXTENSION_CHECKS.failureAnalyzers(spec)
  return seal({ ...spec })
}
