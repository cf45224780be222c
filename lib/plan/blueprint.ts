/** What goes into planning, and what comes out. */
import type { readCommandLine } from '../arguments/command-line.js'
import type { Arguments } from '../descriptors/contracts/arguments.js'
import type { ConditionOutcome } from '../descriptors/contracts/plan.js'
import type { Listener } from '../descriptors/events.js'
import type { Key } from '../descriptors/keys.js'
import type { Module } from '../descriptors/module.js'
import type { Observer } from '../descriptors/observer.js'
import type { PostProcessor } from '../descriptors/post-processor.js'
import type { Runner } from '../descriptors/runners.js'
import type { LayeredEnvironment } from '../environment/environment.js'
import { readKey } from '../environment/framework-keys.js'
import type { Problem } from '../problems/problem.js'
import type { Definitions } from './definitions.js'
import type { Node } from './node.js'
import type { Phases } from './phases.js'
import type { Registry } from './registry.js'

/** The command line of an application, and how it is to be read. */
export interface Invocation {
  readonly args: Arguments
  /** Absent if no runner reads the command line. Most services have none that does, and never load this code. */
  readonly read: typeof readCommandLine | undefined
  /** The runners of a parent whose command line this is. */
  readonly parentRunners: readonly Node<Runner>[]
  /** A check of the wiring demands no options, and covers every command unless one is named. */
  readonly isCheck: boolean
  readonly version: string | undefined
}

/** Everything that a plan is made from. A bare context has none of the optional parts. */
export interface PlanRequest {
  readonly name: string
  readonly modules: readonly Module[]
  readonly environment: LayeredEnvironment
  readonly isInstalled: (packageName: string) => boolean
  readonly overrides: ReadonlyMap<Key, unknown>
  readonly parent: Blueprint | undefined
  readonly invocation?: Invocation
  readonly requiredProperties?: readonly string[]
  /** The keys of `.logFields()`. Each must have a provider, but none is brought into a job or a test for it. */
  readonly logFields?: Readonly<Record<string, Key>>
  /** The keys to which a test cuts the application down. */
  readonly only?: readonly Key[] | undefined
  readonly withoutRunners?: boolean | undefined
}

/** A plan in the making, once its factories are loaded. Each later step adds to it. */
export interface Loaded {
  readonly request: PlanRequest
  readonly definitions: Definitions
}

/** The graph, laid out in the order in which it is built, started and run. */
export interface Layout extends Phases {
  readonly registry: Registry
  /** Every node, each after its dependencies: those that start-up needs, then the rest. */
  readonly sorted: readonly Node[]
  /** The singletons that start-up builds. One tier finishes before the next begins, even in a concurrent start. */
  readonly tiers: readonly (readonly Node[])[]
  readonly runners: readonly Node<Runner>[]
  readonly listeners: readonly Node<Listener>[]
  readonly postProcessors: readonly Node<PostProcessor>[]
  readonly singletonCount: number
  /** With those of the parents, whose scoped beans share a scope with this context's. */
  readonly scopedCount: number
  /** How many beans may get a shortcut, with those of the parents. */
  readonly shortcutCount: number
}

/** A plan in the form that a context carries out, which does not change it. It is sound if it has no `problems`. */
export interface Blueprint extends Layout {
  readonly name: string
  readonly environment: LayeredEnvironment
  readonly observers: readonly Observer[]
  /** The first node that uses `current`. Without one, no async context is kept. */
  readonly currentUser: Node | undefined
  /** Whether it is cut down to one command that has a `run`. */
  readonly isJob: boolean
  /** Whether it is cut down to what a command's `only` names. */
  readonly hasOnly: boolean
  /** The command line, with the name of the command that was picked. */
  readonly args: Arguments
  /** The arguments of the commands and of the runners that have options, by name. */
  readonly typedArgs: ReadonlyMap<string, Arguments> | undefined
  /** The long options that a runner declares, or that a problem or a warning speaks of. */
  readonly claimedOptions: ReadonlySet<string> | undefined
  /** What `main()` prints for `--help` or `--version`, if either was asked. */
  readonly reply: string | undefined
  readonly conditions: readonly ConditionOutcome[]
  readonly warnings: readonly string[]
  readonly problems: readonly Problem[]
}

/** Whether it stays up after its runners. Otherwise it is a job, which `main()` closes. */
export function isService({ isJob, startOrder, environment }: Blueprint): boolean {
  if (isJob) return false
  const startsSomething = startOrder.some(({ descriptor, eager }) => eager && descriptor.start !== undefined)
  return readKey(environment.lookup, 'app.main.keep-alive', []) ?? startsSomething
}
