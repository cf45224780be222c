import { type Context, context, type Span, SpanStatusCode, trace } from '@opentelemetry/api'
import { defineModule, type Module, observer, type StepEnd, type StepSequence } from '../index.js'
import { fieldOf, isError, messageOf } from '../problems/text.js'

/** Asked for on each use, so that a provider which is registered or replaced later gets the spans. */
const startSpan = (name: string, attributes: Record<string, string>, parent: Context): Span =>
  trace.getTracer('runnerbean').startSpan(name, { attributes }, parent)

function endSpan(span: Span, { error }: StepEnd): void {
  if (error !== undefined) {
    span.recordException(isError(error) ? error : messageOf(error))
    span.setStatus({ code: SpanStatusCode.ERROR, message: messageOf(error) })
  }
  span.end()
}

/** Keyed by the sequence, as one module may serve several applications at once. */
const parents = new WeakMap<StepSequence, Context>()

/** The context under the span of a start or close, which begins with its first step. */
function parentFor(sequence: StepSequence): Context {
  const known = parents.get(sequence)
  if (known !== undefined) return known
  const { kind, application, ended } = sequence
  const span = startSpan(`${kind} ${application}`, { 'runnerbean.application': application }, context.active())
  void ended.then((end) => endSpan(span, end))
  const parent = trace.setSpan(context.active(), span)
  parents.set(sequence, parent)
  return parent
}

/** The API has no way to flush, but the SDK's provider behind its proxy has. */
function flush(): unknown {
  const call = (target: unknown, method: string): unknown => {
    const found = fieldOf(target, method)
    return typeof found === 'function' ? found.call(target) : undefined
  }
  return call(call(trace.getTracerProvider(), 'getDelegate'), 'forceFlush')
}

const spans = observer({
  name: 'runnerbean.otel',
  onStep({ name, module, hook }, sequence) {
    const attributes = { 'runnerbean.name': name, 'runnerbean.module': module, 'runnerbean.hook': hook }
    const span = startSpan(`${hook} ${name}`, attributes, sequence ? parentFor(sequence) : context.active())
    return (end) => endSpan(span, end)
  },
  flush,
})

/** Makes each step an OpenTelemetry span, under one span for the start and one for the close. */
export const tracing: Module<never, never> = defineModule({ name: 'runnerbean.otel', observers: [spans] })
