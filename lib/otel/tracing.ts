import { type Context, context, type Span, SpanStatusCode, trace } from '@opentelemetry/api'
import {
  ENCLOSE,
  type Enclosing,
  fieldOf,
  flushTelemetry,
  isError,
  maskOf,
  messageOf,
  propertiesBehind,
  traceOf,
} from '../for-add-ons.js'
import { defineModule, type Module, observer, type Step, type StepEnd, type StepSequence } from '../index.js'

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
  const name = isError(error) ? error.name : fieldOf(error, '_tag')
  const stack = mask(traceOf(error, mask).join('\n'))
  span.recordException(
    typeof error === 'object' ? { ...type, ...(typeof name === 'string' && { name }), message, stack } : message,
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

const spanOf = ({ name, module, hook }: Step, parent: Context): Span =>
  startSpan(
    `${hook} ${name}`,
    { 'runnerbean.name': name, 'runnerbean.module': module, 'runnerbean.hook': hook },
    parent,
  )

const spans: Enclosing = {
  name: 'runnerbean.otel',
  onStep(step, sequence) {
    const span = spanOf(step, sequence ? parentFor(sequence) : context.active())
    return (end) => endSpan(span, end)
  },
  // The span is active meanwhile, so that the queries and requests of a scheduled run are its children.
  async [ENCLOSE](step, work) {
    const span = spanOf(step, context.active())
    const end = await context.with(trace.setSpan(context.active(), span), work)
    endSpan(span, end)
    return end
  },
  flush: flushTelemetry,
}

/**
 * Makes each step an OpenTelemetry span, under one span for the start and one for the close. A scheduled run is a span too.
 *
 * @example
 * ```ts
 * import { application } from 'runnerbean'
 * import { tracing } from 'runnerbean/otel'
 *
 * await application('shop').use(tracing).main()
 * ```
 */
export const tracing: Module<never, never> = defineModule({ name: 'runnerbean.otel', observers: [observer(spans)] })
