/** The steps that carry a plan out. `application/pipeline.ts` puts them in order. */
import { lifecycle } from '../../descriptors/lifecycle.js'
import { readKey } from '../../environment/framework-keys.js'
import type { Node } from '../../plan/node.js'
import type { Container, ContainerParts } from '../container.js'
import { limitOf } from '../runtime/limits.js'
import type { Supervisor } from './supervisor.js'

/** Makes the container, with no bean in it yet, and lets the listeners reach it. */
export function openContainer(supervisor: Supervisor, parts: ContainerParts): Container {
  const container = supervisor.open('container', parts)
  supervisor.enter('building')
  supervisor.bus.listeners = parts.blueprint.listeners
  supervisor.bus.builder = container.builder
  supervisor.bus.scopes = container.scopes.family
  return container
}

/** Begins a build, whose failure ends start-up. Gives a promise only if it has to be waited for. */
export function build({ builder, singletons, runtime }: Container, node: Node): Promise<void> | undefined {
  runtime.throwIfClosing()
  const instance = builder.obtain(node, singletons, 'startup')
  if (instance.built) return undefined
  // Somebody else may have begun it, and then its failure is not yet the start's.
  return instance.ended().then(() => instance.failure && runtime.fail(instance.failure))
}

const isConcurrent = ({ blueprint }: Container): boolean =>
  readKey(blueprint.environment.lookup, 'app.main.concurrent') ?? false

/**
 * Calls the factory and then the `init` hook of each eager singleton, so that no bean sees a dependency before its
 * `init`. They go one at a time or, if `concurrent`, each as soon as its dependencies are ready.
 */
export async function instantiateAndInit(container: Container, concurrent = isConcurrent(container)): Promise<void> {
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

/** Delivers the events that were published while the singletons were built. */
export function deliverQueuedEvents({ runtime, bus }: Container): Promise<void> {
  runtime.enter('starting')
  return bus.flush()
}

export const startBeans = ({ running, runtime }: Container): Promise<void> =>
  running.start(() => runtime.throwIfClosing())

export async function publishRefreshed({ runtime, bus, context }: Container): Promise<void> {
  await runtime.host.turnEventLoop?.()
  await bus.announce(lifecycle.refreshed, { context })
  runtime.enter('refreshed')
}

export async function publishStarted(container: Container): Promise<void> {
  const { runtime, bus, context } = container
  await bus.announce(lifecycle.started, { context, timeTaken: runtime.elapsed() })
  container.liveness = 'live'
  await bus.announce(lifecycle.availability, { context, state: 'live' })
}

/** Runs the runners one at a time, and keeps a list of those that have finished for the report of a failure. */
export async function runRunners(container: Container, supervisor: Supervisor): Promise<void> {
  const { blueprint, builder, singletons } = container
  const { args, typedArgs } = blueprint
  for (const node of blueprint.runners) {
    const { kind, run, timeout, command } = node.descriptor
    await supervisor.host.turnEventLoop?.()
    await build(container, node)
    supervisor.throwIfClosing()
    const input = kind === 'commandLineRunner' ? args.source : (typedArgs?.get(node.name) ?? args)
    const { deps } = builder.obtain(node, singletons)
    // A command without `run` does no work of its own.
    const finished = command?.isJob === false ? [] : (supervisor.finishedRunners ??= [])
    await supervisor.perform(node, 'run', (tools) => run(input, deps, tools), limitOf(timeout))
    finished.push(node.name)
  }
}

export function acceptTraffic(container: Container): void {
  container.readiness = 'accepting'
}

export async function publishReady(container: Container): Promise<void> {
  const { runtime, bus, context } = container
  await runtime.host.turnEventLoop?.()
  runtime.enter('ready')
  await bus.announce(lifecycle.ready, { context, timeTaken: runtime.elapsed() })
  acceptTraffic(container)
  await bus.announce(lifecycle.availability, { context, state: 'accepting' })
}
