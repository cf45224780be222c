import type { Container } from '../context/container.js'
import type { Environment } from '../descriptors/contracts/environment.js'
import type { Logger } from '../descriptors/contracts/logger.js'
import type { Key } from '../descriptors/keys.js'
import type { Module } from '../descriptors/module.js'
import type { Source } from '../properties/source.js'

/** All that the builder has been told. */
export interface AppSpec {
  readonly name: string
  readonly modules: readonly Module[]
  /** Whether `use` was called, if only with an empty list. */
  readonly hasUse: boolean
  readonly profiles: readonly string[]
  /** Strongest first, as is `properties`. */
  readonly defaults: readonly Source[]
  readonly properties: readonly Source[]
  readonly requiredProperties: readonly string[]
  readonly overrides: ReadonlyMap<Key, unknown>
  readonly parent: Container | undefined
  readonly logger: Logger | ((environment: Environment) => Logger | 'built-in') | undefined
  /** The keys of the scoped beans that log lines carry, by the name of their field. */
  readonly logFields: Readonly<Record<string, Key>>
  /** Only the variables that start with this and `_` are read. */
  readonly envPrefix: string | undefined
  readonly argumentsAsProperties: boolean
  readonly banner: string | false | undefined
  readonly version: string | undefined
  readonly discovers: boolean
}
