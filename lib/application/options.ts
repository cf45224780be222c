import { someStrings } from '../arguments/parse.js'
import { anObject, aString, rule } from '../descriptors/fields.js'
import { fieldOf } from '../problems/text.js'

/** What an application takes from its surroundings. */
export interface StartOptions {
  /** The command line. Defaults to none; for `main`, to the process's own. */
  readonly argv?: readonly string[]
  /** The environment variables. Defaults to `process.env`. */
  readonly env?: Readonly<Record<string, string | undefined>>
  /** Where config files are looked for. Defaults to the working folder. */
  readonly cwd?: string
  /** Aborts start-up, which is then rolled back. It has no effect once the application is ready. */
  readonly signal?: AbortSignal
}

export const aSignal = rule('an AbortSignal', (value) => typeof fieldOf(value, 'addEventListener') === 'function')

export const START_FIELDS = { argv: someStrings, env: anObject, cwd: aString, signal: aSignal }
