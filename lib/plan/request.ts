import type { Key } from '../descriptors/keys.js'
import type { Module } from '../descriptors/module.js'
import type { LayeredEnvironment } from '../environment/environment.js'
import type { Lookup } from '../properties/lookup.js'
import type { Problem } from '../problems/problem.js'
import type { Definitions } from './definitions.js'
import type { Phases } from './phases.js'
import type { Registry } from './registry.js'

/** What a child's plan needs of its parent's. */
export interface ParentPlan extends Phases {
  readonly registry: Registry
  readonly checkFiles: PlanRequest['checkFiles']
  /** With those of the parents, whose scoped beans share a scope with this context's. */
  readonly scopedCount: number
}

/** Everything that a plan is made from. */
export interface PlanRequest {
  readonly name: string
  readonly modules: readonly Module[]
  readonly environment: LayeredEnvironment
  readonly isInstalled: (packageName: string) => boolean
  readonly overrides: ReadonlyMap<Key, unknown>
  /** Only an application has overrides, so it brings the code that applies them. */
  readonly applyOverrides?: (definitions: Definitions, request: PlanRequest) => Definitions
  readonly parent: ParentPlan | undefined
  /** The keys of `.logFields()`. Each must have a provider, but none is brought into a job or a test for it. */
  readonly logFields?: Readonly<Record<string, Key>>
  /** Finds the properties of `.requiredProperties()` that are missing. */
  readonly checkRequired?: (environment: LayeredEnvironment) => Problem[]
  /**
   * Warns of the keys in config files that nothing has read. Only an application has files, so it brings this code, and
   * its children inherit it.
   */
  readonly checkFiles?: ((lookup: Lookup, prefixes: readonly string[]) => string[]) | undefined
}
