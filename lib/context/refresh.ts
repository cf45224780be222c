import type { Timing } from '../descriptors/contracts/context.js'
import { lifecycle } from '../descriptors/lifecycle.js'
import type { Node } from '../plan/node.js'
import { callOf } from '../problems/problem.js'
import type { Arguments } from '../descriptors/contracts/arguments.js'
import { ownLimit } from './calls.js'
import type { Container } from './container.js'
import type { Instance } from './instance.js'
import type { Startup } from './startup.js'

/** Starts a build, whose failure ends the start-up. Gives a promise only if it has to be waited for. */
function build({ builder, singletons, parts }: Container, node: Node): Promise<void> | undefined {
  const instance = builder.obtain(node, singletons)
  if (instance.built) return undefined
  if (instance.failure !== undefined) throw instance.failure
  return instance.ended(parts.startup.fail.bind(parts.startup))
}

function registerProcessors(container: Container, tier: readonly Node[]): void {
  const node = container.parts.blueprint.postProcessors.find((processor) => processor === tier.at(-1))
  if (node !== undefined) container.builder.addProcessor({ node, deps: instanceOf(container, node).deps })
}

const instanceOf = ({ builder, singletons }: Container, node: Node): Instance => builder.obtain(node, singletons)

/**
 * Instantiates and initialises the eager singletons: one at a time, or each as soon as its dependencies are ready.
 * Then delivers the events that they published.
 */
export async function populate(container: Container, concurrent: boolean): Promise<void> {
  const { startup, blueprint } = container.parts
  const { timeline } = container.builder
  for (const tier of blueprint.tiers) {
    const inFlight: Promise<void>[] = []
    let isContinuous = false
    for (const node of tier) {
      const pause = startup.breathe()
      if (pause !== undefined) await pause
      startup.throwIfInterrupted()
      timeline.isContinuous = isContinuous && pause === undefined
      const pending = build(container, node)
      isContinuous = pending === undefined && !timeline.isContinuous
      timeline.isContinuous = false
      if (pending === undefined) continue
      if (concurrent) inFlight.push(pending)
      else await pending
    }
    if (inFlight.length > 0) await Promise.all(inFlight)
    startup.throwIfInterrupted()
    registerProcessors(container, tier)
  }
  container.isPopulated = true
  if (container.parts.role === 'application') await container.bus.flush(startup.delivery)
}

async function timed(startup: Startup, name: string, kind: Timing['kind'], work: () => unknown): Promise<void> {
  const start = startup.elapsed()
  await work()
  startup.timings.push({ name, kind, start, duration: startup.elapsed() - start })
}

/** Runs the start hooks by phase. */
export function startBeans({ running, parts: { startup } }: Container): Promise<void> {
  return running.start(async (node, start) => {
    await startup.breathe()
    startup.throwIfInterrupted()
    await timed(startup, node.name, 'start', start)
  })
}

export async function announceRefreshed({ context, parts: { startup } }: Container): Promise<void> {
  await startup.breathe()
  await startup.publish(lifecycle.refreshed, { context })
  startup.throwIfInterrupted()
  startup.progress = 'refreshed'
}

/** Publishes `started` and the liveness. */
export async function announceStarted({ context, availability, parts: { startup } }: Container): Promise<void> {
  await startup.publish(lifecycle.started, { context, timeTaken: startup.elapsed() })
  availability.change('live')
  await startup.publish(lifecycle.availability, { context, state: 'live' })
}

/** Runs the runners one at a time. `typedArgs` holds the arguments of those that have options, by name. */
export async function runRunners(container: Container, typedArgs: ReadonlyMap<string, Arguments>): Promise<void> {
  const { startup, blueprint, args } = container.parts
  for (const node of blueprint.runners) {
    const { kind, run, timeout } = node.descriptor
    await startup.breathe()
    startup.throwIfInterrupted()
    await build(container, node)
    startup.throwIfInterrupted()
    const input = kind === 'commandLineRunner' ? args.source : (typedArgs.get(node.name) ?? args)
    const { deps } = instanceOf(container, node)
    const work = (): Promise<unknown> =>
      startup.perform(callOf(node, 'run'), (tools) => run(input, deps, tools), ownLimit(timeout))
    await timed(startup, node.name, 'runner', work)
  }
}

/** Publishes `ready` and the readiness. */
export async function announceReady({ context, availability, parts: { startup } }: Container): Promise<void> {
  await startup.breathe()
  startup.throwIfInterrupted()
  startup.progress = 'ready'
  await startup.publish(lifecycle.ready, { context, timeTaken: startup.elapsed() })
  startup.throwIfInterrupted()
  availability.change('accepting')
  await startup.publish(lifecycle.availability, { context, state: 'accepting' })
}
