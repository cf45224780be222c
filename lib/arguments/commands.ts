import type { Arguments } from '../descriptors/contracts/arguments.js'
import { invalidDefinition } from '../problems/errors.js'
import { nearest } from '../problems/nearest.js'
import type { Problem } from '../problems/problem.js'
import { quote } from '../problems/text.js'
import type { OptionTable } from './option-table.js'
import { looksLikeFlag, scan } from './scan.js'

/** Which command a command line asks for. */
export interface Choice {
  /** The first operand, if the application has commands. */
  readonly operand: string | undefined
  /** The command of that name or, with no operand, the default one. */
  readonly command: OptionTable | undefined
  /** Why there is no command, though the application has some. */
  readonly problem: Problem | undefined
}

export const isCommand = ({ runner }: OptionTable): boolean => runner.descriptor.command !== undefined

function defaultOf(commands: readonly OptionTable[]): OptionTable | undefined {
  const [first, second] = commands.filter(({ runner }) => runner.descriptor.command?.isDefault)
  if (first === undefined || second === undefined) return first
  throw invalidDefinition(
    second.runner,
    `is a default command, and so is ${quote(first.runner.name)}. Keep default for one.`,
  )
}

function noSuchCommand(operand: string | undefined, names: readonly string[]): Problem {
  const all = `The commands are ${names.join(', ')}. See --help.`
  if (operand === undefined) return { _tag: 'BadArgument', argument: 'A command', reason: `is needed. ${all}` }
  const suggestion = nearest(operand, names)
  return {
    _tag: 'BadArgument',
    argument: quote(operand),
    reason: `is not a command. ${suggestion ? `Did you mean ${quote(suggestion)}? ` : ''}${all}`,
  }
}

/** Picks a command by the first operand. Throws a `Fault` if there are two defaults. */
export function chooseCommand(tables: readonly OptionTable[], { source }: Arguments): Choice {
  const commands = tables.filter(isCommand)
  if (commands.length === 0) return { operand: undefined, command: undefined, problem: undefined }
  const plain = tables.filter((table) => !isCommand(table))
  const fallback = defaultOf(commands)
  const firstOperand = (own: readonly OptionTable[]): string | undefined =>
    scan(source, [...own, ...plain]).operands.find((operand) => !looksLikeFlag(operand))

  // Options may come before the name, and their values are no operands. Two commands may read one option differently.
  const operand = firstOperand(fallback ? [fallback, ...commands.filter((each) => each !== fallback)] : commands)
  const named = commands.find(({ runner }) => runner.name === operand)
  const byOwnOptions = (): OptionTable | undefined =>
    commands.find((each) => scan(source, [each]).unknown.size === 0 && firstOperand([each]) === each.runner.name)
  const picked = named ?? (operand === undefined && fallback ? undefined : byOwnOptions())
  if (picked !== undefined) return { operand: picked.runner.name, command: picked, problem: undefined }
  if (operand === undefined && fallback !== undefined) return { operand, command: fallback, problem: undefined }
  const names = commands.map(({ runner }) => runner.name)
  return { operand, command: undefined, problem: noSuchCommand(operand, names) }
}
