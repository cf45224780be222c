/** Decodes each runner's options by its codec or schema, and words the mistakes. */
import * as E from 'fp-ts/lib/Either.js'
import type { Arguments, TypedArguments } from '../descriptors/contracts/arguments.js'
import { bindValue } from '../binding/binder.js'
import { readLeaf } from '../binding/readings.js'
import { Lookup } from '../properties/lookup.js'
import { isCustom, acceptsWithoutFallback } from '../binding/shape.js'
import { type Entry, Source } from '../properties/source.js'
import type { BadValue, Problem } from '../problems/problem.js'
import { describeValue } from '../problems/render.js'
import { oneLine } from '../problems/text.js'
import { dashed, type Option, type OptionTable } from './option-table.js'
import { scan, type Use } from './scan.js'

export interface DecodedOptions {
  /** By runner name. */
  readonly args: ReadonlyMap<string, TypedArguments<unknown>>
  readonly problems: readonly Problem[]
  readonly warnings: readonly string[]
}

/** Whether a runner has said anything of its command line, and so receives `options` and `operands`. */
export const getsTypedArguments = ({ type, runner: { descriptor } }: OptionTable): boolean =>
  descriptor.strict || (type ?? descriptor.command ?? descriptor.operands) !== undefined

type Complaint = readonly [argument: string, reason: string]

const entry = (key: string, text: string): Entry => ({ key, text, origin: 'command line', literal: true })

const mayBeBare = ({ takes, codecs }: Option): boolean =>
  takes === 'value' && codecs.some((codec) => acceptsWithoutFallback(codec, true))

/** A custom codec, such as `nonEmptyArray`, shows that it is for a list only by how it reads a value. */
function isRepeatedList(option: Option, uses: readonly Use[]): boolean {
  const values = uses.flatMap((use) => (use.option === option && use.member === '' ? (use.value ?? []) : []))
  const readsAsList = (text: string): boolean =>
    option.codecs.some((codec) => isCustom(codec) && Array.isArray(readLeaf(codec, entry(option.field, text), text)))
  return values.length > 1 && values.some(readsAsList)
}

function entriesOf(uses: readonly Use[]): Entry[] {
  const lists = [...new Set(uses.map(({ option }) => option))].filter(
    (option) => option.takes === 'list' || isRepeatedList(option, uses),
  )
  const counts = new Map(lists.map((option) => [option, 0]))
  return uses.map(({ option, member, value }) => {
    const index = counts.get(option)
    if (member !== '' || index === undefined)
      return { ...entry(option.field + member, value ?? ''), flag: value === undefined }
    counts.set(option, index + 1)
    return entry(`${option.field}[${index}]`, value ?? '')
  })
}

/** An absent flag is false and an absent list or group is empty, unless the codec lets them be absent. */
const implicitEntries = ({ options }: OptionTable): Entry[] =>
  options
    .filter(({ required, takes }) => required && takes !== 'value')
    .map(({ field, takes }) => entry(field, takes === 'nothing' ? 'false' : ''))

function needsValue({ option, member }: Use): Complaint {
  const argument = member === '' ? dashed(option.name) : `--${option.name}${member}`
  return [argument, `needs a value. Write ${argument}=value.`]
}

function badValue(value: BadValue): Complaint {
  const argument = value.key === '' ? 'The options' : dashed(value.key)
  return [argument, `${describeValue({ ...value, origin: undefined })}. See --help.`]
}

/** Arguments are properties too, so one that holds a secret option has to be masked there. */
function shareSecrets(options: Lookup, args: Arguments, properties: Lookup): void {
  for (const each of options.usage.boundSecrets.keys()) properties.markSecret(each)
  const texts = new Set([...options.usage.secrets].map(({ text }) => text))
  for (const name of args.optionNames) {
    if (!args.values(name)?.some((value) => texts.has(value))) continue
    for (const each of properties.entriesFor(name)) properties.markSecret(each)
  }
}

function decodeOne(
  table: OptionTable,
  uses: readonly Use[],
  args: Arguments,
  properties: Lookup,
): [options: unknown, complaints: Complaint[], warnings: string[]] {
  if (table.type === undefined) return [{}, [], []]
  const own = uses.filter(({ option }) => table.options.includes(option))
  const lacksValue = ({ option, value }: Use): boolean => value === undefined && !mayBeBare(option)
  const given = entriesOf(own.filter((use) => !lacksValue(use)))
  const lookup = new Lookup(
    [given, implicitEntries(table)].map((entries) => new Source('options', entries, { options: true })),
  )
  const bound = bindValue(lookup, '', table.type.codec, table.type)
  shareSecrets(lookup, args, properties)
  const bare = own.filter(lacksValue).map(needsValue)
  const bad = E.isLeft(bound) ? bound.left.map((describe) => badValue(describe())) : []
  return [E.isRight(bound) ? bound.right : undefined, [...bare, ...bad], lookup.usage.allWarnings()]
}

/** Decodes the command line for each runner that takes part. `command` is the operand that named a command, if one did. */
export function decodeOptions(
  tables: readonly OptionTable[],
  command: string | undefined,
  args: Arguments,
  properties: Lookup,
): DecodedOptions {
  const decoded = new Map<string, TypedArguments<unknown>>()
  const problems = new Map<string, Problem>()
  const warnings: string[] = []
  for (const table of tables.filter(getsTypedArguments)) {
    const { name, module } = table.runner
    // The other runners' options are read too, so that their values are not taken for operands.
    const scanned = scan(args.source, [table, ...tables.filter((other) => other !== table)])
    const commandAt = command === undefined ? -1 : scanned.operands.indexOf(command)
    const operands = scanned.operands.filter((_, index) => index !== commandAt)
    const [options, complaints, ownWarnings] = decodeOne(table, scanned.uses, args, properties)
    warnings.push(...ownWarnings.map(oneLine))
    decoded.set(name, Object.freeze({ ...args, options, operands }))
    for (const [argument, reason] of complaints) {
      if (!problems.has(argument)) problems.set(argument, { _tag: 'BadArgument', bean: name, module, argument, reason })
    }
  }
  return { args: decoded, problems: [...problems.values()], warnings }
}
