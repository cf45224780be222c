/** The usage line and the help text. */
import * as E from 'fp-ts/lib/Either.js'
import type { Arguments } from '../descriptors/contracts/arguments.js'
import { looksSecret } from '../properties/secret.js'
import { alternativesOf, type AnyCodec, expectationOfAny, jsonOf, shapeOf, tryDecode } from '../binding/shape.js'
import { oneLine } from '../problems/text.js'
import { type Choice, isCommand } from './commands.js'
import { dashed, type Option, type OptionTable } from './option-table.js'
import { beforeDoubleDash } from './parse.js'
import { looksLikeFlag } from './scan.js'

/** What help says of the application itself. */
export interface Program {
  readonly name: string
  readonly version: string | undefined
}

type Row = readonly [usage: string, note: string]
type Section = readonly [title: string, rows: readonly Row[]]

/** The words of a usage line that follow the command's name. */
function tailOfUsage(active: readonly OptionTable[]): string {
  const commandFirst = [...active.filter(isCommand), ...active]
  const operands = commandFirst.map(({ runner }) => runner.descriptor.operands).find(Boolean)
  return `[options] ${operands?.usage ?? ''}`.trim()
}

/** How to call the runners that take part, as in `shop load [options] <file>`. */
export const usageOf = (application: string, active: readonly OptionTable[]): string =>
  [application, ...active.filter(isCommand).map(({ runner }) => runner.name), tailOfUsage(active)].join(' ')

/** The codec of what one use of the option gives: for a list or a record, a member. */
function codecOfOneUse(codec: AnyCodec): AnyCodec {
  const shape = shapeOf(codec)
  return shape.kind === 'list' ? (shape.item(0) ?? codec) : shape.kind === 'map' ? shape.value : codec
}

const isOnByDefault = (codec: AnyCodec): boolean =>
  (jsonOf(codec)?.default ?? E.toUnion(tryDecode(codec, undefined))) === true

function bareRow({ name, aliases, codecs, takes, required }: Option): Row {
  const names = [...aliases, name].sort((a, b) => a.length - b.length).map(dashed)
  if (takes === 'nothing')
    return [[...names, ...(codecs.some(isOnByDefault) ? [`--no-${name}`] : [])].join(', '), 'a flag']
  const expected = expectationOfAny(takes === 'value' ? codecs : codecs.flatMap(alternativesOf).map(codecOfOneUse))
  if (takes === 'group') return [`--${name}.<name>=<value>`, expected]
  return [
    `${names.join(', ')} <value>`,
    expected + (takes === 'list' ? '; may be repeated' : required ? '; required' : ''),
  ]
}

function optionRow(option: Option, { type }: OptionTable): Row {
  const { field, codecs, description } = option
  const [usage, takes] = bareRow(option)
  const fallback = looksSecret(field) || type?.isSecret?.(field) ? undefined : jsonOf(codecs[0]!)?.default
  const isWorthSaying = fallback !== undefined && fallback !== false && typeof fallback !== 'object'
  const note = isWorthSaying
    ? `${takes}; default ${typeof fallback === 'string' ? JSON.stringify(fallback) : fallback}`
    : takes
  return [usage, description === undefined ? note : `${description} (${note})`]
}

function runnerSection(table: OptionTable): Section {
  const { name, description } = table.runner.descriptor
  return [
    description === undefined ? name : `${name}: ${description}`,
    table.options.map((option) => optionRow(option, table)),
  ]
}

function commandRow({ runner }: OptionTable): Row {
  const { name, description = '', command, operands } = runner.descriptor
  return [
    `${name} ${operands?.usage ?? ''}`.trim(),
    command?.isDefault ? `${description} (default)`.trim() : description,
  ]
}

function layOut(usage: string, sections: readonly Section[]): string {
  const width = Math.max(...sections.flatMap(([, rows]) => rows.map(([left]) => left.length)))
  const lines = sections.flatMap(([title, rows]) => [
    '',
    title,
    ...rows.map(([left, note]) => `  ${left.padEnd(width)}  ${note}`.trimEnd()),
  ])
  return `${[`Usage: ${usage}`, ...lines].map(oneLine).join('\n')}\n`
}

/** Without typed options a runner reads its arguments itself, and `-h db1` may well name a host. */
function asksForHelp(triggers: readonly string[], tables: readonly OptionTable[], source: readonly string[]): boolean {
  const isValue = (word: string | undefined): boolean =>
    word !== undefined &&
    !looksLikeFlag(word) &&
    !tables.some((table) => isCommand(table) && table.runner.name === word)
  const hasTypedOptions = tables.some(({ type }) => type)
  return beforeDoubleDash(source).some(
    (argument, index) =>
      triggers.includes(argument) && (argument !== '-h' || hasTypedOptions || !isValue(source[index + 1])),
  )
}

/** The help text, if the command line asks for it by a name that no runner has taken for itself. */
export function helpFor(
  { name: application, version }: Program,
  tables: readonly OptionTable[],
  { operand, command }: Choice,
  { source }: Arguments,
): string | undefined {
  const plain = tables.filter((table) => !isCommand(table))
  const active = command === undefined ? plain : [command, ...plain]
  const isFree = (name: string): boolean => active.every((table) => table.find(name) === undefined)
  const triggers = ['h', 'help'].filter(isFree).map(dashed)
  if (!asksForHelp(triggers, tables, source)) return undefined

  const shared = plain
    .filter(({ type, runner }) => type ?? runner.descriptor.description !== undefined)
    .map(runnerSection)
  const general = (note: string): Section => [
    'general',
    [
      [triggers.join(', '), note],
      ...(version !== undefined && isFree('version') ? [['--version', 'show the version'] as const] : []),
      ['--<key>=<value>', 'set any property'],
    ],
  ]
  const commands = tables.filter(isCommand)
  if (commands.length === 0) return layOut(usageOf(application, active), [...shared, general('show this help')])
  if (command !== undefined && operand !== undefined) {
    return layOut(usageOf(application, active), [runnerSection(command), ...shared, general('show this help')])
  }
  const hasDefault = commands.some(({ runner }) => runner.descriptor.command?.isDefault)
  return layOut(`${application} ${hasDefault ? '[command]' : '<command>'} ${tailOfUsage(plain)}`, [
    ['commands', commands.map(commandRow)],
    ...shared,
    // The default command's options work with no command named.
    ...(command?.options.length ? [runnerSection(command)] : []),
    general("show this help, or after a command that one's options"),
  ])
}
