/** Runs the user's programs, and turns them into the plain functions that the container calls. */
import * as E from 'fp-ts/lib/Either.js'
import type { ReaderTaskEither } from 'fp-ts/lib/ReaderTaskEither.js'
import type { TaskEither } from 'fp-ts/lib/TaskEither.js'
import { describeFound, isThenable, mismatch, refuse } from '../descriptors/fields.js'
import type { Tools } from '../index.js'
import { fieldOf, isError, messageOf } from '../problems/text.js'

export function checkProgram(call: string, field: string, expected: string, value: unknown): void {
  if (typeof value !== 'function') refuse(call, undefined, mismatch(field, expected, value))
}

const isEither = (value: unknown): value is E.Either<unknown, unknown> =>
  fieldOf(value, '_tag') === 'Left' || fieldOf(value, '_tag') === 'Right'

/** Names what stands in a program's place. A promise is given up, so its rejection must not end the process. */
export function describeNonProgram(value: unknown): string {
  if (!isThenable(value)) return isEither(value) ? 'an Either' : describeFound(value)
  Promise.resolve(value).catch(() => undefined)
  return 'a promise'
}

/** Runs a task, or awaits one that is running. Anything but an `Either` would pass for a `Right` of `undefined`. */
export async function outcomeOf(call: string, task: unknown, name?: unknown): Promise<E.Either<unknown, unknown>> {
  const outcome: unknown = await (typeof task === 'function' ? task() : task)
  if (isEither(outcome)) return outcome
  const remedy = 'Return a TaskEither, such as one from TE.tryCatch.'
  return refuse(call, name, `the program gave ${describeFound(outcome)} in place of an Either. ${remedy}`)
}

/** The value of a `Right`. That of a `Left` is thrown as it is. */
export function unwrap<A>(outcome: E.Either<unknown, A>): A {
  if (E.isLeft(outcome)) throw outcome.left
  return outcome.right
}

/** What a program has thrown, as the `Error` that its `Left` is declared to hold. */
export const asError = (thrown: unknown): Error =>
  isError(thrown) ? thrown : new Error(messageOf(thrown), { cause: thrown })

// This overload must come first: the parameters of an inline function keep the types of the first one that is tried.
/**
 * Turns a function that returns a `TaskEither` into an async function with the same arguments, which rejects with a
 * `Left`. It is for workers, health checks, `defer` and the like. For a bean, runner, command or listener, the usual way
 * is the function of that name in `runnerbean/fp`.
 *
 * @example
 * ```ts
 * import type { TaskEither } from 'fp-ts/lib/TaskEither.js'
 * import { fromTaskEither } from 'runnerbean/fp'
 * import { scheduled } from 'runnerbean/workers'
 * declare const sweep: (before: Date) => TaskEither<Error, void>
 *
 * const job = scheduled({ name: 'sweep', cron: '0 3 * * *', run: fromTaskEither(() => sweep(new Date())) })
 * ```
 */
export function fromTaskEither<A, First, Second, Third>(
  program: (first: First, second: Second, third: Third) => TaskEither<unknown, A>,
): (first: First, second: Second, third?: Third) => Promise<A>
/** The same for a `TaskEither` that needs no arguments. It runs anew on each call. */
export function fromTaskEither<A>(task: TaskEither<unknown, A>): () => Promise<A>
export function fromTaskEither(program: (...args: unknown[]) => unknown): (...args: unknown[]) => Promise<unknown> {
  checkProgram('fromTaskEither', 'the argument', 'a TaskEither or a function that returns one', program)
  return async (...args) => unwrap(await outcomeOf('fromTaskEither', program(...args)))
}

/**
 * Turns a `ReaderTaskEither` that reads `deps` into an async function, which rejects with a `Left`. It is for workers,
 * health checks and the like. For a bean, runner, command or listener, the usual way is the function of that name in
 * `runnerbean/fp`. A post processor, whose `deps` come last, needs `fromTaskEither`.
 *
 * @example
 * ```ts
 * import type { ReaderTaskEither } from 'fp-ts/lib/ReaderTaskEither.js'
 * import { builtins, type Logger } from 'runnerbean'
 * import { fromReaderTaskEither } from 'runnerbean/fp'
 * import { scheduled } from 'runnerbean/workers'
 * declare const sweep: ReaderTaskEither<{ logger: Logger }, Error, void>
 *
 * const deps = { logger: builtins.logger }
 * const job = scheduled({ name: 'sweep', cron: '0 3 * * *', deps, run: fromReaderTaskEither(sweep) })
 * ```
 */
export function fromReaderTaskEither<R, A>(
  program: ReaderTaskEither<R, unknown, A>,
  // Without `NoInfer` the compiler puts the call off, and the hooks beside such a factory never learn the bean's type.
): NoInfer<(...args: [deps: R, tools: Tools] | [subject: unknown, deps: R, tools: Tools]) => Promise<A>>
export function fromReaderTaskEither(program: (deps: unknown) => unknown): (...args: unknown[]) => Promise<unknown> {
  checkProgram('fromReaderTaskEither', 'the argument', 'a ReaderTaskEither', program)
  return async (...args) => unwrap(await outcomeOf('fromReaderTaskEither', program(args.at(-2))))
}
