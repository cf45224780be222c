import { roleOf, shownName } from './add-on-names.js'

/** Where a problem lies. Fields are absent when it concerns no single bean. */
interface Located {
  /** The bean, runner, listener or extension at fault. */
  readonly bean?: string
  /** The module that lists it. */
  readonly module?: string
  /** The names that lead to the fault, outermost first. */
  readonly path?: readonly string[]
}

/** A descriptor's name and the module that lists it. */
export interface Subject {
  readonly name: string
  readonly module: string
}

interface Traced {
  readonly bean: string
  readonly module: string
  readonly path: readonly string[]
  /** The beans of `path`, each with its module. */
  readonly chain: readonly Subject[]
}

interface MissingDependency extends Traced {
  readonly _tag: 'MissingDependency'
  readonly key: string
  readonly keyKind: 'token' | 'bean'
  readonly alsoNeededBy: readonly Subject[]
  /** Beans that would provide the key, had a condition not failed. */
  readonly skipped: readonly { readonly name: string; readonly reason: string }[]
  readonly remedy: string | undefined
  readonly nearest: string | undefined
}

interface AmbiguousDependency extends Traced {
  readonly _tag: 'AmbiguousDependency'
  readonly key: string
  readonly candidates: readonly Subject[]
  readonly allPrimary: boolean
}

interface KeyClash extends Traced {
  readonly _tag: 'KeyClash'
  readonly key: string
  /** The bean that provides the other key of this name. */
  readonly other: Subject
  /** Whether the key is a token, and the other key merely a bean of that name. */
  readonly lacksProvides: boolean
}

interface CircularDependency extends Traced {
  readonly _tag: 'CircularDependency'
}

interface CaptiveDependency extends Traced {
  readonly _tag: 'CaptiveDependency'
  /** False for a runner, listener or post processor, which cannot be scoped. */
  readonly isBean: boolean
}

interface DuplicateName extends Located {
  readonly _tag: 'DuplicateName'
  readonly bean: string
  readonly modules: readonly [first: string, second: string]
  /** What the two are, such as `bean` and `runner`. */
  readonly kinds?: readonly [first: string, second: string]
  /** Whether the two are of one kind, so that the later could replace the earlier. */
  readonly canOverride: boolean
}

interface InvalidDefinition extends Located {
  readonly _tag: 'InvalidDefinition'
  readonly reason: string
}

interface UnusedOverride extends Located {
  readonly _tag: 'UnusedOverride'
  readonly key: string
  readonly nearest: string | undefined
}

/** A value that could not be bound. `found` and `origin` are absent when the value is missing. */
export interface BadValue {
  readonly key: string
  readonly expected: string
  /** The text that was found, masked if it is secret. */
  readonly found?: string
  readonly origin?: string
  /** Replaces the expectation when the fault is of another kind, such as an unresolved placeholder. */
  readonly reason?: string
  /** How to set it, where the usual ways do not apply. */
  readonly remedy?: string
}

interface BadSetting extends Located, BadValue {
  readonly _tag: 'BadSetting'
}

interface BadArgument extends Located {
  readonly _tag: 'BadArgument'
  readonly argument: string
  readonly reason: string
}

interface BadConfig extends Located {
  readonly _tag: 'BadConfig'
  /** The file and line, variable or argument. */
  readonly origin: string
  readonly reason: string
}

/** A call of user code: whose it is, and which of its functions. */
export interface Call {
  readonly bean: string
  readonly module: string
  readonly hook: string
  /** @internal What the user knows the bean as, such as `worker`, if an add-on wrote its hooks. */
  readonly role?: string
}

interface HookFailed extends Call {
  readonly _tag: 'HookFailed'
  readonly path?: readonly string[]
  readonly cause: unknown
}

interface Timeout extends Located {
  readonly _tag: 'Timeout'
  readonly hook?: string
  /** @internal */
  readonly role?: string
  readonly milliseconds: number
  /** Set when earlier hooks of a stop phase had used part of the limit: the milliseconds that this one had. */
  readonly left?: number
  /** The field or property that sets the limit. */
  readonly limit: string
}

interface Stalled extends Located {
  readonly _tag: 'Stalled'
  readonly hook?: string
}

interface Aborted extends Located {
  readonly _tag: 'Aborted'
  readonly hook?: string
  /** What asked for it: a signal's name, `shutdown()`, `close()`, an abort signal or an uncaught error. */
  readonly by: string
  readonly cause?: unknown
}

/** One fault, as data. Switch on `_tag`; later versions may add tags and fields. */
export type Problem =
  | MissingDependency
  | AmbiguousDependency
  | KeyClash
  | CircularDependency
  | CaptiveDependency
  | DuplicateName
  | InvalidDefinition
  | UnusedOverride
  | BadSetting
  | BadArgument
  | BadConfig
  | HookFailed
  | Timeout
  | Stalled
  | Aborted

/** A list of at least one problem. */
export type Problems = readonly [Problem, ...Problem[]]

export const isNonEmpty = (problems: readonly Problem[]): problems is Problems => problems.length > 0

export function callOf(subject: Subject, hook: string): Call {
  const call = { bean: shownName(subject), module: subject.module, hook }
  const role = roleOf(subject, hook)
  return role === undefined ? call : { ...call, role }
}
