import type { Problem } from '../problems/problem.js'
import { count } from '../problems/text.js'
import { isCommand } from './commands.js'
import type { OptionTable } from './option-table.js'

/** The words of a usage line that follow the command's name. */
export function tailOfUsage(active: readonly OptionTable[]): string {
  const commandFirst = [...active.filter(isCommand), ...active]
  const operands = commandFirst.map(({ runner }) => runner.descriptor.operands).find(Boolean)
  return `[options] ${operands?.usage ?? ''}`.trim()
}

/** How to call the runners that take part, as in `shop load [options] <file>`. */
export const usageOf = (application: string, active: readonly OptionTable[]): string =>
  [application, ...active.filter(isCommand).map(({ runner }) => runner.name), tailOfUsage(active)].join(' ')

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
