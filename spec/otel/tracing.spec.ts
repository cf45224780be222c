import { context as active, SpanStatusCode, trace } from '@opentelemetry/api'
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks'
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base'
import * as t from 'io-ts'
import { application, createContext, defineModule, lifecycle, listener, runner, secret, settings } from 'runnerbean'
import { tracing } from 'runnerbean/otel'
import { startTest } from 'runnerbean/testing'
import { runNow, scheduled, worker } from 'runnerbean/workers'
import { program } from '../process/programs.js'
import { sleep } from '../support/clock.js'
import { gate, named, rejection, thrower } from '../support/wiring.js'

let exporter: InMemorySpanExporter

beforeEach(() => {
  exporter = new InMemorySpanExporter()
  trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }))
  active.setGlobalContextManager(new AsyncLocalStorageContextManager().enable())
})
afterEach(() => [trace, active].forEach((api) => api.disable()))

const spanNamed = (name) => exporter.getFinishedSpans().find((span) => span.name === name)

/** Each finished span as `parent > name`, with `!` if it failed. */
function tree() {
  const spans = exporter.getFinishedSpans()
  return spans.map(({ name, parentSpanContext, status }) => {
    const parent = spans.find((span) => span.spanContext().spanId === parentSpanContext?.spanId)
    return `${parent ? `${parent.name} > ` : ''}${name}${status.code === SpanStatusCode.ERROR ? ' !' : ''}`
  })
}

const moduleOf = (name, ...beans) => defineModule({ name, imports: [tracing], beans })
const pool = named('pool', { start: () => sleep(5), stop() {}, destroy: () => sleep(5) })

test('a start and a close each have one span, with a span for each step', async () => {
  const runners = [runner({ name: 'seed', run() {} })]
  const listeners = [listener({ name: 'hello', on: [lifecycle.starting, lifecycle.closing], handle() {} })]
  const app = application('shop').use(tracing, defineModule({ name: 'db', beans: [pool], runners, listeners }))
  const context = await startTest(app, { runners: true })
  const start = ['handle hello', 'factory pool', 'start pool', 'run seed'].map((name) => `start shop > ${name}`)
  expect(tree()).toEqual([...start, 'start shop'])
  expect(spanNamed('start pool').attributes).toEqual({
    'runnerbean.name': 'pool',
    'runnerbean.module': 'db',
    'runnerbean.hook': 'start',
  })
  exporter.reset()
  await context.close()
  const close = ['handle hello', 'stop pool', 'destroy pool'].map((name) => `close shop > ${name}`)
  expect(tree()).toEqual([...close, 'close shop'])
})

test('a failed start holds its rollback, and both it and the step hold the error', async () => {
  await rejection(createContext(moduleOf('shop', pool, named('mail', { factory: thrower(new RangeError('no')) }))))
  expect(tree()).toEqual([
    'start shop > factory pool',
    'start shop > factory mail !',
    'start shop > destroy pool',
    'start shop !',
  ])
  expect(spanNamed('factory mail').events).toMatchObject([
    { name: 'exception', attributes: { 'exception.type': 'RangeError', 'exception.message': 'no' } },
  ])
  expect(spanNamed('start shop').status.message).toMatch(/^shop failed to start/)
})

test('a close that fails says so, whatever was thrown', async () => {
  const context = await createContext(moduleOf('shop', named('pool', { destroy: thrower(7) })))
  await rejection(context.close())
  expect(tree().slice(2)).toEqual(['close shop > destroy pool !', 'close shop !'])
})

test.each(['factory', 'destroy'])('no span holds a secret that a failed %s quotes', async (hook) => {
  const db = settings({ name: 'db', prefix: 'db', codec: t.type({ pin: secret }) })
  const error = Object.assign(new Error('Zq81xwPk was refused'), { code: 'EAUTH' })
  const module = moduleOf('shop', db, named('pool', { deps: { db }, [hook]: thrower(error) }))
  await rejection(createContext(module, { properties: { 'db.pin': 'Zq81xwPk' } }).then((context) => context.close()))
  expect(tree().filter((line) => line.endsWith('!'))).toHaveLength(2)
  expect(JSON.stringify(exporter.getFinishedSpans().map(({ status, events }) => [status, events]))).not.toContain(
    'Zq81',
  )
  expect(spanNamed(`${hook} pool`).events).toMatchObject([
    { attributes: { 'exception.type': 'EAUTH', 'exception.message': '****** was refused' } },
  ])
})

test('workers and scheduled runs are outside the span of the start, even without the module', async () => {
  const [spans, done] = [[], gate()]
  const run = () => spans.push(trace.getActiveSpan()) === 4 && done.open()
  const beans = [worker({ name: 'a', run }), scheduled({ name: 'b', every: 1, run })]
  const start = (span) => createContext(defineModule({ name: 'shop', beans })).finally(() => span.end())
  const context = await trace.getTracer('test').startActiveSpan('deploy', start)
  await done.promise
  await context.close()
  expect(new Set(spans)).toEqual(new Set([undefined]))
})

test('each scheduled run is a span that begins a trace, and holds the spans of its work', async () => {
  const tracer = trace.getTracer('test')
  const query = () => sleep(1).then(() => tracer.startSpan('query').end())
  const run = jest.fn(query).mockImplementationOnce(() => Promise.reject(new Error('disk full')))
  const prune = scheduled({ name: 'prune', cron: '@yearly', run })
  await using context = await createContext(moduleOf('shop', prune))
  await sleep(1)
  exporter.reset()
  await rejection(runNow(context.get(prune)))
  await tracer.startActiveSpan('request', (span) => runNow(context.get(prune)).finally(() => span.end()))
  expect(tree()).toEqual(['run prune !', 'run prune > query', 'run prune', 'request'])
})

test('two applications at once keep their own traces', async () => {
  const slow = (name) => named(name, { factory: () => sleep(5), destroy: () => sleep(5) })
  const both = await Promise.all(
    ['a', 'b'].map((name) => createContext(moduleOf(name, slow(`${name}1`), slow(`${name}2`)))),
  )
  await Promise.all(both.map((context) => context.close()))
  const steps = tree().filter((line) => line.includes('>'))
  expect(steps).toHaveLength(8)
  for (const step of steps) expect(step).toMatch(/^(?:start|close) (\w) > \w+ \1\d$/)
  expect(new Set(exporter.getFinishedSpans().map((span) => span.spanContext().traceId)).size).toBe(4)
})

test('a start lies under the span that is active, and a later lazy bean is no part of it', async () => {
  const lazy = named('lazy', { lazy: true })
  await using context = await trace
    .getTracer('test')
    .startActiveSpan('deploy', (span) => createContext(moduleOf('shop', pool, lazy)).finally(() => span.end()))
  context.get(lazy)
  expect(tree()).toContain('deploy > start shop')
  expect(tree().at(-1)).not.toContain('start shop')
  expect(tree().at(-1)).toContain('factory lazy')
})

test('with no SDK it does nothing', async () => {
  trace.disable()
  const logger = { ...console, fatal: console.error, warn: jest.fn(), child: () => logger }
  await (await createContext(moduleOf('shop', pool), { logger })).close()
  expect([tree(), logger.warn.mock.calls]).toEqual([[], []])
})

describe('under main(), a batching exporter gets every span before the exit', () => {
  const spansOf = async (run, send = "console.log(spans.map(({ name }) => name).join(', ')), done({ code: 0 })") => {
    const { code, stdout } = await program(`
      import { trace } from '@opentelemetry/api'
      import { BasicTracerProvider, BatchSpanProcessor } from '@opentelemetry/sdk-trace-base'
      import { tracing } from 'runnerbean/otel'
      const exporter = { export: (spans, done) => setTimeout(() => (${send}), 50) }
      trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new BatchSpanProcessor(exporter)] }))
      const pool = bean({ name: 'pool', factory() {}, destroy() {} })
      await appOf({ imports: [tracing], beans: [pool], runners: [runner({ name: 'job', run: ${run} })] }).main()`).ended
    return [code, stdout]
  }

  test('of a job', async () =>
    expect(await spansOf('() => {}')).toEqual([0, 'factory pool, run job, start shop, destroy pool, close shop\n']))

  test('of a failed start', async () =>
    expect(await spansOf('() => null.x')).toEqual([1, 'factory pool, run job, destroy pool, start shop\n']))

  test('and one that never answers does not keep the process', async () =>
    expect(await spansOf('() => {}', 'undefined')).toEqual([0, '']))
})
