/** Builds and starts the beans of a plan. Spring calls this step a refresh, and the `refreshed` event follows it. */
import { pipe } from 'fp-ts/lib/function.js'
import * as TE from 'fp-ts/lib/TaskEither.js'
import { lifecycle } from '../../descriptors/lifecycle.js'
import { readKey } from '../../environment/framework-keys.js'
import type { Node } from '../../plan/node.js'
import type { Container, ContainerParts } from '../container.js'
import type { Supervisor } from './supervisor.js'

/** Begins a build, whose failure ends start-up. Gives a promise only if it has to be waited for. */
export function build({ builder, singletons, runtime }: Container, node: Node): Promise<void> | undefined {
  runtime.throwIfClosing()
  const instance = builder.obtain(node, singletons, 'startup')
  if (instance.built) return undefined
  // Somebody else may have begun it, and then its failure is not yet the start's.
  return instance.ended().then(() => instance.failure && runtime.fail(instance.failure))
}

/** Builds the eager singletons: one at a time, or each as soon as its dependencies are ready. */
export async function populate(container: Container, concurrent: boolean): Promise<void> {
  const { runtime, blueprint, builder, singletons } = container
  const { turnEventLoop } = runtime.host
  for (const tier of blueprint.tiers) {
    const inFlight: Promise<void>[] = []
    for (const node of tier) {
      if (turnEventLoop !== undefined) await turnEventLoop()
      const pending = build(container, node)
      if (pending === undefined) continue
      if (concurrent) inFlight.push(pending)
      else await pending
    }
    if (inFlight.length > 0) await Promise.all(inFlight)
    runtime.throwIfClosing()
    const node = blueprint.postProcessors.find((processor) => processor === tier.at(-1))
    if (node !== undefined) builder.processors.push({ node, deps: builder.obtain(node, singletons).deps })
  }
}

export const startBeans = ({ running, runtime }: Container): Promise<void> =>
  running.start(() => runtime.throwIfClosing())

function open(supervisor: Supervisor, parts: ContainerParts): Container {
  const container = supervisor.open('container', parts)
  supervisor.enter('building')
  supervisor.bus.listeners = parts.blueprint.listeners
  supervisor.bus.builder = container.builder
  supervisor.bus.scopes = container.scopes.family
  return container
}

const isConcurrent = ({ blueprint }: Container): boolean =>
  readKey(blueprint.environment.lookup, 'app.main.concurrent') ?? false

function deliverQueuedEvents({ runtime, bus }: Container): Promise<void> {
  runtime.enter('starting')
  return bus.flush()
}

async function announceRefreshed({ runtime, bus, context }: Container): Promise<void> {
  await runtime.host.turnEventLoop?.()
  await bus.announce(lifecycle.refreshed, { context })
  runtime.enter('refreshed')
}

async function announceStarted(container: Container): Promise<void> {
  const { runtime, bus, context } = container
  await bus.announce(lifecycle.started, { context, timeTaken: runtime.elapsed() })
  container.liveness = 'live'
  await bus.announce(lifecycle.availability, { context, state: 'live' })
}

/** Carries a plan out, as far as `started`. Applications and bare contexts share it. */
export const refresh = (
  supervisor: Supervisor,
  parts: ContainerParts,
  options: {
    readonly concurrent?: boolean
    readonly onOpen?: (container: Container) => void
    readonly onRefreshed?: () => void
  },
): TE.TaskEither<unknown, Container> =>
  pipe(
    supervisor.stage(() => open(supervisor, parts))(undefined),
    TE.tap(supervisor.stage((container) => options.onOpen?.(container))),
    TE.tap(supervisor.stage((container) => populate(container, options.concurrent ?? isConcurrent(container)))),
    TE.tap(supervisor.stage(deliverQueuedEvents)),
    TE.tap(supervisor.stage(startBeans)),
    TE.tap(supervisor.stage(announceRefreshed)),
    TE.tap(supervisor.stage(() => options.onRefreshed?.())),
    TE.tap(supervisor.stage(announceStarted)),
  )
