import { runNode } from '../support/child.js'
import { repository } from '../support/project.js'

/** Runs a program under the real SDK, whose exporters all keep to memory. It prints what they hold as it exits. */
async function exported(source: string) {
  const program = `
    const { context, metrics, trace } = require('@opentelemetry/api')
    const { logs } = require('@opentelemetry/api-logs')
    const { HttpInstrumentation } = require('@opentelemetry/instrumentation-http')
    const { BatchLogRecordProcessor, InMemoryLogRecordExporter } = require('@opentelemetry/sdk-logs')
    const { InMemoryMetricExporter, PeriodicExportingMetricReader } = require('@opentelemetry/sdk-metrics')
    const { NodeSDK } = require('@opentelemetry/sdk-node')
    const { BatchSpanProcessor, InMemorySpanExporter } = require('@opentelemetry/sdk-trace-base')
    const [spans, measures, records] = [new InMemorySpanExporter(), new InMemoryMetricExporter(1), new InMemoryLogRecordExporter()]
    const HOUR = 3_600_000
    new NodeSDK({
      autoDetectResources: false,
      spanProcessors: [new BatchSpanProcessor(spans, { scheduledDelayMillis: HOUR })],
      metricReaders: [new PeriodicExportingMetricReader({ exporter: measures, exportIntervalMillis: HOUR })],
      logRecordProcessors: [new BatchLogRecordProcessor({ exporter: records, scheduledDelayMillis: HOUR })],
      instrumentations: [
        new HttpInstrumentation({
          ignoreIncomingRequestHook: ({ url }) => url === '/readyz',
          ignoreOutgoingRequestHook: () => true,
        }),
      ],
    }).start()
    process.on('exit', () => {
      const finished = spans.getFinishedSpans()
      const nameOf = (id) => finished.find((span) => span.spanContext().spanId === id)?.name
      console.log(JSON.stringify({
        spans: finished.map(({ name, parentSpanContext: parent }) => (parent ? nameOf(parent.spanId) + ' > ' : '') + name),
        metrics: measures.getMetrics().flatMap((all) => all.scopeMetrics.flatMap((own) => own.metrics)).map((it) => it.descriptor.name),
        logs: records.getFinishedLogRecords().map(({ body }) => body),
      }))
    })
    const http = require('node:http')
    const { application, bean, builtins, defineModule, runner } = require('runnerbean')
    const { healthCheck, httpServer } = require('runnerbean/http')
    const { tracing } = require('runnerbean/otel')
    const main = (fields) =>
      application('shop')
        .use(tracing, defineModule({ name: 'shop', ...fields }))
        .properties({ server: { host: '127.0.0.1', port: 0 } })
        .main({ argv: [] })
    ${source}`
  const env = { OTEL_TRACES_EXPORTER: 'none', OTEL_METRICS_EXPORTER: 'none', OTEL_LOGS_EXPORTER: 'none' }
  const { code, stdout, stderr } = await runNode(['--eval', program], { cwd: repository, env })
  return { code, stderr, ...JSON.parse(stdout) }
}

const job = (rest = '') => `
  function run() {
    metrics.getMeter('job').createCounter('rows').add(5)
    logs.getLogger('job').emit({ body: 'loaded' })
    ${rest}
  }
  main({ runners: [runner({ name: 'load', run })] })`

test.each([
  ['ends well', '', 0],
  ['fails', "throw new Error('boom')", 1],
])('the exit of a job that %s flushes spans, metrics and log records', async (_, rest, code) => {
  expect(await exported(job(rest))).toMatchObject({
    code,
    spans: ['start shop > run load', 'start shop'],
    metrics: ['rows'],
    logs: ['loaded'],
  })
})

test.each([
  ['fails', "Promise.reject(new Error('collector is down'))", /WARN .*'runnerbean.otel' failed.*collector is down/s],
  ['hangs', 'new Promise(() => {})', /WARN .*'runnerbean.otel' has not flushed in 2000 ms/],
])('a flush that %s is warned of, and the others go on', async (_, result, warning) => {
  const ended = await exported(job(`trace.getTracerProvider().getDelegate().forceFlush = () => ${result}`))
  expect(ended).toMatchObject({ code: 0, metrics: ['rows'], logs: ['loaded'], stderr: expect.stringMatching(warning) })
})

test("a probe that the instrumentation ignores leaves no span, and another's checks lie under its own", async () => {
  const { code, spans } = await exported(`
    const checkOf = (probe) =>
      healthCheck({ name: probe, probe, check: async () => (await null, trace.getTracer('db').startSpan('select ' + probe).end()) })
    const web = httpServer({ name: 'web', handler: () => () => process.exit(9) })
    const get = (port, path) =>
      new Promise((resolve) => http.get({ host: '127.0.0.1', port, path, agent: false }, (it) => it.resume().on('end', () => resolve(it.statusCode))))
    const ask = async ({ web, availability, shutdown }) => {
      await availability.accepted
      const statuses = [await get(web.port, '/readyz'), await get(web.port, '/livez')]
      shutdown(statuses.join() === '200,200' ? 0 : 8)
    }
    const client = bean({ name: 'client', deps: { web, ...builtins }, factory: (deps) => void ask(deps) })
    main({ beans: [web, client, checkOf('readiness'), checkOf('liveness')] })`)
  expect([code, spans.filter((name) => !/^(start|close) shop/.test(name))]).toEqual([
    0,
    ['GET > select liveness', 'GET'],
  ])
})
