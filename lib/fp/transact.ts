import * as E from 'fp-ts/lib/Either.js'
import type { TaskEither } from 'fp-ts/lib/TaskEither.js'
import { mismatch, refuse } from '../descriptors/fields.js'
import { fieldOf } from '../problems/text.js'
import { asError, describeNonProgram, outcomeOf, unwrap } from './programs.js'

/** The part of a `postgres` or `transactional` bean that `transact` uses. */
interface RunsTransactions<Options> {
  run(work: () => Promise<unknown>, options?: Options): PromiseLike<unknown>
}

/**
 * Runs a `TaskEither` in `db.run`, where `db` is the value of a `postgres` or `transactional` bean and `options` are those
 * of its `run`. A `Left` rolls back, and comes out as it was. A throw or a failed commit is a `Left` of an `Error`. Inside
 * another transaction, a `Left` rolls back the whole unless this one is `nested`.
 *
 * For a `ReaderTaskEither`, write `flow(program, transact(db))`.
 *
 * @example
 * ```ts
 * import { pipe } from 'fp-ts/lib/function.js'
 * import * as TE from 'fp-ts/lib/TaskEither.js'
 * import { transact } from 'runnerbean/fp'
 * import type { Postgres } from 'runnerbean/postgres'
 * declare const db: Postgres, withdraw: TE.TaskEither<'overdrawn', void>, deposit: TE.TaskEither<'closed', void>
 *
 * const transfer = pipe(withdraw, TE.flatMap(() => deposit), transact(db))
 * ```
 */
export function transact<Options>(
  db: RunsTransactions<Options>,
  options?: NoInfer<Options>,
): <Failure, A>(task: TaskEither<Failure, A>) => TaskEither<Failure | Error, A>
export function transact(
  db: RunsTransactions<unknown>,
  options?: unknown,
): (task: TaskEither<unknown, unknown>) => TaskEither<unknown, unknown> {
  if (typeof fieldOf(db, 'run') !== 'function') {
    const expected = 'the value of a postgres or transactional bean, as deps gives it'
    refuse('transact', undefined, mismatch('the first argument', expected, db))
  }
  return (task) => {
    if (typeof task !== 'function') {
      const remedy = 'Make one with TE.tryCatch, or pass an async function to db.run.'
      refuse('transact', undefined, `it takes a TaskEither, but got ${describeNonProgram(task)}. ${remedy}`)
    }
    return async () => {
      // A run that is repeated calls the work again, and its last outcome counts.
      let last: E.Either<unknown, unknown> | undefined
      const work = async (): Promise<void> => {
        last = await outcomeOf('transact', task)
        unwrap(last)
      }
      try {
        await db.run(work, options)
        return last ?? E.left(new Error('transact(): db.run resolved, but had not waited for its work.'))
      } catch (thrown) {
        return last !== undefined && E.isLeft(last) && Object.is(last.left, thrown) ? last : E.left(asError(thrown))
      }
    }
  }
}
