/** The plain API ignores what a hook, runner or listener returns. For an fp-ts task or a `Left`, that loses something. */
import { fieldOf } from '../../problems/text.js'
import { callOf, type Subject } from '../../problems/problem.js'
import { describeCall } from '../../problems/render.js'

/** The calls whose result is ignored, each with the function of `runnerbean/fp` that would act on it. */
const FP_FUNCTIONS: Readonly<Record<string, string>> = {
  init: 'bean',
  start: 'bean',
  stop: 'bean',
  destroy: 'bean',
  run: 'runner',
  handle: 'listener',
  defer: 'fromTaskEither',
  beforeDestroy: 'fromTaskEither',
  'scope.waitUntil': 'fromTaskEither',
}

/** Asks for `left` before it reads anything, as a strict proxy throws when an unknown field is read. */
export const isLeft = (value: unknown): value is { readonly _tag: 'Left'; readonly left: unknown } =>
  typeof value === 'object' && value !== null && Object.hasOwn(value, 'left') && fieldOf(value, '_tag') === 'Left'

/** A task takes no argument, and a reader one. A function with members, such as an Express app, is a service. */
const mayBeTask = (value: unknown): boolean =>
  typeof value === 'function' &&
  value.length <= 1 &&
  Object.keys(value).length === 0 &&
  !Function.prototype.toString.call(value).startsWith('class')

/**
 * A warning for a result that is a `Left` or may be a task, and otherwise `undefined`.
 * @param place - Who has returned it, such as "The worker 'mail'".
 * @param fpFunction - The function of `runnerbean/fp` to use there.
 */
export function lostResultWarning(result: unknown, place: string, fpFunction: string): string | undefined {
  const remedy = `use ${fpFunction}() of runnerbean/fp`
  if (isLeft(result)) return `${place} gave a Left, which is ignored and fails nothing. To fail on it, ${remedy}.`
  if (!mayBeTask(result)) return undefined
  return `${place} returned a function, which is never called. If it is an fp-ts task, ${remedy}. If not, return nothing.`
}

/** What to log beside that warning. A `Left` goes in `err`, where it is printed as an error is. */
export const lostResultFields = (result: unknown): object | undefined =>
  isLeft(result) ? { err: result.left } : undefined

function fpFunctionFor(subject: Subject, hook: string): string | undefined {
  const descriptor = fieldOf(subject, 'descriptor')
  if (hook === 'run' && fieldOf(descriptor, 'command') !== undefined) return 'command'
  if (hook === 'run' && fieldOf(descriptor, 'kind') === 'commandLineRunner') return 'fromTaskEither'
  return FP_FUNCTIONS[hook]
}

/** The same for a call that the context has made. A `start` hook may well return a function that unsubscribes. */
export function warningForHook(result: unknown, subject: Subject, hook: string): string | undefined {
  if (!isLeft(result) && (hook === 'start' || !mayBeTask(result))) return undefined
  const fpFunction = fpFunctionFor(subject, hook)
  const place = describeCall(callOf(subject, hook))
  return fpFunction && lostResultWarning(result, place.charAt(0).toUpperCase() + place.slice(1), fpFunction)
}
