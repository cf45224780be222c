import type { Arguments } from '../descriptors/contracts/arguments.js'
import type { Lookup } from '../environment/lookup.js'
import { MAX_SUGGESTIONS, nearest } from '../problems/nearest.js'
import { oneLine } from '../problems/text.js'
import { dashed, type OptionTable } from './option-table.js'
import { scan } from './scan.js'

/** Any `--key` may be meant as a property, so a long option is doubted only when it is close to a declared one. */
function aboutUnknown(
  argument: string,
  active: readonly OptionTable[],
  idle: readonly OptionTable[],
  properties: Lookup,
): string[] {
  if (!argument.startsWith('--')) return [`Unknown option ${argument}. See --help.`]
  const name = argument.slice(2)
  if (properties.entriesFor(name).some((each) => properties.usage.read.has(each))) return []
  const suggestion = nearest(
    name,
    active.flatMap(({ options }) => options.map((option) => option.name)),
  )
  if (suggestion !== undefined) return [`Unknown option ${argument}. Did you mean ${dashed(suggestion)}?`]
  const owner = idle.find((table) => table.find(name))?.runner.name
  return owner === undefined ? [] : [`${argument} has no effect here. It is an option of the command ${owner}.`]
}

/** pnpm passes on the `--` that npm takes for itself, which would turn a dry run into a real one. */
function aboutDoubleDash({ source }: Arguments, active: readonly OptionTable[]): string[] {
  const after = source.includes('--') ? source.slice(source.indexOf('--') + 1) : []
  const meant = after.find((argument) => argument === '--help' || scan([argument], active).uses.length > 0)
  if (meant === undefined) return []
  return [
    `${meant.split('=')[0]!.replace(/^(-[^-]).*/s, '$1')} comes after --, so it is an operand and not an option. Leave out the -- if it was meant as one.`,
  ]
}

/** Warnings about a command line. `active` are the runners that take part, and `idle` the commands that do not. */
export function doubtsAbout(
  args: Arguments,
  active: readonly OptionTable[],
  idle: readonly OptionTable[],
  properties: Lookup,
): string[] {
  if (!active.some(({ type, runner }) => type ?? runner.descriptor.command)) return []
  const unknown = [...scan(args.source, active).unknown].slice(0, MAX_SUGGESTIONS)
  return [
    ...unknown.flatMap((argument) => aboutUnknown(argument, active, idle, properties)),
    ...aboutDoubleDash(args, active),
  ].map(oneLine)
}
