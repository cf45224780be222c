import * as E from 'fp-ts/lib/Either.js'
import * as TE from 'fp-ts/lib/TaskEither.js'
import {
  application,
  bean,
  condition,
  createContext,
  defineModule,
  initializer,
  onProfile,
  propertySource,
} from 'runnerbean'
import { startTest } from 'runnerbean/testing'
import { problemsOf, type Setup, start, yaml } from '../environment/support'

const guarded = (name: string, expression: string) => bean({ name, when: onProfile(expression), factory: () => name })
const warningsOf = async (setup: Setup) => (await start(setup)).warnings

describe('an initializer that returns { profiles, modules }', () => {
  const returning = (result, more = {}) => [
    defineModule({
      name: 'detect',
      initializers: [initializer({ name: 'detect', initialize: async () => result })],
      ...more,
    }),
  ]

  test('activates them for conditions, later initializers and the modules that it adds', async () => {
    const [cloud, local, member, added] = ['cloud', '!cloud', 'metrics', 'cloud & prod'].map((each, at) =>
      guarded(`b${at}`, each),
    )
    const later = jest.fn()
    const onCloud = defineModule({
      name: 'onCloud',
      when: onProfile('cloud'),
      initializers: [{ name: 'later', initialize: later }],
    })
    const result = { profiles: ['cloud'], modules: [defineModule({ name: 'added', beans: [added] })] }
    const { context, environment, warnings } = await start({
      ...yaml('app.profiles: { active: prod, group.cloud: metrics }'),
      modules: [...returning(result, { beans: [cloud, local, member] }), onCloud],
    })
    expect(environment.activeProfiles).toEqual(['prod', 'cloud', 'metrics'])
    expect([cloud, local, member, added].map((each) => context.has(each))).toEqual([true, false, true, true])
    expect(later.mock.calls[0][0].matchesProfiles('cloud')).toBe(true)
    expect(warnings).toEqual([])
  })

  test.each([
    ['application-cloud.yml', { files: { 'application-cloud.yml': 'a: 1' } }],
    ['config/application-cloud.json', { files: { 'config/application-cloud.json': '{}' } }],
    [
      'db-cloud.yml',
      { files: { 'application.yml': 'app.config.import: db.yml', 'db.yml': 'a: 1', 'db-cloud.yml': 'a: 2' } },
    ],
    ['application.yml:3', yaml('a: 1\n---\napp.config.activate.on-profile: "!cloud"\nb: 2')],
  ])('fails the start if %s names the profile', async (file, setup) => {
    const [problem] = await problemsOf({ ...setup, modules: returning({ profiles: ['cloud'] }) })
    expect(problem).toContain(`initializer 'detect': the profile 'cloud' comes too late for ${file}`)
    expect(problem).toContain('Activate it with app.profiles.active or .profiles()')
  })

  test('may repeat a profile that is active, or name none', async () => {
    const files = { 'application-cloud.yml': 'a: 1' }
    const repeated = await start({
      files,
      env: { APP_PROFILES_ACTIVE: 'cloud' },
      modules: returning({ profiles: ['cloud'] }),
    })
    expect(repeated.environment.activeProfiles).toEqual(['cloud'])
    expect((await start({ modules: returning({ profiles: [] }) })).environment.matchesProfiles('default')).toBe(true)
  })

  test("warns if the default profile's file has been loaded", async () => {
    const setup = { files: { 'application-default.yml': 'a: 1' }, modules: returning({ profiles: ['cloud'] }) }
    expect(await warningsOf(setup)).toEqual([expect.stringContaining('too late for application-default.yml')])
  })

  test.each([
    [{ profile: 'cloud' }, "returned the field 'profile', so its result is ignored. Return { profiles, modules }."],
    [{ Modules: [] }, "returned the field 'Modules'"],
    [E.left('no metadata'), 'gave a Left, which is ignored'],
    [TE.right({ profiles: ['cloud'] }), 'If it is an fp-ts task, use fromTaskEither()'],
  ])('warns of %p', async (result, message) => {
    expect(await warningsOf({ modules: returning(result) })).toEqual([expect.stringContaining(message)])
  })

  test('ignores an object that also has other fields, with a warning', async () => {
    expect(await warningsOf({ modules: returning({ modules: ['billing'], version: 2 }) })).toEqual([
      expect.stringContaining("the field 'version', so its result is ignored"),
    ])
  })

  test.each([{ rows: [] }, 'text', 1, null])('ignores %j in silence', async (result) => {
    expect(await warningsOf({ modules: returning(result) })).toEqual([])
  })

  test.each([
    [{ profiles: 'cloud' }, /returned profiles that are no list of names/],
    [{ profiles: ['a b'] }, /'a b' is no valid profile name/],
    [{ modules: [undefined] }, /some items are no modules/],
  ])('refuses %j', async (result, message) => {
    expect(await problemsOf({ modules: returning(result) })).toEqual([expect.stringMatching(message)])
  })
})

describe("an environment processor's source", () => {
  const adding = (properties, env = {}) => {
    const add = { name: 'add', process: ({ sources }) => [propertySource('platform', properties), ...sources] }
    return warningsOf({ env, modules: [defineModule({ name: 'main', environmentProcessors: [add] })] })
  }

  test.each([
    'app.profiles.active',
    'app.profiles.include',
    'app.profiles.default',
    'app.config.import',
    'app.config.location',
  ])('gets a warning for %s', async (key) => {
    expect(await adding({ [key]: ['cloud'] })).toEqual([expect.stringContaining(`${key} (platform) has no effect`)])
  })

  test('gets none for a profile that is active anyway', async () => {
    expect(await adding({ 'app.profiles.active': 'cloud' }, { APP_PROFILES_ACTIVE: 'cloud' })).toEqual([])
  })
})

describe('an active profile that nothing mentions', () => {
  const withBeans = (...beans) => ({ modules: [defineModule({ name: 'main', beans })] })
  const inner = defineModule({ name: 'inner', beans: [guarded('a', 'worker')] })
  const asks = condition('is a worker', (environment) => environment.matchesProfiles('worker'))
  const MENTIONS = [
    ['a condition', withBeans(guarded('a', 'prod & !worker'))],
    ['a module that is off', { modules: [defineModule({ name: 'off', when: onProfile('eu'), imports: [inner] })] }],
    ['a predicate', withBeans(bean({ name: 'a', when: asks, factory: () => 1 }))],
    ['a file', { files: { 'config/application-worker.properties': 'a=1' } }],
    ['a document', yaml('app.config.activate.on-profile: worker\na: 1')],
    ['a group', yaml('app.profiles.group.worker: queue')],
  ]

  test.each(MENTIONS)('gets a warning if it is close to one in %s', async (_, setup) => {
    expect(await warningsOf({ ...setup, env: { APP_PROFILES_ACTIVE: 'wroker' } })).toEqual([
      "The profile 'wroker' is active, but no file, document or condition mentions it. Did you mean 'worker'?",
    ])
  })

  test.each(MENTIONS)('gets none if it is far from the one in %s', async (_, setup) => {
    expect(await warningsOf({ ...setup, env: { APP_PROFILES_ACTIVE: 'worker,staging' } })).toEqual([])
  })

  test.each([
    ['us', 'uk'],
    ['prod-eu', 'prod-us'],
    ['us-east-1', 'us-east-2'],
    ['shard1', 'shard12'],
  ])('%s is no typo of %s', async (active, mentioned) => {
    expect(await warningsOf({ ...withBeans(guarded('a', mentioned)), env: { APP_PROFILES_ACTIVE: active } })).toEqual(
      [],
    )
  })

  test('createContext warns too, but not again in a child', async () => {
    const logger = { info() {}, warn: jest.fn(), error() {}, child: () => logger }
    await using parent = await createContext(inner, { profiles: ['wroker'], logger })
    await (
      await createContext(defineModule({ name: 'child', beans: [guarded('b', 'worker')] }), { parent, logger })
    ).close()
    expect(logger.warn.mock.calls).toEqual([[expect.stringContaining("Did you mean 'worker'?")]])
  })

  test('two profiles that are both mentioned may be close', async () => {
    const setup = { ...withBeans(guarded('a', 'eu1')), files: { 'application-eu2.yml': 'a: 1' } }
    expect(await warningsOf({ ...setup, env: { APP_PROFILES_ACTIVE: 'eu2' } })).toEqual([])
  })
})

test("the debug log has the version, the process, the runtime and each condition's outcome", async () => {
  const main = defineModule({
    name: 'main',
    beans: [guarded('mailer', 'prod'), guarded('printer', '!prod')],
    bootstrap: [guarded('vault', 'prod')],
  })
  const app = application('shop').version('1.2.3').use(main)
  const linesAt = async (level: string) => {
    await using context = await startTest(app, { env: { LOGGING_LEVEL_RUNNERBEAN: level } })
    return context.logs.map(({ message }) => message).filter((message) => !message.startsWith('Start'))
  }
  expect(await linesAt('debug')).toEqual(
    expect.arrayContaining([
      `shop 1.2.3 runs as process ${process.pid} on Node.js ${process.versions.node}`,
      "The condition onProfile(prod) of bean 'mailer' does not hold: the profiles [default] do not match 'prod'",
      "The condition onProfile(prod) of bean 'vault' does not hold: the profiles [default] do not match 'prod'",
      "The condition onProfile(!prod) of bean 'printer' holds: the profiles [default] match '!prod'",
    ]),
  )
  expect(await linesAt('info')).toEqual([])
})
