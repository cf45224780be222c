import { Writable } from 'node:stream'
import { trace } from '@opentelemetry/api'
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base'
import * as TE from 'fp-ts/lib/TaskEither.js'
import * as t from 'io-ts'
import pino from 'pino'
import { application, builtins, defineModule, event, secret, settings } from 'runnerbean'
import { listener, runner } from 'runnerbean/fp'
import { tracing } from 'runnerbean/otel'
import winston from 'winston'
import { runNode } from '../support/child.js'
import { tempFolder, tempProject } from '../support/project.js'

const PASSWORD = 'x7Kq"9zW2mR4'

/** Each makes a Left. They are sent to a child process as text, so they use only their argument, globals and `require`. */
const LEFTS = {
  tagged: () => {
    const connect = () => new Error('connection refused', { cause: new Error('no route') })
    return { _tag: 'DbError', table: 'orders', error: connect() }
  },
  withMessage: () => ({ _tag: 'Declined', message: 'The card is void', orderId: 4711 }),
  nested: () => ({
    _tag: 'Outer',
    reason: { _tag: 'Inner', attempts: [{ error: new Error('first try') }, new Map([['b', new Error('second try')]])] },
  }),
  taggedClass: () => Object.assign(new Error(), { _tag: 'Stale', version: 4711, error: new Error('lost update') }),
  decoded: (io) => {
    const order = io.intersection([
      io.type({ items: io.array(io.type({ qty: io.union([io.number, io.null]) })) }),
      io.exact(io.type({ name: io.string, apiToken: io.number })),
    ])
    return order.decode({ items: [{ qty: 1 }, { qty: 'two' }], apiToken: 'tok-123456', other: 'not at fault' }).left
  },
  taggedDecoded: (io) => ({ _tag: 'BadRow', errors: io.type({ a: io.type({ b: io.string }) }).decode({ a: {} }).left }),
  decoderTree: () => {
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    const D = require('io-ts/lib/Decoder')
    const order = D.struct({
      items: D.array(D.struct({ qty: D.union(D.number, D.boolean) })),
      name: D.withMessage(() => 'give a name')(D.string),
      apiToken: D.number,
    })
    return order.decode({ items: Array(12).fill({ qty: 'two' }), apiToken: 'tok-123456' }).left
  },
  likeDecoderTree: () => {
    const left = { _tag: 'Concat', left: { _tag: 'Leaf', error: 'first', row: 4711 }, right: {} }
    return Object.assign(left, { right: left })
  },
  secret: () => ({ _tag: 'Login', tried: 'x7Kq"9zW2mR4', error: new Error('bad password x7Kq"9zW2mR4') }),
  headers: () => {
    const config = { headers: { Authorization: 'Bearer f3a9c1d27', 'X-Api-Key': 'f3a9c1d27', accept: 'text/csv' } }
    const request = { head: 'GET / HTTP/1.1\r\nCookie: id=f3a9c1d27\r\n\r\n', raw: ['Set-Cookie', 'id=f3a9c1d27'] }
    return { _tag: 'Http', config, error: Object.assign(new Error('forbidden'), { config, request }) }
  },
  credentials: () => ({
    _tag: 'Login',
    message: 'The login failed',
    body: { user: 'ann', newPassword: 'f3a9c1d27', client_secret: 'f3a9c1d27', accessToken: 'f3a9c1d27' },
    url: new URL('postgres://ann:f3a9c1d27@db/shop'),
    client: { api_key: 'f3a9c1d27', secretAccessKey: 'f3a9c1d27', privateKey: 'f3a9c1d27', sortKey: 'by-date' },
    error: new Error('GET /orders?api_key=f3a9c1d27&page=2&token=f3a9c1d27 failed'),
    missing: ['password', 'email'],
  }),
  selfPrinting: () => {
    class Refused extends Error {
      #id = 1
      auth = { password: 'f3a9c1d27' };
      [Symbol.for('nodejs.util.inspect.custom')]() {
        return this.#id
      }
    }
    const odd = { [Symbol.for('nodejs.util.inspect.custom')]: () => JSON.parse('{'), toJSON() {} }
    return { _tag: 'Odd', odd, error: new Refused('not today') }
  },
  longText: () => 'word '.repeat(1e6),
  circular: () => {
    const left = { _tag: 'Loop', count: 10n, errors: [] as unknown[], error: new Error('in a loop') }
    left.errors = [left, left]
    left.error.cause = left
    return Object.defineProperty(left, 'trap', { enumerable: true, get: () => JSON.parse('{') })
  },
  huge: () => {
    let tree: object = {}
    for (let depth = 0; depth < 5000; depth++) tree = { left: tree, right: tree }
    const fields = Object.fromEntries(Array.from({ length: 10_000 }, (_, at) => [`field${at}`, at]))
    const rows = Array(1e6).fill({ text: 'word '.repeat(1e5) })
    return { _tag: 'Huge', rows, tree, bytes: new Uint8Array(1e6), ...fields, error: new Error('after the rest') }
  },
}

const STACK = /\bat .*:\d+:\d+/
const EXPECTED: Record<keyof typeof LEFTS, { shows: (string | RegExp)[]; hides?: string[] }> = {
  tagged: { shows: ['DbError', 'orders', 'connection refused', 'no route', /at connect /] },
  withMessage: { shows: ['Declined', 'The card is void', '4711'] },
  nested: { shows: ['Outer', 'Inner', 'first try', 'second try', STACK] },
  taggedClass: { shows: ['Stale', '4711', 'lost update', STACK] },
  decoded: {
    shows: ["items[1].qty must be (number | null), but is 'two'", 'name must be string, but is missing', 'apiToken'],
    hides: ['context', 'tok-123456', 'not at fault'],
  },
  taggedDecoded: { shows: ['BadRow', 'a.b must be string, but is missing'], hides: ['context'] },
  decoderTree: {
    shows: ["items[0].qty must be number, but is 'two'", 'items[11].qty', 'name: give a name', 'apiToken'],
    hides: ['Leaf', 'tok-123456'],
  },
  likeDecoderTree: { shows: ['Concat', '4711', '[circular]'] },
  secret: { shows: ['Login', 'bad password ******'], hides: ['x7Kq', '9zW2'] },
  headers: { shows: ['Http', 'forbidden', 'text/csv'], hides: ['f3a9c1d27'] },
  credentials: {
    shows: ['Login', 'postgres://ann:******@db/shop', 'email', 'by-date', '&page=2&'],
    hides: ['f3a9c1d27'],
  },
  selfPrinting: { shows: ['Odd', 'not today', STACK], hides: ['f3a9c1d27'] },
  longText: { shows: ['word word', 'more characters]'] },
  circular: { shows: ['Loop', '10', 'in a loop', '[circular]', 'cannot be printed', STACK] },
  huge: { shows: ['Huge', 'after the rest', 'more]', STACK] },
}

const db = settings({ name: 'db', prefix: 'db', codec: t.type({ pin: secret }), defaults: { pin: PASSWORD } })
const placed = event('placed').of()

/** runnerbean logs the failure of a background listener. */
async function failInBackground(left: unknown, logger?: unknown, argv: string[] = []) {
  const listeners = [listener({ name: 'audit', on: placed, background: true, handle: () => TE.left(left) })]
  const app = application('shop').use(defineModule({ name: 'shop', beans: [db], listeners }))
  const context = await (logger ? app.logger(logger as never) : app).start({ argv, env: {}, cwd: tempFolder() })
  await context.get(builtins.events).publish(placed)
  await context.close()
}

const builtInLog = (format: string) => async (make) => {
  const write = jest.spyOn(process.stderr, 'write').mockReturnValue(true)
  try {
    await failInBackground(make(t), undefined, [`--logging.format=${format}`])
    return write.mock.calls.join('')
  } finally {
    write.mockRestore()
  }
}

const logOf = (loggerOn: (stream: Writable) => unknown) => async (make) => {
  let text = ''
  await failInBackground(make(t), loggerOn(new Writable({ write: (line, _, done) => done(void (text += line)) })))
  return text
}

const OUTLETS = {
  async 'the failure report'(make) {
    const cwd = tempProject({
      'main.cjs': `const { application, defineModule, secret, settings } = require('runnerbean')
        const { runner } = require('runnerbean/fp')
        const t = require('io-ts')
        const db = settings({ name: 'db', prefix: 'db', codec: t.type({ pin: secret }) })
        const load = runner({ name: 'load', run: () => async () => ({ _tag: 'Left', left: (${make})(t) }) })
        application('shop').use(defineModule({ name: 'shop', beans: [db], runners: [load] })).main()`,
    })
    const { code, stderr } = await runNode(['main.cjs'], { cwd, env: { DB_PIN: PASSWORD } })
    expect(code).toBe(1)
    return stderr
  },
  'the text log': builtInLog('text'),
  'the JSON log': builtInLog('json'),
  pino: logOf((stream) => pino(stream)),
  winston: logOf((stream) => winston.createLogger({ transports: [new winston.transports.Stream({ stream })] })),
  async 'a span'(make) {
    const exporter = new InMemorySpanExporter()
    trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }))
    const runners = [runner({ name: 'load', run: () => TE.left(make(t)) })]
    const app = application('shop').use(tracing, defineModule({ name: 'shop', beans: [db], runners }))
    const started = app.start({ argv: ['--logging.level.root=off'], env: {}, cwd: tempFolder() })
    await expect(started.finally(() => trace.disable())).rejects.toThrow("'load'")
    const { events } = exporter.getFinishedSpans().find(({ name }) => name === 'run load')!
    return Object.values(events[0].attributes!).join('\n')
  },
}

describe.each(Object.entries(OUTLETS))('%s', (_, textOf) => {
  test.each(Object.keys(LEFTS))('shows a Left that is %s', async (kind) => {
    const text = await textOf(LEFTS[kind])
    const { shows, hides = [] } = EXPECTED[kind]
    for (const part of shows) expect(text).toMatch(part)
    for (const part of hides) expect(text).not.toContain(part)
    expect(text.length).toBeLessThan(100_000)
  })
})

test("the message of a start's error has the tag, the fields and the inner message, and the Left is untouched", async () => {
  const left = Object.freeze(LEFTS.headers())
  const runners = [runner({ name: 'load', run: () => TE.left(left) })]
  const error = await application('shop')
    .use(defineModule({ name: 'shop', runners }))
    .start({ argv: ['--logging.level.root=off'] })
    .catch((error) => error)
  expect(error.message).toContain(
    'failed: Http {"config":{"headers":{"Authorization":"******","X-Api-Key":"******","accept":"text/csv"}},"error":"Error: forbidden"}',
  )
  expect(error.cause).toBe(left)
  expect(left.config.headers.Authorization).toBe('Bearer f3a9c1d27')
})

describe("an error in a tagged Left's field", () => {
  const mainWith = (parts: string) => {
    const cwd = tempProject({
      'main.cjs': `const { application, builtins, defineModule } = require('runnerbean')
        const { runner } = require('runnerbean/fp')
        const TE = require('fp-ts/lib/TaskEither')
        application('shop').use(defineModule({ name: 'shop', ${parts} })).main()`,
    })
    return runNode(['main.cjs'], { cwd })
  }
  const failing = (left: string) => `
    failureAnalyzers: [{ name: 'file', analyze: (e) => e.code === 'ENOENT' && { description: 'No input.', exitCode: 66 } }],
    runners: [runner({ name: 'load', run: () => TE.left(${left}) })]`
  const missing = "Object.assign(new Error('gone'), { code: 'ENOENT' })"

  test.each([
    `{ _tag: 'Io', first: new Error('other'), error: ${missing} }`,
    `{ _tag: 'Load', reason: { _tag: 'Io', error: new Error('outer', { cause: ${missing} }) } }`,
  ])('reaches the analyzers in %s', async (left) => {
    expect(await mainWith(failing(left))).toMatchObject({ code: 66, stderr: expect.stringContaining('No input.') })
  })

  test.each([
    "{ _tag: 'Trap', get error() { throw new Error('getter') } }",
    "(function rest() { return { _tag: 'Cons', get tail() { return rest() } } })()",
  ])('is sought in vain in %s, which still fails the job', async (left) => {
    expect(await mainWith(failing(left))).toMatchObject({ code: 1, stderr: expect.stringContaining('shop failed') })
  })

  test('does not lend the process its own exitCode, as it is no cause', async () => {
    const left = "{ _tag: 'Git', error: Object.assign(new Error('git failed'), { exitCode: 128 }) }"
    expect((await mainWith(failing(left))).code).toBe(1)
  })

  test.each([
    ['alone', '', 0],
    ['beside a real error', "other: new Error('disk full')", 1],
  ])('that is an abort, %s', async (_, more, expected) => {
    const { code } = await mainWith(`runners: [runner({
      name: 'wait',
      deps: { shutdown: builtins.shutdown },
      run: (_, { shutdown }, { signal }) => TE.tryCatch(
        () => (setImmediate(shutdown), require('node:timers/promises').setTimeout(60_000, 0, { signal })),
        (error) => ({ _tag: 'Wait', error, ${more} }),
      ),
    })]`)
    expect(code).toBe(expected)
  })
})
