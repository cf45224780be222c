import * as E from 'fp-ts/lib/Either.js'
import type { Arguments } from '../descriptors/contracts/arguments.js'
import { aListOf, mismatch, refuse } from '../descriptors/fields.js'
import { StartupError } from '../problems/errors.js'
import { isNonEmpty, type Problem } from '../problems/problem.js'

export const someStrings = aListOf('a string', (item) => typeof item === 'string')

/** Splits `--name=value` at its first `=`. Anything that is no option gives `undefined`. */
export function splitOption(argument: string): [name: string, value: string | undefined] | undefined {
  if (!argument.startsWith('--')) return undefined
  const equals = argument.indexOf('=')
  return equals === -1 ? [argument.slice(2), undefined] : [argument.slice(2, equals), argument.slice(equals + 1)]
}

/** The arguments that may be options. */
export const beforeDoubleDash = (argv: readonly string[]): readonly string[] =>
  argv.includes('--') ? argv.slice(0, argv.indexOf('--')) : argv

function describeArguments(source: string[], nonOptions: string[], options: Map<string, string[]>): Arguments {
  for (const values of options.values()) Object.freeze(values)
  return Object.freeze({
    source: Object.freeze(source),
    nonOptions: Object.freeze(nonOptions),
    optionNames: Object.freeze([...options.keys()]),
    has: (name: string) => options.has(name),
    values: (name: string) => options.get(name),
  })
}

export const NO_ARGUMENTS = describeArguments([], [], new Map())

/**
 * Parses a command line by Spring's grammar: `--name=value` and `--name` are options, `--` ends them, and all else
 * is a non-option. Nothing is trimmed or converted. Only an option with no name is an error. In an application, the usual
 * way is a runner, which is given the parsed arguments.
 *
 * @example
 * ```ts
 * import * as E from 'fp-ts/lib/Either.js'
 * import { parseArguments } from 'runnerbean'
 *
 * const parsed = parseArguments(['--tag=a', '--tag=b', 'orders.csv'])
 * if (E.isRight(parsed)) console.log(parsed.right.values('tag'), parsed.right.nonOptions)
 * ```
 */
export function parseArguments(argv: readonly string[]): E.Either<StartupError, Arguments> {
  if (!someStrings.accepts(argv)) {
    refuse('parseArguments', undefined, someStrings.explain?.('argv', argv) ?? mismatch('argv', 'a list', argv))
  }
  const options = new Map<string, string[]>()
  const nonOptions: string[] = []
  const problems: Problem[] = []
  const end = argv.indexOf('--')
  argv.forEach((argument, position) => {
    if (position === end) return
    const [name, value] = (end === -1 || position < end ? splitOption(argument) : undefined) ?? []
    if (name === undefined) nonOptions.push(argument)
    else if (name === '') {
      const reason = `(argument ${position + 1}) has no name. Write --name=value, or put it after a bare --.`
      problems.push({ _tag: 'BadArgument', argument: '--=', reason })
    } else {
      const values = options.get(name) ?? []
      options.set(name, values)
      if (value !== undefined) values.push(value)
    }
  })
  return isNonEmpty(problems)
    ? E.left(new StartupError('The command line cannot be read', problems))
    : E.right(describeArguments([...argv], nonOptions, options))
}
