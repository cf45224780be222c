import { pipe } from 'fp-ts/lib/function.js'
import * as TE from 'fp-ts/lib/TaskEither.js'
import type { Container } from '../context/container.js'
import { limitOf } from '../context/runtime/limits.js'
import { build, refresh } from '../context/lifecycle/refresh.js'
import { lifecycle } from '../descriptors/lifecycle.js'
import { readKey } from '../environment/framework-keys.js'
import { describePlan } from '../plan/describe.js'
import { formatMilliseconds } from '../problems/text.js'
import type { Launch } from './launch.js'
import { loadAndSort, type Planned, rejectProblems } from './load-and-sort.js'
import {
  admit,
  announceEnvironment,
  announceStarting,
  buildBootstrapBeans,
  buildEnvironment,
  closeBootstrapBeans,
  environmentEvent,
  runInitializers,
  showBanner,
} from './prepare.js'

/** The first half of start-up: everything that comes before an application's bean is built. */
export function planning(launch: Launch): TE.TaskEither<unknown, Planned> {
  const { supervisor } = launch
  return pipe(
    supervisor.stage(buildBootstrapBeans)(launch),
    TE.tap(supervisor.stage(announceStarting)),
    TE.flatMap(supervisor.stage(buildEnvironment)),
    TE.tap(supervisor.stage(announceEnvironment)),
    TE.tap(supervisor.stage(showBanner)),
    TE.tap(supervisor.stage(runInitializers)),
    TE.tap(supervisor.stage(closeBootstrapBeans)),
    TE.flatMap(supervisor.stage(loadAndSort)),
  )
}

/** The second half: the plan is carried out. */
export function carryingOut(planned: Planned): TE.TaskEither<unknown, Container> {
  const { launch, blueprint, args, name } = planned
  const { supervisor, output } = launch
  const onRefreshed = (): void => logInfo(planned, `Started ${name} in ${formatMilliseconds(supervisor.elapsed())}`)
  return pipe(
    supervisor.stage(rejectProblems)(planned),
    TE.tap(supervisor.stage(() => announcePrepared(planned))),
    TE.flatMap(() =>
      refresh(supervisor, { blueprint, args, logger: output.logger }, { onOpen: output.onOpen, onRefreshed }),
    ),
    TE.tap(supervisor.stage((container) => runRunners(container, planned))),
    TE.tap(supervisor.stage(announceReady)),
  )
}

function logInfo({ launch, environment }: Planned, message: string): void {
  if (readKey(environment.lookup, 'app.main.log-startup-info') !== false) launch.output.log.info(message)
}

async function announcePrepared(planned: Planned): Promise<void> {
  const { launch, name, environment, blueprint } = planned
  const { active, inForce } = environment.profiles
  const profiles = `${active.length > 0 ? 'profiles' : 'no active profile, falling back to'}: ${inForce.join(', ') || 'none'}`
  logInfo(planned, `Starting ${name} with ${profiles}`)
  await admit(launch, { ...blueprint, listeners: blueprint.listeners.filter(({ targets }) => targets.length === 0) })
  const { bus } = launch.supervisor
  if (bus.subscribersOf(lifecycle.prepared).length === 0 && launch.mode.onPublish === undefined) return
  await bus.announce(lifecycle.prepared, { ...environmentEvent(planned), plan: describePlan(blueprint) })
}

async function runRunners(container: Container, { typedArgs, args }: Planned): Promise<void> {
  const { runtime, blueprint, builder, singletons } = container
  for (const node of blueprint.runners) {
    const { kind, run, timeout } = node.descriptor
    await runtime.host.turnEventLoop?.()
    await build(container, node)
    runtime.throwIfClosing()
    const input = kind === 'commandLineRunner' ? args.source : (typedArgs.get(node.name) ?? args)
    const { deps } = builder.obtain(node, singletons)
    await runtime.perform(node, 'run', (tools) => run(input, deps, tools), limitOf(timeout))
  }
}

async function announceReady(container: Container): Promise<void> {
  const { runtime, bus, context } = container
  await runtime.host.turnEventLoop?.()
  runtime.enter('ready')
  await bus.announce(lifecycle.ready, { context, timeTaken: runtime.elapsed() })
  container.readiness = 'accepting'
  await bus.announce(lifecycle.availability, { context, state: 'accepting' })
}
