import type { Decoder } from 'io-ts'
import type { Tools } from './contracts/tools.js'
import { type Condition, listConditions, someConditions, type When } from './conditions.js'
import type { Arguments, TypedArguments } from './contracts/arguments.js'
import {
  aCodec,
  aFunction,
  aName,
  aNumber,
  aString,
  aTimeout,
  fieldChecker,
  isName,
  isObject,
  refuse,
  required,
  rule,
  seal,
} from './fields.js'
import { copyDependencies, type Dependencies, type Injected, someDependencies } from './keys.js'
import type { NeedsOf, NoDependencies, Wired } from './wiring.js'

/** Other names for options, written either way round: `{ v: 'verbose' }` or `{ verbose: ['v', 'loud'] }`. */
export type Aliases = Readonly<Record<string, string | readonly string[]>>

/** The descriptor of either kind of runner. */
export interface Runner<Needs extends string = string> extends Wired<never, Needs> {
  readonly kind: 'runner' | 'commandLineRunner'
  readonly name: string
  readonly description: string | undefined
  readonly deps: Dependencies
  readonly order: number | undefined
  readonly when: readonly Condition[]
  readonly timeout: number | undefined
  /** @internal */
  readonly options: Decoder<unknown, unknown> | undefined
  /** @internal */
  readonly aliases: Aliases | undefined
  /** @internal */
  readonly run: (args: Arguments | readonly string[], deps: object, tools: Tools) => unknown
}

interface RunnerFields<D extends Dependencies, Guards extends string> {
  readonly name: string
  /** A line for `--help`. */
  readonly description?: string
  readonly deps?: D
  /** Lower first, across both kinds of runner. Unset is last. */
  readonly order?: number
  readonly when?: When<Guards>
  /** Milliseconds for `run`. */
  readonly timeout?: number
}

const COMMON_FIELDS = {
  name: aName,
  run: required(aFunction),
  description: aString,
  deps: someDependencies,
  order: aNumber,
  when: someConditions,
  timeout: aTimeout,
}

const checkCommandLineRunner = fieldChecker('commandLineRunner', COMMON_FIELDS)
const checkRunner = fieldChecker('runner', {
  ...COMMON_FIELDS,
  options: aCodec,
  aliases: rule(
    "a record such as { v: 'verbose' }",
    (value) => isObject(value) && Object.values(value).flat().every(isName),
  ),
})

const describeRunner = (
  kind: Runner['kind'],
  spec: RunnerFields<Dependencies, string> & { readonly run: unknown; readonly options?: unknown; aliases?: Aliases },
): object => ({
  kind,
  name: spec.name,
  description: spec.description,
  deps: copyDependencies(spec.deps),
  order: spec.order,
  when: listConditions(spec.when),
  timeout: spec.timeout,
  options: spec.options,
  aliases: spec.aliases && Object.freeze({ ...spec.aliases }),
  run: spec.run,
})

/** Describes work to do once the beans have started. A failure skips the later runners and fails the start. */
export function runner<D extends Dependencies = NoDependencies, Options = never, Guards extends string = never>(
  spec: RunnerFields<D, Guards> & {
    /** An io-ts codec for an object. Its fields become options, decoded before any bean is built. */
    readonly options?: Decoder<never, Options>
    readonly aliases?: Aliases
    /** Its result is ignored. */
    readonly run: (
      args: NoInfer<[Options] extends [never] ? Arguments : TypedArguments<Options>>,
      deps: Injected<NoInfer<D>>,
      tools: Tools,
    ) => unknown
  },
): NoInfer<Runner<NeedsOf<D, Guards>>> {
  checkRunner(spec)
  if (spec.aliases !== undefined && spec.options === undefined) {
    refuse('runner', spec.name, 'aliases need options. Add an io-ts codec, such as t.partial({ verbose: t.boolean }).')
  }
  return seal(describeRunner('runner', spec))
}

/** Describes a runner that receives the raw strings. On a tie in `order` it goes after `runner`. */
export function commandLineRunner<D extends Dependencies = NoDependencies, Guards extends string = never>(
  spec: RunnerFields<D, Guards> & {
    /** Its result is ignored. */
    readonly run: (argv: readonly string[], deps: Injected<NoInfer<D>>, tools: Tools) => unknown
  },
): NoInfer<Runner<NeedsOf<D, Guards>>> {
  checkCommandLineRunner(spec)
  return seal(describeRunner('commandLineRunner', spec))
}
