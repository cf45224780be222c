import type { Decoder } from 'io-ts'
import type { Tools } from './contracts/tools.js'
import { type Condition, listConditions, someConditions, type When } from './conditions.js'
import type { Arguments, TypedArguments } from './contracts/arguments.js'
import {
  aBoolean,
  aFunction,
  aListOf,
  aName,
  aNumber,
  aString,
  aTimeout,
  fieldChecker,
  isName,
  isObject,
  mismatch,
  refuse,
  required,
  type Rule,
  rule,
  seal,
} from './fields.js'
import {
  copyDependencies,
  type Dependencies,
  type Injected,
  isKey,
  type Key,
  notAKey,
  someDependencies,
} from './keys.js'
import { describeOperands, type Operands, someOperands } from './operands.js'
import { aCodecOrSchema, type Schema, somePaths } from './schemas.js'
import type { NeedsOf, NoDependencies, Unchecked, Wired } from './wiring.js'

/** Other names for options, written either way round: `{ v: 'verbose' }` or `{ verbose: ['v', 'loud'] }`. */
export type Aliases = Readonly<Record<string, string | readonly string[]>>

/** The descriptor of either kind of runner, or of a command. */
export interface Runner<Needs extends string = string> extends Wired<never, Needs> {
  /** Tells the sorts of descriptor apart. */
  readonly kind: 'runner' | 'commandLineRunner'
  /** Unique in the application. */
  readonly name: string
  /** Its line in `--help`. */
  readonly description: string | undefined
  /** What it receives, by name. */
  readonly deps: Dependencies
  /** Lower first. Unset is last. */
  readonly order: number | undefined
  /** It takes part only if all of these hold. */
  readonly when: readonly Condition[]
  /** Milliseconds for `run`. */
  readonly timeout: number | undefined
  /** @internal */
  readonly options: Decoder<unknown, unknown> | Schema | undefined
  /** @internal */
  readonly descriptions: Readonly<Record<string, string>> | undefined
  /** @internal */
  readonly secrets: readonly string[] | undefined
  /** @internal */
  readonly command:
    { readonly isDefault: boolean; readonly isJob: boolean; readonly only: readonly Key[] | undefined } | undefined
  /** @internal */
  readonly aliases: Aliases | undefined
  /** @internal */
  readonly operands: Operands | undefined
  /** @internal */
  readonly strict: boolean
  /** @internal */
  readonly run: (args: Arguments | readonly string[], deps: object, tools: Tools) => unknown
}

interface RunnerFields<D extends Dependencies, Guards extends string> {
  /** Unique in the application. */
  readonly name: string
  /** A line for `--help`, which it switches on. */
  readonly description?: string
  /** What it receives, by name. */
  readonly deps?: D
  /** Lower first, across both kinds of runner. Unset is last. */
  readonly order?: number
  /** It takes part only if all of these hold. */
  readonly when?: When<Guards>
  /** Milliseconds for `run`. */
  readonly timeout?: number
}

interface OptionFields<Options, Usage extends string = string> {
  /** An io-ts codec or a Standard Schema for an object. Its fields become options, decoded before any bean is built. */
  readonly options?: Decoder<never, Options> | Schema<Options>
  /** Other names for options, such as `{ v: 'verbose' }`. */
  readonly aliases?: Aliases
  /** A line for `--help` by field, or by dotted path. A schema's own descriptions need no repeating. */
  readonly descriptions?: Readonly<Record<string, string>>
  /** The options, as dotted paths, whose values are masked wherever runnerbean prints. */
  readonly secrets?: readonly string[]
  /** The operands that it takes, such as `'<file> [more...]'`, or `''` for none. Another number gives exit code 2. */
  readonly operands?: Usage
  /** Refuses, with exit code 2, an option with no dot that is neither declared nor read as a property. */
  readonly strict?: boolean
}

const commonFields = (): Record<string, Rule> => ({
  name: aName,
  run: required(aFunction),
  description: aString,
  deps: someDependencies,
  order: aNumber,
  when: someConditions,
  timeout: aTimeout,
})

const fieldsWithOptions = (): Record<string, Rule> => ({
  ...commonFields(),
  options: aCodecOrSchema,
  aliases: rule(
    "a record such as { v: 'verbose' }",
    (value) => isObject(value) && Object.values(value).flat().every(isName),
  ),
  descriptions: rule(
    "a record such as { verbose: 'Says more' }",
    (value) => isObject(value) && Object.values(value).every(aString.accepts),
  ),
  secrets: somePaths,
  operands: someOperands,
  strict: aBoolean,
})

const checkCommandLineRunner = fieldChecker('commandLineRunner', commonFields())
const checkRunner = fieldChecker('runner', fieldsWithOptions())
const checkCommand = fieldChecker('command', {
  ...fieldsWithOptions(),
  run: aFunction,
  default: aBoolean,
  only: aListOf('a bean or a token', isKey, notAKey),
})

type AnyFields = RunnerFields<Dependencies, string> & OptionFields<unknown> & { readonly run?: unknown }

function checkOptionsAreThere(call: string, spec: AnyFields): void {
  const field = (['aliases', 'descriptions', 'secrets'] as const).find((name) => spec[name] !== undefined)
  if (field === undefined || spec.options !== undefined) return
  refuse(call, spec.name, `${field} need options. Add an io-ts codec, such as t.partial({ verbose: t.boolean }).`)
}

const describeRunner = (kind: Runner['kind'], spec: AnyFields, command?: Runner['command']): object => ({
  kind,
  name: spec.name,
  description: spec.description,
  deps: copyDependencies(spec.deps),
  order: spec.order,
  when: listConditions(spec.when),
  timeout: spec.timeout,
  options: spec.options,
  aliases: spec.aliases && Object.freeze({ ...spec.aliases }),
  descriptions: spec.descriptions && Object.freeze({ ...spec.descriptions }),
  secrets: spec.secrets && Object.freeze([...spec.secrets]),
  operands: spec.operands === undefined ? undefined : describeOperands(spec.operands),
  strict: spec.strict === true,
  command,
  run: spec.run ?? (() => undefined),
})

/** The fields of `runner`. `Result` is what `run` must return, which in `runnerbean/fp` is a program. */
export type RunnerSpec<
  D extends Dependencies,
  Options,
  Guards extends string,
  Usage extends string,
  Result,
> = RunnerFields<D, Guards> &
  OptionFields<Options, Usage> & {
    /** Its result is ignored. */
    readonly run: (
      args: NoInfer<
        [Options] extends [never]
          ? [Usage] extends [never]
            ? Arguments
            : TypedArguments<NoDependencies>
          : TypedArguments<Options>
      >,
      deps: Injected<NoInfer<D>>,
      tools: Tools,
    ) => Result
  }

/**
 * Describes work to do once the beans have started. A failure skips the later runners and fails the start.
 *
 * @example
 * ```ts
 * import * as t from 'io-ts'
 * import { runner } from 'runnerbean'
 *
 * // Takes --file=orders.csv
 * const load = runner({ name: 'load', options: t.type({ file: t.string }), run: ({ options }) => console.log(options.file) })
 * ```
 */
export function runner<
  D extends Dependencies = NoDependencies,
  Options = never,
  Guards extends string = never,
  Usage extends string = never,
>(spec: RunnerSpec<D, Options, Guards, Usage, unknown>): NoInfer<Runner<NeedsOf<D, Guards>> & Unchecked<D, Guards>> {
  checkRunner(spec)
  checkOptionsAreThere('runner', spec)
  return seal(describeRunner('runner', spec))
}

/** The fields of `command`. `Result` is what `run` must return, which in `runnerbean/fp` is a program. */
export type CommandSpec<
  D extends Dependencies,
  Options,
  Guards extends string,
  Only extends Key,
  Result,
> = RunnerFields<D, Guards> &
  OptionFields<Options> & {
    /** Whether it is picked when the command line names no command. */
    readonly default?: boolean
    /** Its result is ignored. `args.operands` are those after the command's name. */
    readonly run?: (args: TypedArguments<NoInfer<Options>>, deps: Injected<NoInfer<D>>, tools: Tools) => Result
    /** In place of `run`: builds and starts just these beans and what they need, and asks for no other's settings. */
    readonly only?: readonly Only[]
  }

function checkOnly(spec: Pick<AnyFields, 'name' | 'run'> & { readonly only?: readonly Key[] | undefined }): void {
  const { name, run, only } = spec
  if (!('only' in spec)) return
  // A list that failed to import must not start the whole application instead.
  if (only === undefined) refuse('command', name, mismatch('only', 'a list, or left out', undefined))
  if (only.length === 0) refuse('command', name, 'only is empty, so nothing would start. List the beans to start.')
  if (run !== undefined) refuse('command', name, 'only is for a command without run. List what a job needs in deps.')
}

/**
 * Describes a runner that the first operand picks by name, as in `shop migrate --dry-run`. List it under `runners`.
 * With `run` it is a job: only what it and the plain runners need is built, and `main()` closes afterwards. Without
 * `run` it starts the whole application, or the part of it that `only` names.
 *
 * @example
 * ```ts
 * import { type Bean, command } from 'runnerbean'
 * declare const db: Bean<{ migrate(): Promise<void> }>, consumer: Bean
 *
 * const migrate = command({ name: 'migrate', deps: { db }, run: (_args, { db }) => db.migrate() })
 * const worker = command({ name: 'worker', only: [consumer] })
 * const serve = command({ name: 'serve', default: true })
 * ```
 */
export function command<
  D extends Dependencies = NoDependencies,
  Options = NoDependencies,
  Guards extends string = never,
  Only extends Key = never,
>(
  spec: CommandSpec<D, Options, Guards, Only, unknown>,
): NoInfer<
  Runner<NeedsOf<D, Guards> | NeedsOf<{ only: Only }, Guards>> &
    Unchecked<D, Guards> &
    Unchecked<{ only: Only }, Guards>
> {
  checkCommand(spec)
  checkOnly(spec)
  checkOptionsAreThere('command', spec)
  if (/^-|\s/.test(spec.name))
    refuse('command', spec.name, 'the name must be one word that does not start with a dash.')
  // A job whose function failed to import must not start the whole application instead.
  if ('run' in spec && spec.run === undefined)
    refuse('command', spec.name, mismatch('run', 'a function, or left out', undefined))
  const only = spec.only && Object.freeze([...spec.only])
  return seal(describeRunner('runner', spec, { isDefault: spec.default === true, isJob: spec.run !== undefined, only }))
}

/**
 * Describes a runner that receives the raw strings. On a tie in `order` it goes after `runner`. `runner` is the usual
 * one, as it parses them.
 *
 * @example
 * ```ts
 * import { commandLineRunner } from 'runnerbean'
 *
 * const echo = commandLineRunner({ name: 'echo', run: (argv) => console.log(argv.join(' ')) })
 * ```
 */
export function commandLineRunner<D extends Dependencies = NoDependencies, Guards extends string = never>(
  spec: RunnerFields<D, Guards> & {
    /** Its result is ignored. */
    readonly run: (argv: readonly string[], deps: Injected<NoInfer<D>>, tools: Tools) => unknown
  },
): NoInfer<Runner<NeedsOf<D, Guards>> & Unchecked<D, Guards>> {
  checkCommandLineRunner(spec)
  return seal(describeRunner('commandLineRunner', spec))
}
