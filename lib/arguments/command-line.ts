import type { Arguments } from '../descriptors/contracts/arguments.js'
import type { Lookup } from '../environment/lookup.js'
import { type Choice, chooseCommand, isCommand } from './commands.js'
import { doubtsAbout } from './doubts.js'
import { helpFor } from './help.js'
import { optionTable, type PlacedRunner } from './option-table.js'
import { type DecodedOptions, decodeOptions } from './options.js'

/** A command line as an application's runners and commands read it. */
export interface CommandLine {
  readonly choice: Choice
  /** The help text, if that is asked for. */
  help(application: string): string | undefined
  /** Call it once the settings are bound, as an argument that one of them has read is no unknown option. */
  decode(properties: Lookup): DecodedOptions
}

/** `runners` are in run order. Throws a `Fault` for a declaration that makes no sense. */
export function readCommandLine(runners: readonly PlacedRunner[], args: Arguments): CommandLine {
  const tables = runners.map(optionTable)
  const choice = chooseCommand(tables, args)
  const active = tables.filter((table) => !isCommand(table) || table === choice.command)
  const idle = tables.filter((table) => !active.includes(table))
  return {
    choice,
    help: (application) => helpFor(application, tables, choice, args),
    decode(properties) {
      const decoded = decodeOptions(active, choice.operand, args, properties)
      return { ...decoded, warnings: [...decoded.warnings, ...doubtsAbout(args, active, idle, properties)] }
    },
  }
}
