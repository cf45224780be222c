import type { Arguments } from '../descriptors/contracts/arguments.js'
import { looksSecret } from '../environment/secret.js'
import { alternativesOf, type AnyCodec, expectationOfAny, jsonOf, shapeOf } from '../environment/shape.js'
import { oneLine } from '../problems/text.js'
import { type Choice, isCommand } from './commands.js'
import { dashed, type Option, type OptionTable } from './option-table.js'

type Row = readonly [usage: string, note: string]
type Section = readonly [title: string, rows: readonly Row[]]

/** The codec of what one use of the option gives: for a list or a record, a member. */
function codecOfOneUse(codec: AnyCodec): AnyCodec {
  const shape = shapeOf(codec)
  return shape.kind === 'list' ? (shape.item(0) ?? codec) : shape.kind === 'map' ? shape.value : codec
}

function bareRow({ name, aliases, codecs, takes, required }: Option): Row {
  const names = [...aliases, name].sort((a, b) => a.length - b.length).map(dashed)
  if (takes === 'nothing') return [names.join(', '), 'a flag']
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
  const { name, description = '', command } = runner.descriptor
  return [name, command?.isDefault ? `${description} (default)`.trim() : description]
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

/** The help text, if the command line asks for it by a name that no runner has taken for itself. */
export function helpFor(
  application: string,
  tables: readonly OptionTable[],
  { operand, command }: Choice,
  { source }: Arguments,
): string | undefined {
  const plain = tables.filter((table) => !isCommand(table))
  const active = command === undefined ? plain : [command, ...plain]
  const triggers = ['h', 'help'].filter((name) => active.every((table) => table.find(name) === undefined)).map(dashed)
  const end = source.includes('--') ? source.indexOf('--') : source.length
  if (!source.slice(0, end).some((argument) => triggers.includes(argument))) return undefined

  const shared = plain
    .filter(({ type, runner }) => type ?? runner.descriptor.description !== undefined)
    .map(runnerSection)
  const general = (note: string): Section => [
    'general',
    [
      [triggers.join(', '), note],
      ['--<key>=<value>', 'set any property'],
    ],
  ]
  const commands = tables.filter(isCommand)
  if (commands.length === 0) return layOut(`${application} [options]`, [...shared, general('show this help')])
  if (command !== undefined && operand !== undefined) {
    return layOut(`${application} ${operand} [options]`, [runnerSection(command), ...shared, general('show this help')])
  }
  const hasDefault = commands.some(({ runner }) => runner.descriptor.command?.isDefault)
  return layOut(`${application} ${hasDefault ? '[command]' : '<command>'} [options]`, [
    ['commands', commands.map(commandRow)],
    ...shared,
    // The default command's options work with no command named.
    ...(command?.options.length ? [runnerSection(command)] : []),
    general("show this help, or after a command that one's options"),
  ])
}
