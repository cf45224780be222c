import * as t from 'io-ts'
import { builtins, defineModule, runner } from 'runnerbean'
import { bound, problemsOf, type Setup, start, valuesOf, withSettings, yaml } from './support'

const Size = t.type({ poolSize: t.number })
const prefixed = (setup: Setup, prefix = 'TILL'): Setup => ({ ...setup, build: (app) => app.envPrefix(prefix) })
const withoutArguments = (setup: Setup): Setup => ({ ...setup, build: (app) => app.argumentsAsProperties(false) })

describe('envPrefix', () => {
  test.each(['TILL', 'till', 'TILL_'])('%s reads only its own variables', async (prefix) => {
    const env = { TILL_A_B: 'own', A_B: 'other', C: 'other', TILLD: 'other', APP_PROFILES_ACTIVE: 'other' }
    const { environment, warnings } = await start(prefixed({ env }, prefix))
    expect(['a.b', 'c', 'd'].map((key) => environment.get(key))).toEqual(['own', undefined, undefined])
    expect([environment.origin('a.b'), environment.activeProfiles, warnings]).toEqual(['variable TILL_A_B', [], []])
  })

  test("holds for maps, inline JSON and the framework's keys", async () => {
    const env = { TILL_SHOP_A: '1', TILL_APP_APPLICATION_JSON: '{"shop":{"b":2}}', TILL_APP_PROFILES_ACTIVE: 'qa' }
    const files = { 'application-qa.yml': 'shop.c: 3' }
    expect(await bound(t.record(t.string, t.number), prefixed({ env, files }))).toEqual({ a: 1, b: 2, c: 3 })
  })

  test('a placeholder names a variable with the prefix or without, and is told of one that lacks it', async () => {
    const setup = prefixed({ ...yaml('a: ${TILL_X} ${X} ${PORT:80}'), env: { TILL_X: 'x', PORT: '81' } })
    const { environment, warnings } = await start(setup)
    expect(environment.get('a')).toBe('x x 80')
    expect(warnings).toEqual([expect.stringMatching(/refers to PORT, but .* Set TILL_PORT\.$/)])
  })

  test('holds in a .env file, where a name that lacks it is warned of', async () => {
    const files = { '.env': 'TILL_SHOP_POOL_SIZE=1\nSHOP_POOL_SIZE=2\nOTHER=3' }
    const { bean, ...setup } = withSettings(Size, prefixed({ files, argv: ['--app.config.import=.env'] }))
    const { context, warnings } = await start(setup)
    expect(context.get(bean)).toEqual({ poolSize: 1 })
    expect(warnings).toEqual([
      'SHOP_POOL_SIZE (.env:2) is not read, as it lacks the prefix. Write TILL_SHOP_POOL_SIZE.',
    ])
  })

  test.each(['SHOP_POOL_SIZE', 'TILL_SHOP_POOL_SIZE'])('a mounted file may be named %s', async (name) => {
    const setup = prefixed({ files: { [`m/${name}`]: '1' }, argv: ['--app.config.import=configtree:m/'] })
    expect(await bound(Size, setup)).toEqual({ poolSize: 1 })
  })

  test('a misspelt variable is warned of, and a service link is not', async () => {
    const env = { TILL_SHOP_POOL_SIZ: '1', TILL_SERVICE_HOST: '10.0.0.1' }
    const { warnings } = await start(withSettings(t.partial(Size.props), prefixed({ env })))
    expect(warnings).toEqual([expect.stringMatching(/^Unknown key TILL_SHOP_POOL_SIZ .* TILL_SHOP_POOL_SIZE\?$/)])
  })

  test('a missing value names the variable with it', async () => {
    expect(await problemsOf(withSettings(Size, prefixed({})))).toEqual([
      expect.stringContaining('as the variable TILL_SHOP_POOL_SIZE or with --shop.pool-size=…'),
    ])
  })
})

describe('argumentsAsProperties(false)', () => {
  test('keeps options out of the environment, and gives them to runners', async () => {
    const seen: unknown[] = []
    const job = runner({
      name: 'job',
      deps: { environment: builtins.environment },
      run: (args, { environment }) => void seen.push(args.values('a'), environment.get('nonOptionArgs')),
    })
    const modules = [defineModule({ name: 'jobs', runners: [job] })]
    expect(await valuesOf(withoutArguments({ ...yaml('a: file'), argv: ['--a=1', 'x'], modules }), 'a')).toEqual([
      'file',
    ])
    expect(seen).toEqual([['1'], undefined])
  })

  test("warns of one of the framework's keys", async () => {
    const { environment, warnings } = await start(withoutArguments({ argv: ['--app.profiles.active=prod'] }))
    expect(environment.activeProfiles).toEqual([])
    expect(warnings).toEqual([expect.stringMatching(/^--app.profiles.active has no effect.* APP_PROFILES_ACTIVE\.$/)])
  })

  test('suggests no option for a missing value', async () => {
    expect(await problemsOf(withSettings(Size, withoutArguments({})))).toEqual([
      expect.stringMatching(/Set it in a config file or as the variable SHOP_POOL_SIZE\.$/),
    ])
  })
})
