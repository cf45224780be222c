import type { PassedLimit } from '../../properties/limits.js'
import type { Entry } from '../../properties/source.js'

/** Takes what a format finds in a file, as it is found. It throws a `Fault` as soon as a limit is passed. */
export interface Sink {
  originOf(line: number): string
  add(entry: Entry): void
  /** The entries that follow belong to a new document. */
  endDocument(): void
  readonly passedLimit: PassedLimit
  /** For text that is valid, and likely not read as it was meant. */
  warn(origin: string, reason: string): void
}

/** Reads a file's text, whose lines end in `\n`. Throws a `Fault`, which never quotes a value. */
export type Format = (text: string, sink: Sink) => void
