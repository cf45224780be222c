/** An application's `start()` and `plan()`, which leave the process alone. */
import * as E from 'fp-ts/lib/Either.js'
import { pipe } from 'fp-ts/lib/function.js'
import * as TE from 'fp-ts/lib/TaskEither.js'
import type { Context } from '../descriptors/contracts/context.js'
import type { Plan } from '../descriptors/contracts/plan.js'
import { describePlan } from '../plan/describe.js'
import type { StartupError } from '../problems/errors.js'
import { type Launch, launchOf } from './launch.js'
import { rejectProblems } from './load-and-sort.js'
import type { Mode } from './mode.js'
import type { StartOptions } from './options.js'
import { carryingOut, planning } from './pipeline.js'
import type { AppSpec } from './app-spec.js'
import { writeStartupReport } from './startup-report.js'

/** Gives `undefined` for an application that was asked to close while it started. */
export async function runPipeline<Result>(
  launch: Launch,
  pipeline: TE.TaskEither<unknown, Result>,
): Promise<E.Either<StartupError, Result | undefined>> {
  const outcome = await launch.supervisor.supervise(pipeline)
  launch.output.flush()
  await writeStartupReport(launch, E.isLeft(outcome) ? outcome.left : undefined)
  if (E.isLeft(outcome)) launch.output.conceal(outcome.left)
  return outcome
}

export async function planApplication(
  appSpec: AppSpec,
  options: StartOptions,
  mode?: Mode,
): Promise<E.Either<StartupError, Plan>> {
  const launch = launchOf(appSpec, options, { ...mode, isDry: true })
  const outcome = await runPipeline(launch, pipe(planning(launch), TE.tap(launch.supervisor.stage(rejectProblems))))
  // Before `refreshed`, a request to close is a failure, so there is a plan.
  return E.isLeft(outcome) ? outcome : E.right(describePlan(outcome.right!.blueprint))
}

export async function startApplication(appSpec: AppSpec, options: StartOptions, mode: Mode = {}): Promise<Context> {
  const launch = launchOf(appSpec, options, mode)
  const outcome = await runPipeline(launch, pipe(planning(launch), TE.flatMap(carryingOut)))
  if (E.isLeft(outcome)) throw outcome.left
  return launch.supervisor.container!.context
}
