import * as E from 'fp-ts/lib/Either.js'
import type { TaskEither } from 'fp-ts/lib/TaskEither.js'
import { appSpecOf } from '../application/builder.js'
import { bothFailed } from '../context/scopes/scope-errors.js'
import type { IfWired } from '../descriptors/wiring.js'
import {
  type Application,
  type Context,
  type ContextOptions,
  createContext as createBareContext,
  type Module,
  ShutdownError,
  StartupError,
  type StartOptions,
} from '../index.js'
import { asError, checkProgram, outcomeOf } from './programs.js'

/** Only the documented failure becomes a `Left`. Misuse, such as a misspelt option, still rejects. */
const catching =
  <Failure extends Error, A>(
    expected: new (...args: never[]) => Failure,
    work: () => Promise<A>,
  ): TaskEither<Failure, A> =>
  () =>
    work().then(E.right, (error: unknown) => (error instanceof expected ? E.left(error) : Promise.reject(error)))

/**
 * `application.start()` as a `TaskEither`. Each run of the task starts a new context. The usual way is `withContext`,
 * which closes it too.
 *
 * @example
 * ```ts
 * import { application } from 'runnerbean'
 * import { start } from 'runnerbean/fp'
 *
 * const started = await start(application('shop'), { argv: ['--server.port=0'] })()
 * ```
 */
export function start<Gives extends string, Needs extends string, Marks = never>(
  application: IfWired<Gives, Needs, Application<Gives, Needs, Marks>, Marks>,
  options?: StartOptions,
): TaskEither<StartupError, Context<Gives>>
export function start(application: Application, options?: StartOptions): TaskEither<StartupError, Context> {
  appSpecOf('start', application)
  return catching(StartupError, () => application.start(options))
}

/**
 * `createContext` as a `TaskEither`. Each run of the task starts a new context.
 *
 * @example
 * ```ts
 * import { defineModule } from 'runnerbean'
 * import { createContext } from 'runnerbean/fp'
 *
 * const created = await createContext(defineModule({ name: 'shop' }))()
 * ```
 */
export function createContext<Gives extends string, Needs extends string, ParentNames extends string = never>(
  module: IfWired<Gives | ParentNames, Needs, Module<Gives, Needs>>,
  options?: ContextOptions<ParentNames>,
): TaskEither<StartupError, Context<NoInfer<Gives | ParentNames>>>
export function createContext(module: Module, options?: ContextOptions): TaskEither<StartupError, Context> {
  return catching(StartupError, () => createBareContext(module, options))
}

/**
 * `context.close()` as a `TaskEither`.
 *
 * @example
 * ```ts
 * import type { Context } from 'runnerbean'
 * import { close } from 'runnerbean/fp'
 * declare const context: Context
 *
 * const closed = await close(context)()
 * ```
 */
export const close = (context: Context): TaskEither<ShutdownError, void> =>
  catching(ShutdownError, () => context.close())

/**
 * Starts an application, or runs a task that gives a context; uses the context; and closes it whatever happens. If
 * `use` throws or rejects, that is the `Left`. If closing fails as well, the `Left` is an `AggregateError` of the two.
 *
 * @example
 * ```ts
 * import * as TE from 'fp-ts/lib/TaskEither.js'
 * import { application, constant, defineModule } from 'runnerbean'
 * import { withContext } from 'runnerbean/fp'
 *
 * const greeting = constant({ name: 'greeting', value: 'hello' })
 * const app = application('shop').use(defineModule({ name: 'shop', beans: [greeting] }))
 * const outcome = await withContext(app, (context) => TE.right(context.get(greeting)))()
 * ```
 */
export function withContext<
  Gives extends string,
  Needs extends string,
  Failure,
  A,
  StartFailure = never,
  Marks = never,
>(
  source: IfWired<Gives, Needs, Application<Gives, Needs, Marks>, Marks> | TaskEither<StartFailure, Context<Gives>>,
  use: (context: Context<NoInfer<Gives>>) => TaskEither<Failure, A>,
): TaskEither<Failure | Exclude<StartFailure, StartupError> | Error, A>
export function withContext(
  source: Application | TaskEither<unknown, Context>,
  use: (context: Context) => TaskEither<unknown, unknown>,
): TaskEither<unknown, unknown> {
  if (typeof source !== 'function') appSpecOf('withContext', source)
  checkProgram('withContext', 'the second argument', 'a function from the context to a TaskEither', use)
  const open = typeof source === 'function' ? source : start(source)
  return async () => {
    const started = await open()
    if (E.isLeft(started)) return started
    let used: E.Either<unknown, unknown>
    try {
      used = await outcomeOf('withContext', use(started.right))
    } catch (thrown) {
      used = E.left(asError(thrown))
    }
    const closed = await close(started.right)()
    if (E.isRight(closed)) return used
    return E.isLeft(used) ? E.left(bothFailed(used.left, closed.left)) : closed
  }
}
