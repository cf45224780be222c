/** What a command line holds that was probably meant otherwise. */
import type { Arguments } from '../descriptors/contracts/arguments.js'
import { parseBoolean } from '../binding/conversions.js'
import type { Lookup } from '../properties/lookup.js'
import { MAX_SUGGESTIONS, nearest } from '../problems/nearest.js'
import type { Problem } from '../problems/problem.js'
import { count } from '../problems/text.js'
import { kebab } from '../properties/names.js'
import { dashed, type Option, type OptionTable } from './option-table.js'
import { beforeDoubleDash } from './parse.js'
import { isReadAsProperty, overridesProperty } from './properties.js'
import { scan } from './scan.js'

type Severity = 'refused' | 'refused if strict' | 'warning'

export interface Mistake {
  /** As it was typed, without its value. */
  readonly argument: string
  /** In a message, it follows the argument. */
  readonly reason: string
  readonly severity: Severity
  /** The whole warning, where that is not the argument and the reason. */
  readonly warning?: string
}

export interface Reading {
  readonly args: Arguments
  /** The runners that take part. */
  readonly active: readonly OptionTable[]
  /** The commands that do not. */
  readonly idle: readonly OptionTable[]
  readonly properties: Lookup
  readonly isStrict: boolean
}

type IsGiven = (option: Option) => boolean

/** The declared option that an argument was most likely meant as, and how that is written. */
interface NearMiss {
  readonly option: Option
  readonly spelling: string
}

/** Any letter is one edit from any other, so names of one letter take no part. */
function closest(name: string, options: readonly Option[], prefix: string): NearMiss | undefined {
  const byName = new Map(
    options.flatMap((option) =>
      [option.name, ...option.aliases].filter((each) => each.length > 1).map((each) => [kebab(each), option] as const),
    ),
  )
  const meant = byName.has(name) ? name : name.length > 1 ? nearest(name, byName.keys()) : undefined
  return meant === undefined ? undefined : { option: byName.get(meant)!, spelling: prefix + meant }
}

/** `typed` is an argument without its dashes and its value. */
function nearMissOf(typed: string, tables: readonly OptionTable[]): NearMiss | undefined {
  const name = kebab(typed)
  const options = tables.flatMap((table) => table.options)
  const flags = options.filter(({ takes }) => takes === 'nothing')
  const negated = name.startsWith('no') ? closest(name.replace(/^no-?/, ''), flags, '--no-') : undefined
  // Many words start with `no`, so without the dash the rest must be a flag's very name.
  const isNegated = name.startsWith('no-') || negated?.spelling === `--no-${name.slice(2)}`
  return (isNegated ? negated : undefined) ?? closest(name, options, '--')
}

const unknown = (argument: string, advice: string, severity: Severity): Mistake => ({
  argument,
  reason: `is not an option. ${advice}`,
  severity,
  warning: `Unknown option ${argument}. ${advice}`,
})

/** Any `--key` may be meant as a property, so one that something reads is never a mistake. */
function aboutLongOption(name: string, reading: Reading, isGiven: IsGiven): Mistake[] {
  const { active, idle, properties, isStrict } = reading
  if (isReadAsProperty(name, properties) || (name === 'help' && !isStrict)) return []
  const argument = `--${name}`
  // A factory or a runner may yet read such a key with `environment.get`.
  const isProperty = overridesProperty(name, properties)
  const miss = isProperty ? undefined : nearMissOf(name, active)
  if (miss?.spelling === argument) return [{ argument, reason: 'takes no value. Leave it out.', severity: 'refused' }]
  const hasNoDot = !name.includes('.')
  const severity = hasNoDot ? 'refused if strict' : 'warning'
  if (miss !== undefined) {
    return [unknown(argument, `Did you mean ${miss.spelling}?`, isGiven(miss.option) ? severity : 'refused')]
  }
  const owner = idle.find((table) => scan([argument], [table]).unknown.size === 0)?.runner.name
  if (owner !== undefined) {
    return [{ argument, reason: `has no effect here. It is an option of the command ${owner}.`, severity }]
  }
  const isUnexpected = isStrict || (!isProperty && active.some(({ type }) => type))
  if (!hasNoDot || !isUnexpected) return []
  const key = nearest(name, properties.usage.known)
  return [unknown(argument, key === undefined ? 'See --help.' : `Did you mean --${key}?`, severity)]
}

/** `-dry-run` reads as letters, and the long dash that an editor makes of `--` as the start of an operand. */
function aboutOtherDashes(typed: string, { args, active }: Reading, isGiven: IsGiven): Mistake[] {
  const [, argument = '', name = ''] = /^([-–—]+([^=]*))/.exec(typed) ?? []
  if (name === '' || typed.startsWith('--')) return []
  const { unknown: letters, uses } = scan([typed], active)
  const isMisread = letters.size > 0 || (/^[–—]\S+$/.test(typed) && scan(args.source, active).operands.includes(typed))
  const miss = name.length > 2 ? nearMissOf(name, active) : undefined
  // With `-d <value>` declared, `-dry-run` would pass for `-d ry-run`.
  const isSwallowed = miss?.spelling === `--${name}` && uses.length === 1
  if (miss !== undefined && !isGiven(miss.option) && (isMisread || isSwallowed)) {
    return [unknown(argument, `Did you mean ${miss.spelling}?`, 'refused')]
  }
  return [...letters].map((letter) => unknown(letter, 'See --help.', 'refused if strict'))
}

/** A flag never takes the next argument, which may well be an operand that reads `no` or `0`. */
function aboutWordAfterFlag(typed: string, next: string | undefined, { active }: Reading): Mistake[] {
  if (next === undefined || parseBoolean(next) !== false || typed.includes('=')) return []
  const { uses, operands } = scan([typed, next], active)
  if (uses.length === 0 || operands.length === 0 || uses.some(({ option }) => option.takes !== 'nothing')) return []
  const meant = typed.startsWith('--no-') ? dashed(uses[0]!.option.name) : `${typed}=${next}`
  const reason = `is a flag, so ${next} after it is an operand and not its value. Write ${meant}, or put the operand first.`
  return [{ argument: typed, reason, severity: 'refused if strict' }]
}

/** pnpm passes on the `--` that npm takes for itself, which would turn a dry run into a real one. */
function aboutDoubleDash({ args: { source }, active }: Reading): Mistake[] {
  const after = source.slice(beforeDoubleDash(source).length + 1)
  const meant = after.find((argument) => argument === '--help' || scan([argument], active).uses.length > 0)
  if (meant === undefined) return []
  const reason = 'comes after --, so it is an operand and not an option. Leave out the -- if it was meant as one.'
  return [{ argument: meant.split('=')[0]!.replace(/^(-[^-]).*/s, '$1'), reason, severity: 'warning' }]
}

/** Call it once the settings are bound. */
export function mistakesIn(reading: Reading): Mistake[] {
  const { args, active } = reading
  const { uses, unknown: undeclared } = scan(args.source, active)
  const isGiven: IsGiven = (option) => uses.some((use) => use.option.name === option.name)
  const typed = beforeDoubleDash(args.source)
  const mistakes = [
    ...[...undeclared].flatMap((each) =>
      each.startsWith('--') ? aboutLongOption(each.slice(2), reading, isGiven) : [],
    ),
    ...typed.flatMap((each) => aboutOtherDashes(each, reading, isGiven)),
    ...typed.flatMap((each, index) => aboutWordAfterFlag(each, typed[index + 1], reading)),
    ...aboutDoubleDash(reading),
  ]
  const distinct = [...new Map(mistakes.map((mistake) => [mistake.argument + mistake.reason, mistake])).values()]
  return distinct.filter(({ severity }, index) => severity === 'refused' || index < MAX_SUGGESTIONS)
}

/** The problem, if a runner is given fewer or more operands than it declares. Their texts may be secret. */
export function miscounted({ runner }: OptionTable, given: number, usage: string): Problem[] {
  const { operands } = runner.descriptor
  if (operands === undefined) return []
  const problem = (argument: string, reason: string): Problem[] => [
    { _tag: 'BadArgument', bean: runner.name, module: runner.module, argument, reason: `${reason} Usage: ${usage}` },
  ]
  const missing = operands.required.slice(given)
  if (missing.length > 0) return problem(missing.join(' '), `${missing.length === 1 ? 'is' : 'are'} missing.`)
  if (given <= operands.most) return []
  const limit = operands.most === 0 ? 'none' : `at most ${operands.most}`
  return problem('The command line', `has ${count(given, 'operand')}, but ${runner.name} takes ${limit}.`)
}
