import * as E from 'fp-ts/lib/Either.js'
import { parseArguments } from '../arguments/parse.js'
import type { Arguments } from '../descriptors/contracts/arguments.js'
import type { Logger } from '../descriptors/contracts/logger.js'
import type { LayeredEnvironment } from '../environment/environment.js'
import { readKey } from '../environment/framework-keys.js'
import { Lookup } from '../environment/lookup.js'
import type { Source } from '../environment/source.js'
import { argumentsSource, type Variables, variablesSource } from '../environment/sources.js'
import { processTerminal, type Terminal } from '../node/terminal.js'
import type { Problem } from '../problems/problem.js'
import { formatJsonLine, formatTextLine, type LogLine } from '../views/log-line.js'
import { Logging, namedChild } from './logging.js'
import type { Mode } from './mode.js'
import type { Recipe } from './recipe.js'

/** All that one run of an application prints goes through here. */
export interface Output {
  readonly terminal: Terminal
  /** Absent when the user has given a logger. */
  readonly logging: Logging | undefined
  /** The application's logger, which becomes `builtins.logger`. */
  readonly logger: Logger
  /** The child through which runnerbean itself logs. */
  readonly log: Logger
  /** Called whenever the environment has changed. Gives what is wrong with `logging.*`. */
  configure(environment: LayeredEnvironment, name: string): Problem[]
  /** Called once, when the environment is final. */
  settle(environment: LayeredEnvironment): void
  /** Called when start-up has ended, however it did. */
  flush(): void
}

/** Faulty arguments are reported when the environment is built. */
function sourceIfSound(args: Arguments): Source[] {
  try {
    return [argumentsSource(args)]
  } catch {
    return []
  }
}

export function outputOf(recipe: Recipe, mode: Mode, argv: readonly string[], variables: Variables): Output {
  const terminal = processTerminal()

  /** The properties that are known before any file is read, and even if one cannot be. */
  function earlyLookup(): Lookup {
    const parsed = parseArguments(argv)
    const given = E.isRight(parsed) ? sourceIfSound(parsed.right) : []
    return new Lookup([...recipe.properties, ...given, variablesSource(variables), ...recipe.defaults])
  }
  /** A user's logger may write to standard output, as pino does, and a view needs that to itself. */
  const isInspecting = (): boolean =>
    mode.answersQueries === true && readKey(earlyLookup(), 'app.inspect', []) !== undefined
  const print = (line: LogLine, format: Logging['format']): void =>
    terminal.writeError(format === 'json' ? formatJsonLine(line) : formatTextLine(line, terminal.hasColour))

  const builtIn = new Logging(recipe.name, mode.onLog ?? print, earlyLookup)
  const given = typeof recipe.logger === 'function' ? undefined : recipe.logger
  const own = given && mode.onLog === undefined && !isInspecting() ? given : undefined
  const logging = own === undefined ? builtIn : undefined
  const logger = own ?? builtIn.logger()
  return {
    terminal,
    logging,
    logger,
    log: namedChild(logger, 'runnerbean'),
    configure: ({ lookup }, name) => logging?.configure(lookup, name) ?? [],
    settle: () => undefined,
    flush: () => undefined,
  }
}
