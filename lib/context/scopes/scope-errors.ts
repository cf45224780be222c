/** The errors and warnings of a scope's end. */
import type { Outcome } from '../../descriptors/contracts/tools.js'
import type { Subject } from '../../problems/problem.js'
import { describeCall } from '../../problems/render.js'
import { messageOf, quote } from '../../problems/text.js'
import type { Task } from './current-scope.js'

/** Holds an error, as a program may throw anything, `undefined` included. */
export interface Thrown {
  readonly cause: unknown
}

export function stillWaiting({ call }: Task): string {
  const remedy = 'If that work is waiting for the close, let it await close() directly, and not by way of a callback.'
  return `The close of a scope is still waiting for ${describeCall(call)}. ${remedy}`
}

export function leftOpen({ name }: Subject): string {
  const told = `A scope of ${quote(name)} was still open when its context closed, so its clean-ups were told 'aborted'`
  return `${told}, even if its work had ended well. Call its close() once it has all its tasks, or use withScope().`
}

export function completedOnLeft({ name }: Subject): string {
  const told = `The withScope work of ${quote(name)} gave a Left, and the scope's clean-ups were told 'completed'`
  return `${told}. To fail the scope on a Left, use fromTaskEither() of runnerbean/fp.`
}

export function rolledBack(outcome: Outcome, failure: Thrown | undefined): Error {
  const told = `The scope was rolled back: its clean-ups were told '${outcome}'`
  if (failure !== undefined) {
    const remedy = 'To go on after such an error, catch it inside the work.'
    return new Error(`${told}, as work in it had failed: ${messageOf(failure.cause)}\n${remedy}`, failure)
  }
  if (outcome === 'failed') return new Error(`${told}, as it had been closed so.`)
  const error = new Error(`${told}. Its client had left, its context was closing, or it had been closed so.`)
  return Object.assign(error, { name: 'AbortError' })
}

/** The failure of some work and the failure of the close that followed it. */
export const bothFailed = (first: unknown, closing: unknown): AggregateError =>
  new AggregateError([first, closing], `${messageOf(first)}\nClosing failed as well: ${messageOf(closing)}`, {
    cause: first,
  })
