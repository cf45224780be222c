/**
 * OpenTelemetry keeps what an SDK has registered on the global object, so that all copies of its API share it. Reading
 * it there needs no package, and finds nothing in a program that has no SDK.
 */
import { fieldOf } from '../problems/text.js'

interface ContextManager {
  active(): { deleteValue(key: symbol): unknown }
  with<Result>(context: unknown, work: () => Result): Result
}

const registered = (part: 'context' | 'trace' | 'metrics'): unknown =>
  fieldOf(Reflect.get(globalThis, Symbol.for('opentelemetry.js.api.1')), part)

function call(target: unknown, method: string): unknown {
  const found = fieldOf(target, method)
  return typeof found === 'function' ? found.call(target) : undefined
}

/** The logs API keeps a function, which gives the provider to callers of its own major version. */
function loggerProvider(): unknown {
  const providerFor: unknown = Reflect.get(globalThis, Symbol.for('io.opentelemetry.js.api.logs'))
  return typeof providerFor === 'function' ? providerFor(1) : undefined
}

export const isTraced = (): boolean => registered('trace') !== undefined

/** Calls a function with no active span, so that the spans which it makes begin traces of their own. */
export function outsideSpans<Result>(work: () => Result): Result {
  const manager = registered('context') as ContextManager | undefined
  if (manager === undefined) return work()
  return manager.with(manager.active().deleteValue(Symbol.for('OpenTelemetry Context Key SPAN')), work)
}

/** Sends the spans, metrics and log records that the SDK holds. One that fails does not cut the others short. */
export async function flushTelemetry(): Promise<void> {
  const providers = [call(registered('trace'), 'getDelegate'), registered('metrics'), loggerProvider()]
  const results = await Promise.allSettled(providers.map(async (provider) => call(provider, 'forceFlush')))
  const errors = results.flatMap((result) => (result.status === 'rejected' ? result.reason : []))
  if (errors.length > 0) throw errors.length === 1 ? errors[0] : new AggregateError(errors)
}
