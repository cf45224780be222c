import type { Arguments } from '../descriptors/contracts/arguments.js'
import type { LayeredEnvironment } from '../environment/environment.js'
import type { Lookup } from '../properties/lookup.js'
import type { Problem } from '../problems/problem.js'
import { oneLine } from '../problems/text.js'
import { type Choice, chooseCommand, isCommand } from './commands.js'
import { miscounted, type Mistake, mistakesIn } from './mistakes.js'
import { helpFor, type Program, usageOf } from './help.js'
import { optionTable, type PlacedRunner } from './option-table.js'
import { type DecodedOptions, decodeOptions, getsTypedArguments } from './options.js'
import { declaredNames, namesThatMisfit, namesWithValueApart, withoutArguments } from './properties.js'

interface Decoded extends DecodedOptions {
  /** The names of the long options that a runner declares, or that a problem or a warning here speaks of. */
  readonly claimed: ReadonlySet<string>
}

/** A command line as an application's runners and commands read it. */
export interface CommandLine {
  /** The arguments, with the name of the command that was picked. */
  readonly args: Arguments
  readonly choice: Choice
  /** Whether a runner that takes part has an option of this name. */
  declares(name: string): boolean
  /** The help text, if that is asked for. */
  help(program: Program): string | undefined
  /** The environment without the declared options whose value is in the next argument. */
  propertiesOf(environment: LayeredEnvironment): LayeredEnvironment
  /** The environment without the declared options that a setting could not take. It is the same if there are none. */
  withoutMisfits(environment: LayeredEnvironment, problems: readonly Problem[]): LayeredEnvironment
  /** Call it once the settings are bound, as an argument that one of them has read is no unknown option. */
  decode(application: string, properties: Lookup): Decoded
}

/**
 * Throws a `Fault` for a declaration that makes no sense.
 * @param runners - In run order.
 * @param outer - The runners of a parent whose command line this is. Their options are no mistakes.
 */
export function readCommandLine(
  runners: readonly PlacedRunner[],
  given: Arguments,
  outer: readonly PlacedRunner[],
): CommandLine {
  const tables = runners.map(optionTable)
  const choice = chooseCommand(tables, given)
  const args = choice.command ? Object.freeze({ ...given, command: choice.command.runner.name }) : given
  const active = tables.filter((table) => !isCommand(table) || table === choice.command)
  const idle = tables.filter((table) => !active.includes(table))
  const isStrict = active.some(({ runner }) => runner.descriptor.strict)
  const isRefused = ({ severity }: Mistake): boolean => severity === 'refused' || (isStrict && severity !== 'warning')
  const declared = declaredNames(args, active)

  function decode(application: string, properties: Lookup): Decoded {
    const usage = usageOf(application, active)
    const decoded = decodeOptions(active, choice.operand, args, properties)
    const reading = { args, active: [...active, ...outer.map(optionTable)], idle, properties, isStrict }
    const mistakes = active.some(getsTypedArguments) ? mistakesIn(reading) : []
    const refusals = mistakes
      .filter(isRefused)
      .map(({ argument, reason }): Problem => ({ _tag: 'BadArgument', argument, reason: `${reason} Usage: ${usage}` }))
    const warnings = mistakes
      .filter((mistake) => !isRefused(mistake))
      .map(({ argument, reason, warning }) => oneLine(warning ?? `${argument} ${reason}`))
    // The value of an option that was refused passes for an operand, so their number says nothing.
    const miscounts = (refusals.length > 0 ? [] : active).flatMap((table) =>
      miscounted(table, decoded.args.get(table.runner.name)?.operands.length ?? 0, usage),
    )
    return {
      args: decoded.args,
      problems: [...refusals, ...decoded.problems, ...miscounts],
      warnings: [...decoded.warnings, ...warnings],
      claimed: new Set([...declared, ...mistakes.map(({ argument }) => argument.replace(/^--/, ''))]),
    }
  }

  return {
    args,
    choice,
    declares: (name) => active.some((table) => table.find(name) !== undefined),
    help: (program) => helpFor(program, tables, choice, args),
    propertiesOf: (environment) => withoutArguments(environment, namesWithValueApart(args, active)),
    withoutMisfits: (environment, problems) =>
      withoutArguments(environment, namesThatMisfit(declared, problems, environment.lookup)),
    decode,
  }
}
