/** The namesakes of `bean`, `runner`, `command` and `listener`. Each wraps the user's functions, and leaves the rest to them. */
import type { ReaderTaskEither } from 'fp-ts/lib/ReaderTaskEither.js'
import type { TaskEither } from 'fp-ts/lib/TaskEither.js'
import { type Bean, type BeanWiring, bean as plainBean } from '../descriptors/bean.js'
import type { BuildTools, CleanUpTools, Tools } from '../descriptors/contracts/tools.js'
import { type EventType, type Listener, type ListenerSpec, listener as plainListener } from '../descriptors/events.js'
import { isClass, isObject, refuse } from '../descriptors/fields.js'
import type { Dependencies, Injected, Key } from '../descriptors/keys.js'
import {
  type CommandSpec,
  command as plainCommand,
  runner as plainRunner,
  type Runner,
  type RunnerSpec,
} from '../descriptors/runners.js'
import type { MarksFor, NeedsOf, NoDependencies, Unchecked } from '../descriptors/wiring.js'
import { describeNonProgram, outcomeOf, unwrap } from './programs.js'

/** What a hook, `run` or `handle` returns. */
type Program<Deps> = TaskEither<unknown, unknown> | ReaderTaskEither<Deps, unknown, unknown>

/**
 * What a factory must return. Where nothing is asked of the bean, the type does not mention it. The compiler would
 * otherwise take each `TE.left` in the factory for a task of `unknown`, and so the bean too.
 */
type TaskOf<Value> = unknown extends Value ? SomeTaskEither : TaskEither<unknown, Value>

interface SomeTaskEither {
  (): Promise<{ readonly _tag: 'Left' | 'Right' }>
}

/**
 * What a factory makes. The compiler puts off a call such as `flow(…)` until it has typed the hooks beside it. The bean
 * is then `unknown`, as `never` would pass for whatever a dependant wants.
 */
type Made<Factory> = Factory extends (deps: never, tools: never) => TaskEither<unknown, infer A> ? Awaited<A> : unknown

/** The fields of `bean`. The type parameters are those of the plain `BeanSpec`, which explains them. */
interface BeanPrograms<
  Factory,
  Wanted,
  Name extends string,
  D extends Dependencies,
  Provided,
  ProvidedName extends string,
  Guards extends string,
> extends BeanWiring<Name, D, Provided, ProvidedName, Guards> {
  /** Returns a `TaskEither` of the bean, so a `ReaderTaskEither` that reads `deps` is itself a factory. */
  readonly factory: Factory | NoInfer<(deps: Injected<D>, tools: BuildTools) => TaskOf<Provided & Wanted>>
  /** Runs before any dependant sees the bean. If it fails, `destroy` is not called. */
  readonly init?: Hook<Made<Factory> & Wanted, Injected<NoInfer<D>>, BuildTools>
  /** Runs once, before the dependencies are destroyed. Refused on a prototype. */
  readonly destroy?: Hook<Made<Factory> & Wanted, Injected<NoInfer<D>>, CleanUpTools>
  /** Sets something running once all singletons exist. Eager singletons only. */
  readonly start?: Hook<Made<Factory> & Wanted, Injected<NoInfer<D>>, Tools>
  /** Undoes `start`, before any bean is destroyed. Eager singletons only. */
  readonly stop?: Hook<Made<Factory> & Wanted, Injected<NoInfer<D>>, Tools>
}

type Hook<Value, Deps, ItsTools> = (bean: Value, deps: Deps, tools: ItsTools) => Program<Deps>

/**
 * Calls a plain function with `spec`, in which each of `fields` now runs the program that it returns. Whatever is wrong
 * with `spec` is passed on, for that function to refuse.
 */
function describe<Descriptor>(
  call: string,
  plain: (spec: never) => unknown,
  spec: unknown,
  fields: readonly string[],
): Descriptor {
  const describePlain = plain as (spec: unknown) => Descriptor
  if (!isObject(spec)) return describePlain(spec)
  const adapted = { ...spec }
  for (const field of fields) {
    const given = spec[field]
    if (typeof given !== 'function' || isClass(given)) continue
    adapted[field] = async (...args: unknown[]): Promise<unknown> => {
      const program: unknown = given(...args)
      if (typeof program !== 'function') refuse(call, spec.name, notAProgram(call, field, program))
      // A reader gives a task for the deps. A task ignores them, and begins.
      const result = unwrap(await outcomeOf(call, program(args.at(-2)), spec.name))
      return field === 'factory' ? result : undefined
    }
  }
  return describePlain(adapted)
}

const notAProgram = (call: string, field: string, found: unknown): string =>
  `${field} must return a TaskEither${field === 'factory' ? '' : ' or a ReaderTaskEither'}, but returned ` +
  `${describeNonProgram(found)}. Make one with TE.tryCatch, TE.right or TE.fromEither, or import ${call} from 'runnerbean'.`

/**
 * As `bean` of `runnerbean`, but the factory returns a `TaskEither`, and each hook returns one too, or a
 * `ReaderTaskEither` that reads `deps`. A `Left` fails it, and becomes the error's `cause`.
 *
 * @example
 * ```ts
 * import type { TaskEither } from 'fp-ts/lib/TaskEither.js'
 * import { bean } from 'runnerbean/fp'
 * declare const connect: (url: string) => TaskEither<Error, { close: TaskEither<Error, void> }>
 *
 * const store = bean({ name: 'store', factory: () => connect('db://local'), destroy: (store) => store.close })
 * ```
 */
export function bean<
  Factory extends (deps: Injected<D>, tools: BuildTools) => TaskOf<Provided & Wanted>,
  const Name extends string,
  D extends Dependencies = NoDependencies,
  Provided = unknown,
  ProvidedName extends string = never,
  Guards extends string = never,
  Wanted = unknown,
>(
  spec: BeanPrograms<Factory, Wanted, Name, D, Provided, ProvidedName, Guards>,
): NoInfer<
  Bean<
    Made<Factory>,
    Name,
    Name | ProvidedName,
    NeedsOf<D, Guards>,
    { [Field in keyof D]: D[Field]['~value'] },
    MarksFor<D[keyof D]['~requires'], Guards>
  >
> {
  return describe('bean', plainBean, spec, ['factory', 'init', 'start', 'stop', 'destroy'])
}

/**
 * As `runner` of `runnerbean`, but `run` returns a `TaskEither`, or a `ReaderTaskEither` that reads `deps`. A `Left`
 * fails it, and becomes the error's `cause`.
 *
 * @example
 * ```ts
 * import type { TaskEither } from 'fp-ts/lib/TaskEither.js'
 * import * as t from 'io-ts'
 * import { runner } from 'runnerbean/fp'
 * declare const importFile: (path: string) => TaskEither<Error, number>
 *
 * const load = runner({ name: 'load', options: t.type({ file: t.string }), run: ({ options }) => importFile(options.file) })
 * ```
 */
export function runner<
  D extends Dependencies = NoDependencies,
  Options = never,
  Guards extends string = never,
  Usage extends string = never,
>(
  spec: RunnerSpec<D, Options, Guards, Usage, Program<Injected<NoInfer<D>>>>,
): NoInfer<Runner<NeedsOf<D, Guards>> & Unchecked<D, Guards>> {
  return describe('runner', plainRunner, spec, ['run'])
}

/**
 * As `command` of `runnerbean`, but `run` returns a `TaskEither`, or a `ReaderTaskEither` that reads `deps`. A `Left`
 * fails it, and becomes the error's `cause`.
 *
 * @example
 * ```ts
 * import type { TaskEither } from 'fp-ts/lib/TaskEither.js'
 * import { command } from 'runnerbean/fp'
 * declare const removeAll: (names: readonly string[]) => TaskEither<Error, void>
 *
 * const remove = command({ name: 'remove', operands: '<names...>', run: ({ operands }) => removeAll(operands) })
 * ```
 */
export function command<
  D extends Dependencies = NoDependencies,
  Options = NoDependencies,
  Guards extends string = never,
  Only extends Key = never,
>(
  spec: CommandSpec<D, Options, Guards, Only, Program<Injected<NoInfer<D>>>>,
): NoInfer<
  Runner<NeedsOf<D, Guards> | NeedsOf<{ only: Only }, Guards>> &
    Unchecked<D, Guards> &
    Unchecked<{ only: Only }, Guards>
> {
  return describe('command', plainCommand, spec, ['run'])
}

/**
 * As `listener` of `runnerbean`, but `handle` returns a `TaskEither`, or a `ReaderTaskEither` that reads `deps`. A `Left`
 * fails it, as if it had been thrown.
 *
 * @example
 * ```ts
 * import type { TaskEither } from 'fp-ts/lib/TaskEither.js'
 * import { event } from 'runnerbean'
 * import { listener } from 'runnerbean/fp'
 * declare const sendReceipt: (orderId: string) => TaskEither<Error, void>
 *
 * const orderPlaced = event('orderPlaced').of<{ id: string }>()
 * const receipts = listener({ name: 'receipts', on: orderPlaced, handle: (order) => sendReceipt(order.id) })
 * ```
 */
export function listener<
  Payload = never,
  D extends Dependencies = NoDependencies,
  Guards extends string = never,
  Listed extends EventType = never,
>(
  spec: ListenerSpec<Payload, D, Guards, Listed, Program<Injected<NoInfer<D>>>>,
): NoInfer<Listener<NeedsOf<D, Guards>> & Unchecked<D, Guards>> {
  return describe('listener', plainListener, spec, ['handle'])
}
