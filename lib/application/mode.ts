import type { EventType } from '../descriptors/events.js'
import type { Key } from '../descriptors/keys.js'
import type { Lookup } from '../properties/lookup.js'
import type { LogLine } from '../logging/log-line.js'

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
  readonly onPublish?: (event: EventType, payload: unknown) => void
}
