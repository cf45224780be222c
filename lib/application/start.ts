/** An application's `start()` and `plan()`, which leave the process alone. */
import * as E from 'fp-ts/lib/Either.js'
import { pipe } from 'fp-ts/lib/function.js'
import * as TE from 'fp-ts/lib/TaskEither.js'
import type { Container } from '../context/container.js'
import { orFail, type StartTask } from '../context/lifecycle/supervisor.js'
import type { Context } from '../descriptors/contracts/context.js'
import type { Plan } from '../descriptors/contracts/plan.js'
import { lifecycle } from '../descriptors/lifecycle.js'
import { readKey } from '../environment/framework-keys.js'
import { approve } from '../plan/check.js'
import { describePlan } from '../plan/describe.js'
import type { StartupError } from '../problems/errors.js'
import { formatMilliseconds } from '../problems/text.js'
import { concealed } from '../properties/concealed.js'
import type { AppSpec, Mode } from './app-spec.js'
import { closeBootstrap } from './bootstrap.js'
import { type Launch, launchOf } from './launch.js'
import type { StartOptions } from './options.js'
import { carryOut } from './pipeline.js'
import { type Planned, planning } from './planning.js'
import { admit, environmentEvent } from './prepare.js'
import { writeStartupReport } from './startup-report.js'

function logInfo({ launch, environment }: Planned, message: string): void {
  if (readKey(environment.lookup, 'app.main.log-startup-info') !== false) launch.output.log.info(message)
}

async function publishPrepared(planned: Planned): Promise<void> {
  const { launch, name, environment, blueprint } = planned
  const { active, inForce } = environment.profiles
  const profiles = `${active.length > 0 ? 'profiles' : 'no active profile, falling back to'}: ${inForce.join(', ') || 'none'}`
  logInfo(planned, `Starting ${name} with ${profiles}`)
  await admit(launch, { ...blueprint, listeners: blueprint.listeners.filter(({ targets }) => targets.length === 0) })
  const { bus } = launch.supervisor
  if (bus.subscribersOf(lifecycle.prepared).length === 0 && launch.mode.onPublish === undefined) return
  await bus.announce(lifecycle.prepared, { ...environmentEvent(planned), plan: describePlan(blueprint) })
}

/** Carries out an application's plan, if it is sound. */
export function starting(planned: Planned): StartTask<Container> {
  const { launch, blueprint, bootstrap, name } = planned
  const { supervisor, output } = launch
  const onRefreshed = (): void => logInfo(planned, `Started ${name} in ${formatMilliseconds(supervisor.elapsed())}`)
  function onOpen(container: Container): void {
    bootstrap?.handOverTo(container)
    output.onOpen(container)
  }
  return pipe(
    orFail(approve(blueprint)),
    TE.tap(supervisor.stage(() => bootstrap?.keepPlannedIn(blueprint))),
    TE.tap(supervisor.stage(() => publishPrepared(planned))),
    TE.flatMap(() => carryOut(supervisor, { blueprint, logger: output.logger, onOpen, onRefreshed })),
  )
}

/** Gives `undefined` for an application that was asked to close while it started. */
export async function runPipeline<Result>(
  launch: Launch,
  pipeline: StartTask<Result>,
): Promise<E.Either<StartupError, Result | undefined>> {
  const { supervisor } = launch
  // A run that only plans or answers a query is never closed, and has no application to hand bootstrap beans to.
  const closeUnused = supervisor.stage<Result, void>(() =>
    supervisor.container ? undefined : closeBootstrap(supervisor),
  )
  const outcome = await supervisor.supervise(pipe(pipeline, TE.tap(closeUnused)))
  launch.output.flush()
  await writeStartupReport(launch, E.isLeft(outcome) ? outcome.left : undefined)
  return E.isLeft(outcome) ? E.left(concealed(outcome.left, launch.output.properties())) : outcome
}

export async function planApplication(
  appSpec: AppSpec,
  options: StartOptions,
  mode?: Mode,
): Promise<E.Either<StartupError, Plan>> {
  const launch = launchOf(appSpec, options, { ...mode, isDry: true })
  const outcome = await runPipeline(
    launch,
    pipe(
      planning(launch),
      TE.flatMap(({ blueprint }) => orFail(approve(blueprint))),
    ),
  )
  // Before `refreshed`, a request to close is a failure, so there is a plan.
  return E.isLeft(outcome) ? outcome : E.right(describePlan(outcome.right!))
}

export async function startApplication(appSpec: AppSpec, options: StartOptions, mode: Mode = {}): Promise<Context> {
  const launch = launchOf(appSpec, options, mode)
  const outcome = await runPipeline(launch, pipe(planning(launch), TE.flatMap(starting)))
  if (E.isLeft(outcome)) throw outcome.left
  return launch.supervisor.container!.context
}
