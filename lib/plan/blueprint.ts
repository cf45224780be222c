/** The stages of planning, from modules to the sorted and checked graph. */
import * as E from 'fp-ts/lib/Either.js'
import type { ConditionOutcome } from '../descriptors/contracts/plan.js'
import type { Listener } from '../descriptors/events.js'
import type { Observer } from '../descriptors/observer.js'
import type { PostProcessor } from '../descriptors/post-processor.js'
import type { Runner } from '../descriptors/runners.js'
import type { LayeredEnvironment } from '../environment/environment.js'
import { isNonEmpty, type Problem, type Problems } from '../problems/problem.js'
import { quote } from '../problems/text.js'
import { bindSettings } from './bind-settings.js'
import { blindProcessors } from './blind-processors.js'
import type { Definitions } from './definitions.js'
import { diagnose } from './diagnose.js'
import { everything, Linker, type Selection } from './link.js'
import { loadDefinitions } from './load.js'
import { Life, type Node } from './node.js'
import { byOrder } from './order.js'
import { refuseOtherCopies } from './other-copies.js'
import { planPhases } from './phases.js'
import { processDefinitions } from './process-definitions.js'
import { Registry } from './registry.js'
import type { ParentPlan, PlanRequest } from './request.js'
import { schedule } from './schedule.js'
import { readSwitches } from './switches.js'

/** A plan in the form that a context carries out. It is sound only if it has no `problems`. */
export interface Blueprint extends ParentPlan {
  readonly name: string
  readonly environment: LayeredEnvironment
  readonly sorted: readonly Node[]
  readonly tiers: readonly (readonly Node[])[]
  readonly runners: readonly Node<Runner>[]
  readonly listeners: readonly Node<Listener>[]
  readonly postProcessors: readonly Node<PostProcessor>[]
  readonly observers: readonly Observer[]
  /** The first node that uses `current`. Without one, no async context is kept. */
  readonly currentUser: Node | undefined
  readonly singletonCount: number
  /** Whether it is cut down to one command that has a `run`, so that `main()` closes afterwards. */
  readonly isJob: boolean
  readonly conditions: readonly ConditionOutcome[]
  readonly warnings: readonly string[]
  readonly problems: readonly Problem[]
}

const included = <N extends Node>(nodes: readonly N[]): readonly N[] =>
  nodes.every((node) => node.included) ? nodes : nodes.filter((node) => node.included)

export function sortRunners(runners: readonly Node<Runner>[]): readonly Node<Runner>[] {
  const ofKind = (kind: Runner['kind']): Node<Runner>[] => runners.filter(({ descriptor }) => descriptor.kind === kind)
  return byOrder([...ofKind('runner'), ...ofKind('commandLineRunner')])
}

function assignSlots(nodes: readonly Node[], parent: ParentPlan | undefined): [singletons: number, scoped: number] {
  let singletons = 0
  let scoped = parent?.scopedCount ?? 0
  for (const node of nodes) {
    if (node.life === Life.Singleton) node.slot = singletons++
    else if (node.life === Life.Scoped) node.slot = scoped++
  }
  return [singletons, scoped]
}

const fallbackOutcomes = ({ dropped }: Registry): ConditionOutcome[] =>
  [...dropped].map(([{ name, module, bean }, winner]) => {
    const reason = `${winner.name} provides ${quote(bean?.provides?.name ?? '')}`
    return { name, kind: 'bean', module, condition: 'fallback', matched: false, reason }
  })

/** Links and sorts the selected definitions, and binds their settings. */
export function arrange(definitions: Definitions, request: PlanRequest, select: Selection = everything): Blueprint {
  const registry = new Registry(definitions, request.parent?.registry, request.overrides)
  const links = new Linker(registry)
  select(links, definitions)
  links.require({ name: 'logFields', module: request.name }, Object.values(request.logFields ?? {}))
  const { lazyByDefault } = readSwitches(request.environment.lookup)
  const beans = included(definitions.beans)
  const postProcessors = byOrder(included(definitions.postProcessors))
  const { sorted, tiers, rings } = schedule(beans, postProcessors, links, lazyByDefault)
  const [singletonCount, scopedCount] = assignSlots(sorted, request.parent)
  const checkFiles = request.checkFiles ?? request.parent?.checkFiles
  const settings = bindSettings(definitions, request, checkFiles)
  return {
    name: request.name,
    environment: request.environment,
    registry,
    sorted,
    tiers,
    runners: sortRunners(included(definitions.runners)),
    listeners: byOrder(included(definitions.listeners)),
    postProcessors,
    observers: definitions.observers,
    currentUser: links.currentUser,
    ...planPhases(beans, sorted, request.parent),
    isJob: false,
    checkFiles,
    singletonCount,
    scopedCount,
    conditions: [...definitions.conditions, ...fallbackOutcomes(registry)],
    warnings: [...settings.warnings, ...blindProcessors(postProcessors, definitions, registry, sorted)],
    problems: [
      ...definitions.problems,
      ...diagnose(definitions, registry, links, rings, scopedCount > 0),
      ...settings.problems,
    ],
  }
}

/** The descriptors that conditions, definition processors and overrides leave. */
export function define(request: PlanRequest): Definitions {
  const loaded = loadDefinitions(request, readSwitches(request.environment.lookup))
  const processed = processDefinitions(loaded, request.environment)
  return refuseOtherCopies(request.applyOverrides?.(processed, request) ?? processed, request.overrides)
}

/** Loads the factories and sorts them. Every stage goes on past a fault, so that all are found at once. */
export const draft = (request: PlanRequest): Blueprint => arrange(define(request), request)

export const approve = (blueprint: Blueprint): E.Either<Problems, Blueprint> =>
  isNonEmpty(blueprint.problems) ? E.left(blueprint.problems) : E.right(blueprint)
