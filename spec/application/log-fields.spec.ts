import { Writable } from 'node:stream'
import fastify from 'fastify'
import pino from 'pino'
import { application, bean, builtins, command, defineModule, scopeInput } from 'runnerbean'
import { httpRequest, httpServer } from 'runnerbean/http'
import { startTest } from 'runnerbean/testing'
import { scheduled } from 'runnerbean/workers'
import winston from 'winston'
import { get, LOOPBACK, until } from '../http/serving.js'
import { tempFolder } from '../support/project.js'
import { named, rejection, settled, thrower } from '../support/wiring.js'

const appOf = (...beans) =>
  application('shop')
    .use(defineModule({ name: 'shop', beans }))
    .defaults({ 'app.main.log-startup-info': false, 'logging.format': 'json', server: { host: LOOPBACK, port: 0 } })
const start = (app) => app.start({ env: {}, cwd: tempFolder() })

const requestId = bean({
  name: 'requestId',
  scope: 'scoped',
  deps: { request: httpRequest },
  factory: ({ request }) => request.url,
})
const unit = named('unit', { scope: 'scoped' })

let written: string[]
const lines = () => written.map((line) => JSON.parse(line)).map((line) => ({ msg: line.message, ...line }))
beforeEach(() => {
  written = []
  jest.spyOn(process.stderr, 'write').mockImplementation((line) => written.push(String(line)) > 0)
})
afterEach(() => jest.restoreAllMocks())

const aPino = () => pino({ base: {} }, { write: (line) => written.push(line) })
function aWinston() {
  const stream = new Writable({ write: (line, _, done) => done(void written.push(String(line))) })
  return winston.createLogger({ transports: [new winston.transports.Stream({ stream })] })
}

describe.each([
  ['the built-in logger', (app) => app.logger(() => 'built-in')],
  ['pino', (app) => app.logger(aPino())],
  ['pino from a function', (app) => app.logger(aPino)],
  ['winston', (app) => app.logger(aWinston())],
])('with %s', (_, choose) => {
  test("each line of a request has its own id, a child's and the server's included", async () => {
    let arrived = 0
    const web = httpServer({
      name: 'web',
      deps: { logger: builtins.logger },
      handler({ logger }) {
        const child = logger.child({ part: 'cart' })
        return async ({ url }) => {
          logger.info(`plain ${url}`)
          arrived++
          await until(() => arrived === 2)
          child.warn({ items: 2 }, `child ${url}`)
          throw new Error(url)
        }
      },
    })
    await using context = await start(choose(appOf(web, requestId).logFields({ requestId })))
    await Promise.all(['/a', '/b'].map((path) => get(context.get(web).port, path)))
    expect(lines()[0]).toMatchObject({ msg: expect.stringContaining('is listening') })
    expect(lines()[0]).not.toHaveProperty('requestId')
    for (const id of ['/a', '/b']) {
      expect(lines().filter((line) => line.requestId === id)).toMatchObject([
        { msg: `plain ${id}` },
        { msg: `child ${id}`, part: 'cart', items: 2 },
        { msg: 'A request failed', err: { message: id } },
      ])
    }
  })

  test('a field that a line or a child gives wins, and is written once', async () => {
    await using context = await start(choose(appOf(unit).logFields({ unit })))
    const logger = context.get(builtins.logger)
    await context.withScope([], () => {
      logger.info({ unit: 'own' }, 'a')
      logger.child({ unit: 'bound' }).child({}).info('b')
    })
    expect(written.map((line) => line.match(/"unit":"\w+"/g))).toEqual([['"unit":"own"'], ['"unit":"bound"']])
  })

  test('a bean that throws, lacks its input or has to wait is left out, and is not begun', async () => {
    const tenant = scopeInput('tenant').of()
    const begun = jest.fn()
    const broken = named('broken', { scope: 'scoped', factory: thrower(new Error('401')) })
    const user = named('user', { scope: 'scoped', factory: async () => (begun(), 'ann') })
    const app = appOf(unit, tenant, broken, user).logFields({ broken, tenant, user, unit })
    await using context = await start(choose(app))
    const logger = context.get(builtins.logger)
    await context.withScope([], async (scope) => {
      logger.info('before')
      expect(begun).not.toHaveBeenCalled()
      await scope.resolve(user)
      logger.info('after')
    })
    const fields = lines().map(({ broken, tenant, user, unit }) => ({ broken, tenant, user, unit }))
    expect(fields).toEqual([{ unit: 'unit' }, { unit: 'unit', user: 'ann' }])
  })

  test('a bean that logs while it is built is built once, and its line has the other fields', async () => {
    const factory = ({ logger }) => (logger.info('building'), 'ann')
    const user = named('user', { scope: 'scoped', deps: { logger: builtins.logger }, factory })
    await using context = await start(choose(appOf(unit, user).logFields({ user, unit })))
    await context.withScope([], () => context.get(builtins.logger).info('hello'))
    expect(lines().map(({ msg, user, unit }) => [msg, user, unit])).toEqual([
      ['building', undefined, 'unit'],
      ['hello', 'ann', 'unit'],
    ])
  })
})

test('a line from a factory does not leave a field that needs that bean half built', async () => {
  const factory = ({ logger }) => (logger.info('building'), 'ann')
  const user = named('user', { scope: 'scoped', deps: { logger: builtins.logger }, factory })
  const userId = named('userId', { scope: 'scoped', deps: { user } })
  await using context = await start(appOf(user, userId).logFields({ userId }))
  expect(await context.withScope([], (scope) => [scope.get(user), scope.get(userId)])).toEqual(['ann', 'userId'])
})

test.each([
  ['the built-in logger', () => 'built-in'],
  ['pino', aPino],
])('a line below the level of %s builds nothing', async (_, logger) => {
  const factory = jest.fn()
  const id = named('id', { scope: 'scoped', factory })
  await using context = await start(
    appOf(id)
      .logFields({ id })
      .logger(logger as never),
  )
  await context.withScope([], () => context.get(builtins.logger).debug('quiet'))
  expect(factory).not.toHaveBeenCalled()
})

test("pino keeps its members, its way with arguments and its level's setter, and serves Fastify", async () => {
  const root = aPino()
  await using context = await start(appOf(unit).logFields({ unit }).logger(root))
  const logger = context.get(builtins.logger)
  logger.level = 'debug'
  await context.withScope([], () => {
    logger.debug('%d rows', 3)
    logger.error(new Error('boom'))
    fastify({ loggerInstance: logger }).log.info('from Fastify')
  })
  expect(root.level).toBe('debug')
  expect(lines()).toMatchObject([
    { msg: '3 rows', unit: 'unit' },
    { msg: 'boom', err: { type: 'Error' }, unit: 'unit' },
    { msg: 'from Fastify', unit: 'unit' },
  ])
})

test("winston's own calls have the fields", async () => {
  await using context = await start(
    appOf(unit)
      .logFields({ unit })
      .logger(aWinston() as never),
  )
  const logger = context.get(builtins.logger)
  await context.withScope([], () => (logger.log('warn', 'a'), logger.info('b', { rows: 3 }), undefined))
  expect(lines()).toMatchObject([
    { level: 'warn', msg: 'a', unit: 'unit' },
    { msg: 'b', rows: 3, unit: 'unit' },
  ])
})

test('the line about a failed scheduled run has the fields of its scope', async () => {
  const job = scheduled({ name: 'job', every: '1h', run: thrower(new Error('boom')) })
  await using context = await startTest(appOf(unit, job).logFields({ unit }), { workers: true })
  await settled()
  expect(context.logs).toMatchObject([{ message: "A run of 'job' has failed", fields: { unit: 'unit' } }])
})

test('the plan reports a key that nothing provides', async () => {
  const { message } = await rejection(start(appOf().logFields({ unit })))
  expect(message).toContain("No bean provides 'unit'.\n   Needed by: logFields (module shop) -> unit")
})

test('a command builds nothing for a field that it does not need', async () => {
  const factory = jest.fn()
  const pool = named('pool', { factory })
  const user = named('user', { scope: 'scoped', deps: { pool } })
  const deps = { logger: builtins.logger }
  const hello = command({ name: 'hello', default: true, deps, run: (_, { logger }) => logger.info('hello') })
  const app = appOf(pool, user).use(defineModule({ name: 'cli', runners: [hello] }))
  await (await start(app.logFields({ user }))).close()
  expect([lines().at(-1).msg, factory.mock.calls]).toEqual(['hello', []])
})

test("without it, builtins.logger is the user's very object", async () => {
  const logger = aPino()
  await using context = await start(appOf().logFields({}).logger(logger))
  expect(context.get(builtins.logger)).toBe(logger)
})
