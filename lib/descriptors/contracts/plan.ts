import type { BeanScope } from '../bean.js'

/** A runner, listener or post processor in a plan; also the common part of a planned bean. */
export interface PlannedItem {
  /** Unique in the application. */
  readonly name: string
  /** The name of the module that lists it. */
  readonly module: string
  /** Lower first. Unset is last. */
  readonly order: number | undefined
  /** The beans that are built before it and injected, by name. Tokens are resolved; builtins are left out. */
  readonly dependencies: readonly string[]
  /** The beans that it looks up later, through `provider(key)` or `current(key)`. */
  readonly deferred: readonly string[]
}

/** A bean in a plan. */
export interface PlannedBean extends PlannedItem {
  /** How long it lives. */
  readonly scope: BeanScope
  /** Whether it is a singleton that start-up leaves unbuilt. */
  readonly lazy: boolean
  /** The name of the token that it provides. */
  readonly provides: string | undefined
  /** Its phase, if it has a `start` or `stop` hook. */
  readonly phase: number | undefined
}

/** How one condition was decided. */
export interface ConditionOutcome {
  /** The name of the descriptor or module that it guards. */
  readonly name: string
  /** The sort of thing that it guards. */
  readonly kind: 'module' | 'bean' | 'listener' | 'runner' | 'commandLineRunner' | 'postProcessor'
  /** The name of the module that lists it. */
  readonly module: string
  /** Such as `onProfile(prod)`. */
  readonly condition: string
  /** Whether it held. */
  readonly matched: boolean
  /** Why it held or failed. */
  readonly reason: string
}

/** What an application will do, as plain data that survives JSON. */
export interface Plan {
  /** The name of the application or, for a bare context, of its module. */
  readonly name: string
  /** The profiles that were made active. */
  readonly activeProfiles: readonly string[]
  /** In build order, followed by those that start-up does not need. */
  readonly beans: readonly PlannedBean[]
  /** In run order, with the command that is picked. A check that has no command line lists every command. */
  readonly runners: readonly (PlannedItem & {
    /** Only for a command. A job is one that has a `run`. */
    readonly command?: { readonly default: boolean; readonly job: boolean }
  })[]
  /** In the order in which they hear an event. */
  readonly listeners: readonly (PlannedItem & { readonly event: string })[]
  /** In the order in which they see a bean. */
  readonly postProcessors: readonly PlannedItem[]
  /** Every condition that was decided. */
  readonly conditions: readonly ConditionOutcome[]
  /** What looks wrong but does not stop a start, such as an unknown key in a config file. */
  readonly warnings: readonly string[]
}
