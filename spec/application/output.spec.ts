import { Writable } from 'node:stream'
import fastify from 'fastify'
import * as t from 'io-ts'
import pino from 'pino'
import * as r from 'runnerbean'
import winston from 'winston'
import { runNode } from '../support/child.js'
import { tempFolder, tempProject } from '../support/project.js'

const appWith = (parts: object) =>
  r
    .application('shop')
    .use(r.defineModule({ name: 'main', ...parts }))
    .defaults({ 'app.main.log-startup-info': false })
const logging = (use: (logger: r.Logger) => unknown) =>
  r.runner({ name: 'job', deps: { logger: r.builtins.logger }, run: async (_, { logger }) => void (await use(logger)) })

/** Starts and closes, and gives what went to standard error. */
async function run(app: r.Application, env = {}, files = {}) {
  const write = jest.spyOn(process.stderr, 'write').mockReturnValue(true)
  const error = await app.start({ env, cwd: tempFolder(files) }).then(
    (context) => context.close(),
    (caught) => caught,
  )
  const stderr = write.mock.calls.map(([text]) => text).join('')
  write.mockRestore()
  return { error, stderr }
}

function recordingPino(options: pino.LoggerOptions = {}) {
  const lines: Record<string, unknown>[] = []
  const logger = pino({ base: {}, timestamp: false, ...options }, { write: (line) => lines.push(JSON.parse(line)) })
  return { lines, logger }
}

describe('.logger(function)', () => {
  const early = r.bean({
    name: 'early',
    deps: { logger: r.builtins.logger },
    factory: ({ logger }) => logger.child({ part: 'vault' }).debug({ tries: 2 }, 'early'),
  })

  it('builds pino from the final environment, once, and passes the earlier lines on', async () => {
    const { lines, logger } = recordingPino()
    const processor = r.environmentProcessor({
      name: 'levels',
      process: ({ sources }) => [r.propertySource('vault', { level: 'debug' }), ...sources],
    })
    let given: unknown
    const job = logging((own) => (given = own.info('late') ?? own))
    const build = jest.fn((environment: r.Environment) => Object.assign(logger, { level: environment.get('level') }))
    const app = appWith({ bootstrap: [early], environmentProcessors: [processor], runners: [job] }).logger(build)
    expect(await run(app)).toEqual({ error: undefined, stderr: '' })
    expect(lines.filter(({ name }) => name !== 'runnerbean')).toEqual([
      { level: 20, part: 'vault', tries: 2, msg: 'early' },
      { level: 30, msg: 'late' },
    ])
    expect([given === logger, build.mock.calls.length]).toEqual([true, 1])
  })

  const broken = r.environmentProcessor({ name: 'broken', process: () => Promise.reject(new Error('no vault')) })
  it.each<[string, object, () => unknown, RegExp]>([
    ['a processor fails', { environmentProcessors: [broken] }, () => pino(), /no vault/],
    ['it throws', {}, () => pino({ level: 'loud' }), /The factory of 'logger' .* failed: .*loud/],
    ['it returns nothing', {}, () => undefined, /\.logger\(\) returned undefined\. Return a logger/],
    ['it is async', {}, async () => pino(), /\.logger\(\) returned a promise\. Return a logger/],
  ])('leaves the earlier lines to the built-in logger if %s', async (_, parts, build, message) => {
    const app = appWith({ bootstrap: [early], ...parts }).logger(build as () => r.Logger)
    const { error, stderr } = await run(app, { LOGGING_LEVEL_SHOP: 'debug' })
    expect(error.message).toMatch(message)
    expect(stderr).toMatch(/DEBUG.* shop: early part="vault" tries=2\n/)
  })
})

describe("the built-in logger's children", () => {
  it("keep a request's headers out of Fastify's lines", async () => {
    const job = logging(async (logger) => {
      const server = fastify({ loggerInstance: logger as never }).get('/', async () => 'ok')
      const address = await server.listen({ host: '127.0.0.1', port: 0 })
      await (await fetch(address, { headers: { authorization: 'made-up' } })).text()
      await server.close()
    })
    const { error, stderr } = await run(appWith({ runners: [job] }))
    expect(error).toBeUndefined()
    expect(stderr).toMatch(/incoming request .*"url":"\/"/)
    expect(stderr).not.toContain('made-up')
  })

  it('take the options that pino takes', async () => {
    const use = (logger) => {
      const options = { level: 'debug', msgPrefix: 'db: ', serializers: { n: (n) => n * 2 } }
      const child = logger.child({}, options).child({}, { redact: { paths: ['users[*].pin'], censor: '******' } })
      child.trace('hidden')
      child.debug({ n: 2, users: [{ id: 1, pin: 2 }] }, 'found')
    }
    const { lines, logger } = recordingPino()
    use(logger)
    const { stderr } = await run(appWith({ runners: [logging(use)] }), { LOGGING_FORMAT: 'json' })
    expect(JSON.parse(stderr)).toMatchObject({ ...lines[0], level: 'debug' })
    expect(lines).toHaveLength(1)
  })
})

describe('the errors that an error holds', () => {
  const member = new Error('refused', { cause: new Error('no route') })
  const err = new TypeError('fetch failed', { cause: new AggregateError([member, new Error('reset')], 'all failed') })
  Object.assign(member, { attempts: [{ first: err }] })
  const job = logging((logger) => logger.error({ err }, 'not sent'))

  it('reach winston, even if they form a loop', async () => {
    const lines = []
    const stream = new Writable({ write: (chunk, _, done) => done(void lines.push(JSON.parse(chunk))) })
    const logger = winston.createLogger({ transports: [new winston.transports.Stream({ stream })] })
    await run(appWith({ runners: [job] }).logger(logger as never))
    expect(lines[0].err.cause.errors).toMatchObject([
      { message: 'refused', stack: member.stack, cause: { message: 'no route' }, attempts: [{ first: '[circular]' }] },
      { message: 'reset' },
    ])
  })

  it('are each in a line of text if only their causes differ, and are counted if they are too many', async () => {
    const members = Array.from({ length: 150 }, (_, at) => new Error('fetch failed', { cause: `host ${at}` }))
    const { stderr } = await run(appWith({ runners: [logging((logger) => logger.error(new AggregateError(members)))] }))
    expect(stderr).toMatch(/Caused by: host 0\n[^]*Caused by: host 49\n +Includes: \[100 more\]\n/)
  })

  it('are in a line of text', async () => {
    const { stderr } = await run(appWith({ runners: [job] }))
    expect(stderr.split('\n').filter((line) => /^ +[A-Z]/.test(line))).toEqual([
      '    TypeError: fetch failed',
      '    Caused by: AggregateError: all failed',
      '      Includes: Error: refused',
      '      Caused by: Error: no route',
      '      Includes: Error: reset',
    ])
  })
})

it("winston gets the message and the error of a call in pino's order, and its own calls still work", async () => {
  const lines: unknown[] = []
  const stream = new Writable({ write: (chunk, _, done) => done(void lines.push(JSON.parse(chunk))) })
  const logger = winston.createLogger({ transports: [new winston.transports.Stream({ stream })] })
  const job = logging((own) => {
    own.child({ id: 7 }).error({ err: new Error('disk is full') }, 'not saved')
    ;(own as unknown as winston.Logger).info('saved', { rows: 3 })
  })
  await run(appWith({ runners: [job] }).logger(logger as never))
  expect(lines).toMatchObject([
    { level: 'error', id: 7, message: 'not saved', err: { message: 'disk is full' } },
    { level: 'info', message: 'saved', rows: 3 },
  ])
})

it('winston gets the error of a call that has no message', async () => {
  const lines: unknown[] = []
  const stream = new Writable({ write: (chunk, _, done) => done(void lines.push(JSON.parse(chunk))) })
  const logger = winston.createLogger({ transports: [new winston.transports.Stream({ stream })] })
  const err = new Error('disk is full')
  const job = logging((own) => {
    own.error({ err, id: 7 })
    own.child({ id: 7 }).warn(err)
    own.fatal({ cause: err, msg: 'not saved' })
    own.error({ err: { _tag: 'Full', error: err } })
  })
  await run(appWith({ runners: [job] }).logger(logger as never))
  const spelledOut = { message: 'disk is full', stack: err.stack }
  expect(lines).toMatchObject([
    { level: 'error', id: 7, message: 'disk is full', err: spelledOut },
    { level: 'warn', id: 7, ...spelledOut },
    { level: 'error', message: 'not saved', cause: spelledOut },
    { message: 'Full {"error":"Error: disk is full"}', err: { error: spelledOut } },
  ])
})

describe("a secret inside somebody else's error", () => {
  const db = r.settings({ name: 'db', prefix: 'db', codec: t.partial({ a: r.secret, url: t.string }) })
  const PEM = '-----BEGIN PRIVATE KEY-----\nMIIEvQIBADANBgkq\nhkiG9w0BAQEFAASC\n-----END PRIVATE KEY-----\n'

  it.each([
    ['as it is', { DB_A: 'x7Kq' }, 'pin x7Kq', /x7Kq/],
    ['encoded in a URL', { DB_A: 'x7/K q@9' }, `pg://ann:${encodeURIComponent('x7/K q@9')}@db`, /x7/],
    ['escaped as JSON', { DB_A: 'x7"Kq\\9z' }, JSON.stringify('x7"Kq\\9z'), /x7|Kq/],
    ['as the password of its URL', { DB_A: 'pg://ann:x7%2FKq9@db/shop' }, 'bad password x7/Kq9', /x7/],
    ['cut short', { DB_A: 'x7Kq9zW2mR4tY6uI8o' }, 'Unexpected token, "x7Kq9zW2mR"...', /x7/],
    ['one line of several', { DB_A: PEM }, 'bad line hkiG9w0BAQEFAASC', /hkiG/],
    ['in a URL that is bound as plain text', { DB_URL: 'pg://ann:x7Kq9z@db' }, 'pg://ann:x7Kq9z@db', /x7/],
  ])('is masked in the log %s', async (_, env, message, leak) => {
    const job = logging((logger) =>
      logger.error(Object.assign(new Error('outer', { cause: new Error(message) }), { message })),
    )
    for (const LOGGING_FORMAT of ['text', 'json']) {
      const { stderr } = await run(appWith({ beans: [db], runners: [job] }), { ...env, LOGGING_FORMAT })
      expect(stderr).toContain('******')
      expect(stderr).not.toMatch(leak)
    }
  })

  it('leaves alone a longer word, and a development password that is not in force', async () => {
    const job = logging((logger) => logger.info('postgres is testing'))
    const files = { 'application.yml': 'db.a: postgres' }
    const { stderr } = await run(appWith({ beans: [db], runners: [job] }), { DB_A: 'test' }, files)
    expect(stderr).toContain('postgres is testing')
  })

  it('is masked in what runnerbean writes to pino, and the error is not changed', async () => {
    const { lines, logger } = recordingPino()
    const error = new TypeError('denied for x7Kq9z')
    const on = r.lifecycle.started
    const listeners = [r.listener({ name: 'audit', on, background: true, handle: () => Promise.reject(error) })]
    await run(appWith({ beans: [db], listeners }).logger(logger), { DB_A: 'x7Kq9z' })
    expect(lines).toMatchObject([{ err: { type: 'TypeError', message: 'denied for ******' } }])
    expect(JSON.stringify(lines)).not.toContain('x7Kq9z')
    expect(error.message).toBe('denied for x7Kq9z')
  })

  it("is masked in the message of start()'s error, whose cause is untouched", async () => {
    const pool = r.bean({ name: 'pool', deps: { db }, factory: ({ db }) => Promise.reject(new Error(db.a!.reveal())) })
    const { error } = await run(appWith({ beans: [db, pool] }), { DB_A: 'x7Kq9z' })
    expect(error.message + error.stack).not.toContain('x7Kq9z')
    expect(error.cause.message).toBe('x7Kq9z')
  })
})

describe('under main()', () => {
  const cwd = tempProject({
    'shop.mjs': `
      import * as t from 'io-ts'
      import * as r from 'runnerbean'
      const db = r.settings({ name: 'db', prefix: 'db', codec: t.type({ url: r.secret }) })
      const fail = ({ db }) => new URL(db.url.reveal())
      const hooks = {
        start: { factory: fail },
        close: { factory: (deps) => deps, destroy: fail },
        crash: { factory: (deps) => setTimeout(fail, 1, deps), start() {} },
      }
      const { WHEN, CODE } = process.env
      const advice = { description: 'The URL is bad.', action: 'Mend it.', exitCode: Number(CODE) }
      const analyzer = r.failureAnalyzer({ name: 'url', analyze: (error) => (CODE && error.code === 'ERR_INVALID_URL' ? advice : undefined) })
      const pool = r.bean({ name: 'pool', deps: { db }, ...hooks[WHEN] })
      void r.application('shop').use(r.defineModule({ name: 'main', beans: [db, pool], failureAnalyzers: [analyzer] })).main()`,
  })
  const ending = (env: object) => runNode(['shop.mjs'], { cwd, env: { DB_URL: "pg://ann:x7Kq#9'z@db/shop", ...env } })

  it.each(['start', 'close', 'crash'])('the report of a failed %s masks a secret', async (WHEN) => {
    const { stderr } = await ending({ WHEN })
    expect(stderr).toMatch(/input: ["']\*{6}["']/)
    expect(stderr).not.toContain('x7Kq')
  })

  it.each([
    ['start', '78', 78],
    ['close', '78', 78],
    ['crash', '78', 78],
    ['start', '0', 1],
    ['start', '256', 1],
    ['start', '1.5', 1],
  ])('a failed %s whose analysis has the code %s exits with %i', async (WHEN, CODE, code) => {
    expect((await ending({ WHEN, CODE })).code).toBe(code)
  })
})

it('the config view gives a secret file as the origin of its key', async () => {
  const cwd = tempProject({
    'application.yml': 'db.password: dev',
    pin: 'x7Kq9z\n',
    'shop.mjs': `
      import * as t from 'io-ts'
      import * as r from 'runnerbean'
      const db = r.settings({ name: 'db', prefix: 'db', codec: t.type({ password: r.secret }) })
      void r.application('shop').use(r.defineModule({ name: 'main', beans: [db] })).main()`,
  })
  const { stdout } = await runNode(['shop.mjs', '--app.inspect=config'], { cwd, env: { DB_PASSWORD_FILE: 'pin' } })
  expect(stdout).toMatch(
    /^db.password +\*{6} +the file in variable DB_PASSWORD_FILE\n +shadows +\*{6} +application.yml:1$/m,
  )
})
