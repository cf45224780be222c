import { pipe } from 'fp-ts/lib/function.js'
import * as TE from 'fp-ts/lib/TaskEither.js'
import { Container } from '../context/container.js'
import {
  announceReady,
  announceRefreshed,
  announceStarted,
  populate,
  runRunners,
  startBeans,
} from '../context/refresh.js'
import { lifecycle } from '../descriptors/lifecycle.js'
import { readKey } from '../environment/framework-keys.js'
import { describePlan } from '../plan/describe.js'
import { formatMilliseconds } from '../problems/text.js'
import type { Launch } from './launch.js'
import { loadAndSort, type Planned, rejectProblems } from './load-and-sort.js'
import {
  announceEnvironment,
  announceStarting,
  buildBootstrapBeans,
  buildEnvironment,
  closeBootstrapBeans,
  environmentEvent,
  runInitializers,
  showBanner,
} from './prepare.js'

function logInfo({ launch, environment }: Planned, message: string): void {
  if (readKey(environment.lookup, 'app.main.log-startup-info') !== false) launch.startup.logger.info(message)
}

async function announcePrepared(planned: Planned): Promise<void> {
  const { name, environment, blueprint, events } = planned
  const { active, inForce } = environment.profiles
  const profiles = `${active.length > 0 ? 'profiles' : 'no active profile, falling back to'}: ${inForce.join(', ') || 'none'}`
  logInfo(planned, `Starting ${name} with ${profiles}`)
  await events.admit(blueprint.listeners.filter(({ targets }) => targets.length === 0))
  await events.publish(lifecycle.prepared, { ...environmentEvent(planned), plan: describePlan(blueprint) })
}

function openContainer({ launch: { startup, output, recipe }, blueprint, args }: Planned): Container {
  return new Container({ blueprint, startup, args, logger: output.logger, parent: recipe.parent, role: 'application' })
}

function logStarted(planned: Planned): void {
  logInfo(planned, `Started ${planned.name} in ${formatMilliseconds(planned.launch.startup.elapsed())}`)
}

/** The first half of start-up: everything that comes before an application's bean is built. */
export function planning(launch: Launch): TE.TaskEither<unknown, Planned> {
  const { startup } = launch
  return pipe(
    startup.stage(buildBootstrapBeans)(launch),
    TE.tap(startup.stage(announceStarting)),
    TE.flatMap(startup.stage(buildEnvironment)),
    TE.tap(startup.stage(announceEnvironment)),
    TE.tap(startup.stage(showBanner)),
    TE.tap(startup.stage(runInitializers)),
    TE.tap(startup.stage(closeBootstrapBeans)),
    TE.flatMap(startup.stage(loadAndSort)),
  )
}

/** The second half: the plan is carried out. */
export function running(planned: Planned): TE.TaskEither<unknown, Container> {
  const { startup } = planned.launch
  const isConcurrent = (): boolean => readKey(planned.environment.lookup, 'app.main.concurrent') ?? false
  return pipe(
    TE.right(planned),
    TE.tap(startup.stage(rejectProblems)),
    TE.tap(startup.stage(announcePrepared)),
    TE.flatMap(startup.stage(openContainer)),
    TE.tap(startup.stage((container) => populate(container, isConcurrent()))),
    TE.tap(startup.stage(startBeans)),
    TE.tap(startup.stage(announceRefreshed)),
    TE.tap(startup.stage(() => logStarted(planned))),
    TE.tap(startup.stage(announceStarted)),
    TE.tap(startup.stage((container) => runRunners(container, planned.typedArgs))),
    TE.tap(startup.stage(announceReady)),
  )
}
