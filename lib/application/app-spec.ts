/** What is to be run, and how. */
import type { Container } from '../context/container.js'
import type { AroundCall } from '../context/runtime/runtime.js'
import type { Environment } from '../descriptors/contracts/environment.js'
import type { Logger } from '../descriptors/contracts/logger.js'
import type { EventType } from '../descriptors/events.js'
import type { Key } from '../descriptors/keys.js'
import type { Module } from '../descriptors/module.js'
import type { LogLine } from '../logging/log-line.js'
import type { Lookup } from '../properties/lookup.js'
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

/** How one way of running an application differs from a plain `start()`. */
export interface Mode {
  /** Only plans: no listener hears anything, and nothing is printed. */
  readonly isDry?: boolean
  /** Answers `--help`, `--version` and `--app.inspect` in place of starting. */
  readonly answersQueries?: boolean
  /** For checks of the wiring, which have no real command line. */
  readonly ignoresOptions?: boolean
  readonly withoutFiles?: boolean
  readonly withoutRunners?: boolean
  readonly only?: readonly Key[] | undefined
  /** Takes the log lines and the banner in place of standard error, and of the user's logger. */
  readonly onLog?: (line: LogLine) => void
  /** Called whenever the environment has changed. It may throw a `Fault`. */
  readonly onEnvironment?: (lookup: Lookup) => void
  readonly aroundCall?: AroundCall | undefined
  readonly onPublish?: (event: EventType, payload: unknown) => void
}
