import { ApplicationContext } from '../context/context.js'
import { describeBean } from '../descriptors/bean.js'
import type { StandIn } from '../descriptors/contracts/context.js'
import { isKind, isObject, mismatch, refuse, seal } from '../descriptors/fields.js'
import { type Bean, constant, createContext, defineModule, type Outcome } from '../index.js'
import { quote } from '../problems/text.js'

/** A bean that has been built on its own. */
export interface BuiltBean<T> extends AsyncDisposable {
  /** The bean, after its `init` and `start`. */
  readonly instance: T
  /** Runs its `stop`, `destroy` and deferred clean-ups. The last two get this outcome. */
  close(outcome: Outcome): Promise<void>
  /** The same, with the outcome `'completed'`. */
  close(): Promise<void>
}

/** Before TypeScript 5.7, `fake` infers nothing from the fields of an intersection, so `Fakes` merges them. */
type StandIns<Deps> = { [Field in keyof Deps]?: StandIn<Deps[Field]> } & {
  [Field in keyof Deps as undefined extends Deps[Field] ? never : Field]: StandIn<Deps[Field]>
}

/** The `deps` that a bean's factory receives. One that may be `undefined`, as with `optional(key)`, can be left out. */
export type Fakes<Deps> = { [Field in keyof StandIns<Deps>]: StandIns<Deps>[Field] }

/**
 * Runs one bean's factory, `init` and `start` with the given `deps`, whatever its scope and conditions. It rejects as
 * a start does, with a `StartupError` whose `cause` is the hook's error.
 *
 * @example
 * ```ts
 * import { bean, token } from 'runnerbean'
 * import { buildBean } from 'runnerbean/testing'
 * const Rate = token('rate').of<number>()
 * const tax = bean({ name: 'tax', deps: { rate: Rate }, factory: ({ rate }) => (net: number) => net * rate })
 * await using built = await buildBean(tax, { rate: 0.2 })
 * console.log(built.instance(100))
 * ```
 */
export function buildBean<T, Deps>(
  descriptor: Bean<T, string, string, string, Deps>,
  ...deps: NoInfer<object extends Fakes<Deps> ? [deps?: Fakes<Deps>] : [deps: Fakes<Deps>]>
): Promise<BuiltBean<T>>
export async function buildBean(descriptor: Bean, fakes: unknown = {}): Promise<BuiltBean<unknown>> {
  if (!isKind(descriptor, 'bean')) refuse('buildBean', undefined, mismatch('the first argument', 'a bean', descriptor))
  const { name, deps, factory, companions } = descriptor
  if (factory === undefined || companions !== undefined) {
    refuse('buildBean', name, 'it was not made by bean(). Start it with startTest(app, { only: [key] }).')
  }
  if (!isObject(fakes)) return refuse('buildBean', name, mismatch('deps', 'a record of fakes', fakes))
  const standIns = Object.entries(deps).map(([field, { kind }]): [string, Bean] => {
    if (!(field in fakes) && kind !== 'optional') {
      refuse('buildBean', name, `no fake is given for ${quote(field)}. Add one.`)
    }
    return [field, constant({ name: `${name}.${field}`, value: fakes[field] })]
  })
  const fields = {
    ...descriptor,
    deps: Object.fromEntries(standIns),
    scope: 'singleton',
    lazy: false,
    when: [],
  } as const
  const alone = seal<Bean>(describeBean(fields))
  const context = await createContext(defineModule({ name, beans: [...standIns.map(([, fake]) => fake), alone] }))
  // `close` may be passed as a callback, and then gets whatever its caller gives.
  function close(outcome?: unknown): Promise<void> {
    const { singletons } = ApplicationContext.containerOf('buildBean', context)
    if (outcome === 'failed' || outcome === 'aborted') singletons.outcome = outcome
    return context.close()
  }
  return { instance: context.get(alone), close, [Symbol.asyncDispose]: () => close() }
}
