/** Reads the command line for the runners, and picks the command that it names. */
import * as E from 'fp-ts/lib/Either.js'
import { pipe } from 'fp-ts/lib/function.js'
import type { CommandLine } from '../arguments/command-line.js'
import type { Runner } from '../descriptors/runners.js'
import { problemsOf } from '../problems/errors.js'
import type { Problem, Problems } from '../problems/problem.js'
import type { Invocation, Loaded } from './blueprint.js'
import type { Node } from './node.js'
import { byOrder } from './order.js'

/** A plan whose definitions have lost the commands that were not picked. */
export interface Picked extends Loaded {
  readonly commandLine: CommandLine | undefined
  readonly command: Node<Runner> | undefined
  /** Why there is no command, though one is needed. */
  readonly noCommand: Problem | undefined
}

export const readsCommandLine = ({ strict, options, command, operands, description }: Runner): boolean =>
  strict || (options ?? command ?? operands ?? description) !== undefined

/** By `order`. On a tie, a `commandLineRunner` goes second. */
export function sortRunners(runners: readonly Node<Runner>[]): readonly Node<Runner>[] {
  const ofKind = (kind: Runner['kind']): Node<Runner>[] => runners.filter(({ descriptor }) => descriptor.kind === kind)
  return byOrder([...ofKind('runner'), ...ofKind('commandLineRunner')])
}

/** The Left holds the faults of runners whose declarations contradict each other. */
export function commandLineOf(
  runners: readonly Node<Runner>[],
  invocation: Invocation | undefined,
): E.Either<Problems, CommandLine | undefined> {
  const read = invocation?.read
  if (read === undefined || !runners.some(({ descriptor }) => readsCommandLine(descriptor))) return E.right(undefined)
  return E.tryCatch(() => read(sortRunners(runners), invocation!.args, invocation!.parentRunners), problemsOf)
}

/** The text that `--help` or `--version` asks for, if either does. */
export function replyTo(name: string, { args, version }: Invocation, commandLine?: CommandLine): string | undefined {
  const isAsked = version !== undefined && args.values('version')?.length === 0 && !commandLine?.declares('version')
  return commandLine?.help({ name, version }) ?? (isAsked ? `${version}\n` : undefined)
}

function pick({ request, definitions }: Loaded, commandLine: CommandLine | undefined): Picked {
  const choice = commandLine?.choice
  if (choice === undefined || (request.invocation?.isCheck && choice.operand === undefined)) {
    return { request, definitions, commandLine, command: undefined, noCommand: undefined }
  }
  const command = definitions.runners.find(({ descriptor }) => descriptor === choice.command?.runner.descriptor)
  const runners = definitions.runners.filter((node) => node.descriptor.command === undefined || node === command)
  return { request, definitions: { ...definitions, runners }, commandLine, command, noCommand: choice.problem }
}

export const pickCommand = (loaded: Loaded): E.Either<Problems, Picked> =>
  pipe(
    commandLineOf(loaded.definitions.runners, loaded.request.invocation),
    E.map((commandLine) => pick(loaded, commandLine)),
  )
