import * as t from 'io-ts'
import pino from 'pino'
import {
  application,
  bean,
  builtins,
  createContext,
  defineModule,
  environmentProcessor,
  type Logger,
  runner,
  type Secret,
  secret,
  settings,
} from 'runnerbean'
import { httpServer } from 'runnerbean/http'
import { launch, runNode } from '../support/child.js'
import { tempFolder, tempProject } from '../support/project.js'

type Use = (logger: Logger, pin: Secret) => void

const db = settings({ name: 'db', prefix: 'db', codec: t.type({ pin: secret }), defaults: { pin: 'hunter2' } })
const appThat = (use: Use) => {
  const job = runner({
    name: 'job',
    deps: { logger: builtins.logger, db },
    run: (_, { logger, db }) => use(logger, db.pin),
  })
  return application('shop').use(defineModule({ name: 'main', beans: [db], runners: [job] }))
}

/** What a start writes to standard error, as lines. */
async function written(app: ReturnType<typeof appThat>, argv: string[] = [], env = {}) {
  const write = jest.spyOn(process.stderr, 'write').mockReturnValue(true)
  try {
    await (await app.start({ argv, env, cwd: tempFolder() })).close()
    return write.mock.calls
      .map(([text]) => text)
      .join('')
      .split('\n')
      .slice(0, -1)
  } finally {
    write.mockRestore()
  }
}

const QUIET = '--app.main.log-startup-info=false'
// eslint-disable-next-line no-control-regex
const bare = (line: string) => line.replace(/^\d{4}-\d\d-\d\dT[\d:.]+Z /, '').replace(/\x1b\[\d+m/g, '')
const logged = async (use: Use, argv: string[] = [], env = {}) =>
  (await written(appThat(use), [QUIET, ...argv], env)).map(bare)
const loggedJson = async (use: Use) => (await logged(use, ['--logging.format=json'])).map((line) => JSON.parse(line))

describe('the start-up lines', () => {
  it('give the name, the profiles and the time', async () => {
    const lines = await written(
      appThat(() => undefined),
      ['--app.profiles.active=prod,eu', '--app.application.name=till'],
    )
    expect(lines.map(bare)).toEqual([
      'INFO  runnerbean: Starting till with profiles: prod, eu',
      expect.stringMatching(/^INFO {2}runnerbean: Started till in [\d.]+ m?s$/),
    ])
  })

  it('say when no profile is active', async () => {
    const [first] = await written(appThat(() => undefined))
    expect(first).toContain('Starting shop with no active profile, falling back to: default')
  })
})

describe('levels', () => {
  const everywhere: Use = (logger) => {
    for (const name of [undefined, 'db', 'db.slowQueries', 'dbx']) {
      for (const level of ['debug', 'info', 'error'] as const) (name ? logger.child({ name }) : logger)[level]('x')
    }
  }
  const lowest = (lines: string[]) =>
    Object.fromEntries(lines.toReversed().map((line) => line.split(/:? +/, 2).reverse()))

  it.each([
    [[], {}, { shop: 'INFO', db: 'INFO', 'db.slowQueries': 'INFO', dbx: 'INFO' }],
    [['--logging.level.db=DEBUG'], {}, { shop: 'INFO', db: 'DEBUG', 'db.slowQueries': 'DEBUG', dbx: 'INFO' }],
    [['--logging.level.root=off', '--logging.level.shop=warn'], {}, { shop: 'ERROR' }],
    [
      ['--logging.level.root=silent', '--logging.level.db=debug', '--logging.level.db.slow-queries=error'],
      {},
      { db: 'DEBUG', 'db.slowQueries': 'ERROR' },
    ],
    [[], { LOGGING_LEVEL_ROOT: 'off', LOGGING_LEVEL_DB_SLOWQUERIES: 'debug' }, { 'db.slowQueries': 'DEBUG' }],
  ])('follow the longest prefix of the name under %j %j', async (argv, env, expected) => {
    expect(lowest(await logged(everywhere, argv, env))).toEqual(expected)
  })

  it('are checked like any setting', async () => {
    await expect(logged(everywhere, ['--logging.level.db=loud'])).rejects.toThrow(
      /logging\.level\.db must be one of trace/,
    )
  })
})

describe('text lines', () => {
  it("take the forms of pino's calls", async () => {
    const lines = await logged((logger) => {
      const info = logger.info as (...args: unknown[]) => void
      logger.child({ request: 7 }).warn({ user: 'ada', tags: new Set(['a']) }, 'slow')
      info('%s has %d items, 5%% off: %j', 'cart', 2, { a: 1n })
      info('100%% sure of %s')
      info({ msg: 'from a field' })
      info(undefined, 'no fields')
    })
    expect(lines).toEqual([
      'WARN  shop: slow request=7 user="ada" tags=["a"]',
      'INFO  shop: cart has 2 items, 5% off: {"a":"1"}',
      'INFO  shop: 100%% sure of %s',
      'INFO  shop: from a field',
      'INFO  shop: no fields',
    ])
  })

  it("keep users' text from forging a line or steering a terminal", async () => {
    const evil = 'a\nINFO fake\r\x1b[2J\x9b\u2028\u202e'
    const lines = await logged((logger) =>
      logger.child({ name: evil }).info({ [evil]: evil, err: new Error(evil) }, evil),
    )
    expect(lines[0]).toContain('a\\nINFO fake\\r\\u001b[2J\\u009b\\u2028\\u202e')
    expect(lines.slice(1).filter((line) => !line.startsWith('    '))).toEqual([])
    expect(lines.join('')).not.toMatch(/[\p{Cc}\u2028\u202e]/u)
  })

  it("give an error's stack and causes", async () => {
    const lines = await logged((logger) => logger.error(new Error('outer', { cause: new Error('inner') })))
    expect(lines.join('\n')).toMatch(
      /^ERROR shop: outer\n +Error: outer\n +at .*logging\.spec.*Caused by: Error: inner\n +at /s,
    )
  })
})

describe('JSON lines', () => {
  it('hold the time, level, name, message and fields, and rename a field that clashes', async () => {
    expect(await loggedJson((logger) => logger.warn({ id: 7, name: 'Ada', level: 'gold' }, 'joined'))).toEqual([
      {
        time: expect.stringMatching(/^\d{4}-.*Z$/),
        level: 'warn',
        name: 'shop',
        msg: 'joined',
        id: 7,
        _name: 'Ada',
        _level: 'gold',
      },
    ])
  })

  it('give a form to errors, loops and what cannot be printed', async () => {
    const loop: Record<string, unknown> = {}
    loop.self = loop
    const err = new AggregateError([new Error('one')], 'many', { cause: new TypeError('why') })
    const odd = { toJSON: () => JSON.parse('{') }
    expect(await loggedJson((logger) => logger.error({ err, loop, odd }))).toMatchObject([
      {
        msg: 'many',
        err: { stack: err.stack, cause: { type: 'TypeError', message: 'why' }, errors: [{ message: 'one' }] },
        loop: { self: '[circular]' },
        odd: expect.stringContaining('cannot be printed'),
      },
    ])
  })

  it('escape every control character, and lose none', async () => {
    const evil = 'a\n"}\x1b\x7f\x9b\u2028'
    const [line, ...more] = await logged((logger) => logger.info(evil), ['--logging.format=json'])
    expect([JSON.parse(line).msg, ...more]).toEqual([evil])
    expect(line).toMatch(/^[ -~]+$/)
  })
})

describe('secrets', () => {
  const leak: Use = (logger, pin) => {
    const info = logger.info.bind(logger) as (...args: unknown[]) => void
    info({ db: { pin }, err: Object.assign(new Error(`bad ${pin}`), { pin }) }, `${pin} %s %j`, pin, [pin])
  }

  it.each(['text', 'json'])('are masked in %s lines', async (format) => {
    const output = (await logged(leak, [`--logging.format=${format}`])).join('\n')
    expect(output).toContain('****** ****** [')
    expect(output).not.toContain('hunter2')
  })

  it('are masked by pino', async () => {
    const lines: string[] = []
    await written(appThat(leak).logger(pino({}, { write: (line) => lines.push(line) })), [QUIET])
    expect(JSON.parse(lines[0]).db).toEqual({ pin: '******' })
    expect(lines.join()).not.toContain('hunter2')
  })
})

describe('.logger(pino())', () => {
  async function through(options: pino.LoggerOptions, app = appThat((logger) => logger.info('working'))) {
    const lines: string[] = []
    const logger = pino({ base: {}, timestamp: false, ...options }, { write: (line) => lines.push(line) })
    expect(await written(app.logger(logger))).toEqual([])
    return { lines, logger }
  }

  it('gets every line, and is builtins.logger itself', async () => {
    let given: Logger | undefined
    const { lines, logger } = await through(
      {},
      appThat((own) => (given = own).info('working')),
    )
    expect(given).toBe(logger)
    expect(lines.map((line) => JSON.parse(line))).toEqual([
      { level: 30, name: 'runnerbean', msg: expect.stringMatching(/^Starting shop/) },
      { level: 30, name: 'runnerbean', msg: expect.stringMatching(/^Started shop/) },
      { level: 30, msg: 'working' },
    ])
  })

  it('keeps its own level', async () => {
    expect((await through({ level: 'warn' })).lines).toEqual([])
  })

  it('keeps its own name, once on each line', async () => {
    const { lines } = await through({ name: 'till' })
    expect(lines.map((line) => line.match(/"name":"\w+"/g))).toEqual(Array(3).fill(['"name":"till"']))
    expect(JSON.parse(lines[0]).logger).toBe('runnerbean')
  })

  it("has its name once on the HTTP server's lines too", async () => {
    const server = httpServer({ name: 'web', handler: () => (_, response) => response.end() })
    const app = appThat(() => undefined)
      .use(defineModule({ name: 'http', beans: [server] }))
      .properties({ server: { host: '127.0.0.1', port: 0 } })
    const { lines } = await through({ name: 'till' }, app)
    expect(lines.find((line) => line.includes('listening'))!.match(/"name":"[\w.]+"/g)).toEqual(['"name":"till"'])
  })
})

describe('in a process', () => {
  const cwd = tempProject({
    'banner.txt': '\x1b[35mSHOP\x1b[0m',
    'shop.mjs': `
      import { application, bean, builtins, defineModule } from 'runnerbean'
      const early = bean({ name: 'early', deps: { logger: builtins.logger }, factory: ({ logger }) => logger.debug('early') })
      void application('shop').use(defineModule({ name: 'main', bootstrap: [early] })).main()`,
  })

  it('writes to standard error, with no colour in a pipe', async () => {
    const { stdout, stderr } = await runNode(['shop.mjs'], { cwd, env: { TERM: 'xterm' } })
    expect(stdout).toBe('')
    expect(stderr).toMatch(/^SHOP\n.*Z INFO {2}runnerbean: Starting/)
  })

  it('applies the arguments and variables to the lines of bootstrap beans', async () => {
    const { stderr } = await runNode(['shop.mjs', '--logging.level.shop=debug'], {
      cwd,
      env: { LOGGING_FORMAT: 'json' },
    })
    const messages = stderr
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line).msg)
    expect(messages.slice(0, 2)).toEqual(['early', 'SHOP'])
  })

  // The options are those of util-linux's script.
  const onTerminal = process.platform === 'linux' ? it : it.skip

  onTerminal.each([
    [{ TERM: 'xterm' }, '', true],
    [{ TERM: 'xterm', NO_COLOR: '1' }, '', false],
    [{ TERM: 'dumb' }, '', false],
    [{ TERM: 'xterm' }, '--logging.format=json', false],
    [{ TERM: 'xterm' }, '2>&1 | cat', false],
  ])('on a terminal with %j and %j, colour is %s', async (env, more, hasColour) => {
    const command = `'${process.execPath}' shop.mjs ${more}`
    const { stdout } = await launch('script', ['-qec', command, '/dev/null'], { cwd, env }).ended
    expect(stdout).toContain('Started shop')
    const marks = ['\x1b', '\x1b[35mSHOP', '\x1b[32mINFO']
    expect(marks.filter((mark) => stdout.includes(mark))).toEqual(hasColour ? marks : [])
  })
})

describe('level', () => {
  it('is read and changed at run time, and children follow unless they have their own', async () => {
    const levels: unknown[] = []
    const lines = await logged(
      (logger) => {
        const [plain, named, db] = [{}, { name: 'mail' }, { name: 'db' }].map((fields) => logger.child(fields))
        const grandchild = plain.child({})
        const all = [logger, plain, grandchild, named, db]
        const note = () => levels.push(all.map(({ level }) => level).join())
        note()
        logger.debug('before')
        logger.level = 'debug'
        note()
        grandchild.debug('after')
        plain.level = 'off'
        db.level = 'TRACE'
        note()
        grandchild.fatal('silenced')
        db.trace('detail')
        logger.level = 'warn'
      },
      ['--logging.level.db=error', '--logging.level.shop=info'],
    )
    expect(levels).toEqual([
      'info,info,info,info,error',
      'debug,debug,debug,debug,error',
      'debug,silent,silent,debug,trace',
    ])
    expect(lines).toEqual(['DEBUG shop: after', 'TRACE db: detail'])
  })

  it.each(['loud', '', undefined, 30])('refuses %p, and stays as it was', async (level) => {
    const lines = await logged((logger) => {
      for (const each of [logger, logger.child({})]) {
        expect(() => (each.level = level as never)).toThrow(/^logger.level must be one of trace, .*, but is /)
        each.info('still')
      }
    })
    expect(lines).toHaveLength(2)
  })

  it('may be set on the silent logger of a bare context', async () => {
    const context = await createContext(defineModule({ name: 'shop' }))
    context.get(builtins.logger).level = 'debug'
    expect(context.get(builtins.logger).level).toBe('silent')
    await context.close()
  })

  it('reaches a logger that is chosen later', async () => {
    const chosen = pino({ level: 'error' }, { write() {} })
    const early = bean({
      name: 'early',
      deps: { logger: builtins.logger },
      factory: ({ logger }) => (logger.level = 'warn'),
    })
    await written(
      appThat(() => {})
        .use(
          defineModule({
            name: 'early',
            bootstrap: [early],
            environmentProcessors: [environmentProcessor({ name: 'p', deps: { early }, process() {} })],
          }),
        )
        .logger(() => chosen),
    )
    expect(chosen.level).toBe('warn')
  })
})

describe('credential headers', () => {
  const headers = { Authorization: 'Bearer f3a9c1d27', cookie: 'id=f3a9c1d27', accept: 'text/csv' }

  it('are masked inside an error, wherever it lies and whatever its toJSON does', async () => {
    class Headers {
      toJSON = () => headers
    }
    const err = Object.assign(new Error('refused'), { toJSON: () => ({ config: { headers: new Headers() } }) })
    const wrapped = new Error('failed', {
      cause: Object.assign(new Error('refused'), { all: new Map(Object.entries(headers)) }),
    })
    const [line] = await loggedJson((logger) => logger.error({ err, job: { attempts: [wrapped] } }, 'Failed'))
    const masked = { Authorization: '******', cookie: '******', accept: 'text/csv' }
    expect(line.err).toMatchObject({ message: 'refused', config: { headers: masked } })
    expect(line.job.attempts[0].cause.all).toEqual(Object.entries(masked))
  })

  it('are left alone elsewhere', async () => {
    const [line] = await loggedJson((logger) => logger.error({ headers, err: new Error('refused') }, 'Failed'))
    expect(line.headers).toEqual(headers)
  })
})

test("Fastify's inject() has a scope only inside withScope, and its onListen hooks do not fire under httpServer", async () => {
  const cwd = tempProject({
    'main.mjs': `import fastify from 'fastify'
      import { bean, createContext, current, defineModule } from 'runnerbean'
      import { httpServer, requestScope } from 'runnerbean/http'
      const id = bean({ name: 'id', scope: 'scoped', factory: () => 7 })
      const app = fastify().addHook('onListen', async () => console.log('onListen'))
      const web = httpServer({ name: 'web', deps: { id: current(id) }, async server(deps) {
        app.get('/current', async () => String(deps.id.find()))
        app.get('/raw', async (request) => String(requestScope(request.raw).get(id)))
        await app.ready()
        return app.server
      } })
      const properties = { server: { host: '127.0.0.1', port: 0 } }
      const context = await createContext(defineModule({ name: 'web', beans: [id, web] }), { properties })
      const inScope = (path) => context.withScope([], async () => app.inject(path))
      const real = await fetch('http://127.0.0.1:' + context.get(web).port + '/raw')
      console.log((await app.inject('/current')).body, (await inScope('/current')).body)
      console.log((await inScope('/raw')).statusCode, await real.text())
      await context.close()`,
  })
  expect(await runNode(['main.mjs'], { cwd })).toMatchObject({ code: 0, stdout: 'undefined 7\n500 7\n' })
})
