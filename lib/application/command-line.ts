import type { CommandLine } from '../arguments/command-line.js'
import type { Program } from '../arguments/help.js'
import type { Arguments } from '../descriptors/contracts/arguments.js'
import type { Runner } from '../descriptors/runners.js'
import { sortRunners } from '../plan/blueprint.js'
import type { Node } from '../plan/node.js'
import type { Launch } from './launch.js'

const readsCommandLine = ({ descriptor: own }: Node<Runner>): boolean =>
  own.strict || (own.options ?? own.command ?? own.operands ?? own.description) !== undefined

/** Most services have no runner that reads the command line, and never load the code for it. */
export async function commandLineOf(
  runners: readonly Node<Runner>[],
  args: Arguments,
  { argv, appSpec: { parent } }: Launch,
): Promise<CommandLine | undefined> {
  if (!runners.some(readsCommandLine)) return undefined
  const outer = argv === parent?.parts.args.source ? parent.blueprint.runners : []
  return (await import('../arguments/command-line.js')).readCommandLine(sortRunners(runners), args, outer)
}

/** The text that `--help` or `--version` asks for, if either does. */
export function replyTo(args: Arguments, commandLine: CommandLine | undefined, program: Program): string | undefined {
  const { version } = program
  const isAsked = version !== undefined && args.values('version')?.length === 0 && !commandLine?.declares('version')
  return commandLine?.help(program) ?? (isAsked ? `${version}\n` : undefined)
}
