/** Every long option is also a property. This is where the two readings of one argument meet. */
import type { Arguments } from '../descriptors/contracts/arguments.js'
import type { LayeredEnvironment } from '../environment/environment.js'
import type { Lookup } from '../properties/lookup.js'
import { emptyFlag } from '../properties/remedy.js'
import { type Entry, placeOf, Source } from '../properties/source.js'
import type { Problem } from '../problems/problem.js'
import type { OptionTable } from './option-table.js'
import { beforeDoubleDash } from './parse.js'
import { scan } from './scan.js'

const originOf = (name: string): string => `argument --${name}`

/** The keys that placeholders name, including those in values that nothing has asked for yet. */
const keysInPlaceholders = ({ sources }: Lookup): string[] =>
  sources
    .flatMap(({ byKey }) => [...byKey.values()])
    .flatMap(({ text, literal }) => (literal ? [] : [...text.matchAll(/\$\{([^${}:]+)/g)].map(([, key]) => key!)))

/** Whether a setting, a condition or a placeholder reads the argument `--name`. */
export function isReadAsProperty(name: string, properties: Lookup): boolean {
  const isOwn = ({ origin }: Entry): boolean => origin === originOf(name)
  if (properties.entriesFor(name).some((entry) => isOwn(entry) && properties.usage.read.has(entry))) return true
  return keysInPlaceholders(properties).some((key) => properties.entriesFor(key).some(isOwn))
}

/** Whether the code or a config file sets the key too, so that `--name` overrides a property of the application. */
export const overridesProperty = (name: string, { root }: Lookup): boolean =>
  placeOf(root, name).some(({ source }) => source.name !== 'arguments' && source.name !== 'variables')

/** The names, as they were typed, of the long options that one of these runners declares. */
export function declaredNames(args: Arguments, active: readonly OptionTable[]): string[] {
  const { unknown } = scan(args.source, active)
  return args.optionNames.filter((name) => !unknown.has(`--${name}`))
}

/** The options that take their value from the next argument. As a property, `--port 80` would be empty. */
export function namesWithValueApart({ source }: Arguments, active: readonly OptionTable[]): string[] {
  const typed = beforeDoubleDash(source)
  const takesNext = (argument: string, index: number): boolean =>
    /^--[^=]+$/.test(argument) &&
    scan(typed.slice(index, index + 2), active).uses.some(
      ({ option, value }) => option.takes !== 'nothing' && value !== undefined && value === typed[index + 1],
    )
  return typed.filter(takesNext).map((argument) => argument.slice(2))
}

/** Those of `names` that a setting has refused, or has been emptied by. The warning of the latter is taken back. */
export function namesThatMisfit(names: readonly string[], problems: readonly Problem[], { usage }: Lookup): string[] {
  const origins = problems.flatMap((problem) => (problem._tag === 'BadSetting' && problem.origin) || [])
  return names.filter(
    (key) => usage.warnings.delete(emptyFlag({ key })) || origins.some((origin) => origin.endsWith(originOf(key))),
  )
}

/** The environment in which these options are no properties. A parent that had the same argument loses it too. */
export function withoutArguments(environment: LayeredEnvironment, names: readonly string[]): LayeredEnvironment {
  if (names.length === 0) return environment
  const hasArguments = ({ name }: Source): boolean => name === 'arguments'
  const own = environment.sources.find(hasArguments)?.byKey
  const stays = ({ key, text }: Entry): boolean => !names.includes(key) || own?.get(key)?.text !== text
  return environment.withSources(
    environment.sources.map((source) =>
      hasArguments(source) ? new Source(source.name, [...source.byKey.values()].filter(stays), source.traits) : source,
    ),
  )
}
