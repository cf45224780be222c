import type { Problem } from '../problems/problem.js'
import { causeChain, fieldOf } from '../problems/text.js'

/** All that bears on how a process ends. */
export interface Ending {
  /** 128 and the number of a signal that cut start-up short. */
  readonly signalCode: number | undefined
  /** What `shutdown(code)` asked for, or else what the program put in `process.exitCode`. */
  readonly requestedCode: number
  /** What the failure analyzers say of the errors. */
  readonly analysedCodes: readonly (number | undefined)[]
  readonly problems: readonly Problem[]
  readonly crashes: readonly unknown[]
}

const isFailureCode = (code: unknown): code is number =>
  typeof code === 'number' && Number.isInteger(code) && code > 0 && code < 256

/** A start that `shutdown()` cut short has done as it was told. */
export const isFailure = (problem: Problem): boolean => problem._tag !== 'Aborted' || problem.by !== 'shutdown()'

export function exitCodeOf({ signalCode, requestedCode, analysedCodes, problems, crashes }: Ending): number {
  const errors = [...problems.map((problem) => fieldOf(problem, 'cause')), ...crashes]
  const carried = errors.flatMap(causeChain).map((error) => fieldOf(error, 'exitCode'))
  const chosen = [signalCode, requestedCode, ...analysedCodes, ...carried].find(isFailureCode)
  if (chosen !== undefined) return chosen
  if (problems.some(({ _tag }) => _tag === 'BadArgument')) return 2
  return problems.some(isFailure) || crashes.length > 0 ? 1 : 0
}
