import { type Context, context, type Span, SpanStatusCode, trace } from '@opentelemetry/api'
import { fieldOf, flushTelemetry, isError, maskOf, messageOf, propertiesBehind } from '../for-add-ons.js'
import { defineModule, type Module, observer, type StepEnd, type StepSequence } from '../index.js'

/** Asked for on each use, so that a provider which is registered or replaced later gets the spans. */
const startSpan = (name: string, attributes: Record<string, string>, parent: Context): Span =>
  trace.getTracer('runnerbean').startSpan(name, { attributes }, parent)

/** Other people's errors may quote a secret, so the span gets a masked copy of the fields that the SDK reads. */
function recordFailure(span: Span, end: StepEnd): void {
  const { error } = end
  const properties = propertiesBehind(end)
  const mask = properties === undefined ? (text: string): string => text : maskOf(properties)
  const message = mask(messageOf(error))
  const code = fieldOf(error, 'code')
  const type = typeof code === 'string' || typeof code === 'number' ? { code } : {}
  span.recordException(
    isError(error) ? { ...type, name: error.name, message, stack: mask(error.stack ?? '') } : message,
  )
  span.setStatus({ code: SpanStatusCode.ERROR, message })
}

function endSpan(span: Span, end: StepEnd): void {
  if (end.error !== undefined) recordFailure(span, end)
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

const spans = observer({
  name: 'runnerbean.otel',
  onStep({ name, module, hook }, sequence) {
    const attributes = { 'runnerbean.name': name, 'runnerbean.module': module, 'runnerbean.hook': hook }
    const span = startSpan(`${hook} ${name}`, attributes, sequence ? parentFor(sequence) : context.active())
    return (end) => endSpan(span, end)
  },
  flush: flushTelemetry,
})

/** Makes each step an OpenTelemetry span, under one span for the start and one for the close. */
export const tracing: Module<never, never> = defineModule({ name: 'runnerbean.otel', observers: [spans] })
