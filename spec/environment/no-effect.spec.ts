import { chmodSync } from 'node:fs'
import { join } from 'node:path'
import * as t from 'io-ts'
import { defineModule, runner, settings } from 'runnerbean'
import { z } from 'zod'
import { runNode } from '../support/child'
import { tempFolder, tempProject } from '../support/project'
import { type } from './arktype'
import { problemsOf, properties, type Setup, start, yaml } from './support'

const withShop = (shape, setup: Setup, more = {}): Setup => {
  const shop = settings({ name: 'shop', prefix: 'shop', ['~standard' in shape ? 'schema' : 'codec']: shape, ...more })
  return { ...setup, modules: [defineModule({ name: 'main', beans: [shop] })] }
}
const warningsOf = async (setup: Setup) => (await start(setup)).warnings

describe('a word for false that stays text', () => {
  const flagOrText = z.union([z.boolean(), z.string()])
  const proxy = (field, text: string) => warningsOf(withShop(z.object({ proxy: field }), { env: { SHOP_PROXY: text } }))

  test.each(['off', 'no', '0', 'FALSE'])('%s gets a warning', async (text) => {
    expect(await proxy(flagOrText, text)).toEqual([
      `shop.proxy (variable SHOP_PROXY) stays the text "${text}", which counts as true. ` +
        'Write false, with no quotes, to switch it off.',
    ])
  })

  test.each([
    ['false or text', z.union([z.literal(false), z.string()])],
    ['an optional union with a list', z.union([z.string(), z.boolean(), z.array(z.string())]).optional()],
    ['the items of a list', z.array(flagOrText)],
  ])('also in %s', async (_, field) => expect(await proxy(field, 'off')).toHaveLength(1))

  test('a codec that takes text first is told to reorder', async () => {
    const codec = t.type({ proxy: t.union([t.string, t.boolean]) })
    expect(await warningsOf(withShop(codec, yaml('shop.proxy: off')))).toEqual([
      expect.stringMatching(/boolean before/),
    ])
  })

  test('ArkType, which orders a union itself, is told of a remedy that works', async () => {
    const warningsFor = (proxy) => warningsOf(withShop(type({ proxy }), { env: { SHOP_PROXY: 'off' } }))
    expect(await warningsFor('boolean | string')).toEqual([expect.stringMatching(/narrow the text/)])
    expect(await warningsFor('boolean | string.ip')).toEqual([])
  })

  test.each([
    ['false', flagOrText, 'false'],
    ['other text', flagOrText, 'loopback'],
    ['a word for true', flagOrText, 'on'],
    ['plain text', z.string(), 'off'],
    ['a value of any type', z.unknown(), 'off'],
    ['a word that the schema lists', z.union([z.boolean(), z.enum(['off', 'auto'])]), 'off'],
    ['a word that a transform reads', flagOrText.transform((value) => (value === 'off' ? false : value)), 'off'],
  ])('%s gets none', async (_, field, text) => expect(await proxy(field, text)).toEqual([]))
})

describe('a config file whose name is in another case', () => {
  test.each([
    ['application.YML', 'application.yml', {}],
    ['Application.properties', 'application.properties', {}],
    ['config/APPLICATION.JSON', 'application.json', {}],
    ['config/db/application.Yaml', 'application.yaml', {}],
    ['application-prod.YML', 'application-prod.yml', { APP_PROFILES_ACTIVE: 'prod' }],
    ['Config/application.yml', 'config/application.yml', {}],
    ['Config/Application.yml', 'config/application.yml', {}],
    ['CONFIG/application-prod.json', 'config/application-prod.json', { APP_PROFILES_ACTIVE: 'prod' }],
    ['Etc/db.yml', 'etc/db.yml', { APP_CONFIG_IMPORT: 'optional:etc/db.yml' }],
    ['DB.yml', 'db.yml', { APP_CONFIG_IMPORT: 'optional:db.yml' }],
  ])('%s gets a warning', async (file, wanted, env) => {
    expect(await warningsOf({ files: { [file]: '{}' }, env })).toEqual([
      `${file} is not read, as the case of a file's name counts. Name it ${wanted}.`,
    ])
  })

  test.each([{ 'Config/application.ts': '' }, { Config: '' }, { config: '' }])('%j gets none', async (files) => {
    expect(await warningsOf({ files })).toEqual([])
  })

  test('one that is imported by its own name gets none', async () => {
    const setup = { files: { 'Application.yml': 'a: 1' }, env: { APP_CONFIG_IMPORT: 'Application.yml' } }
    const { environment, warnings } = await start(setup)
    expect([environment.get('a'), warnings]).toEqual(['1', []])
  })

  test('a folder that cannot be listed still gives its files', async () => {
    const cwd = tempFolder({ 'etc/application.yml': 'a: 1' })
    chmodSync(join(cwd, 'etc'), 0o311)
    const started = await start({ cwd, env: { APP_CONFIG_LOCATION: 'etc/' } }).finally(() =>
      chmodSync(join(cwd, 'etc'), 0o755),
    )
    expect(started.environment.get('a')).toBe('1')
  })
})

describe("Spring's keys for a log file", () => {
  test.each([
    ['logging.file.name (application.yml:1)', yaml('logging: { file: { name: shop.log } }')],
    ['logging.file.path (variable LOGGING_FILE_PATH)', { env: { LOGGING_FILE_PATH: '/var/log' } }],
    ['logging.file.name (application.properties:1)', properties('logging.file.name=shop.log')],
  ])('%s gets a warning that says where logs go', async (where, setup) => {
    const [warning, ...others] = await warningsOf(setup)
    expect(warning).toContain(`${where} has no effect, as runnerbean writes no log files. Logs go to standard error`)
    expect(others).toEqual([])
  })

  test('one that settings read gets none', async () => {
    const setup = withShop(t.type({ name: t.string }), yaml('logging.file.name: a.log'), { prefix: 'logging.file' })
    expect(await warningsOf(setup)).toEqual([])
  })
})

test.each([
  ['a record', t.type({ rates: t.record(t.string, t.number) }), 'shop.rates.<name>'],
  ["a schema's record", z.object({ rates: z.record(z.string(), z.number()) }), 'shop.rates.<name>'],
  ['a record of groups', t.type({ rates: t.record(t.string, t.type({ perDay: t.Int })) }), 'shop.rates.<name>.per-day'],
  ['a record of anything', t.type({ rates: t.UnknownRecord }), 'shop.rates.<name>'],
  ['a record or a number', t.type({ rates: t.union([t.record(t.string, t.number), t.number]) }), 'shop.rates'],
  ['a list', t.type({ rates: t.array(t.number) }), 'shop.rates'],
])('the advice for %s that is missing works', async (_, type, key) => {
  const [problem] = await problemsOf(withShop(type, {}))
  const [, variable, argument] = /as the variable (\S+) or with (\S+)=…\.$/.exec(problem)
  expect(argument).toBe(`--${key}`)
  await start(withShop(type, { argv: [`${argument.replace('<name>', 'eur')}=1`] }))
  await start(withShop(type, { env: { [variable.replace('<NAME>', 'EUR')]: '1' } }))
})

describe('an argument that is named like an option', () => {
  const modules = (more = {}) => [
    defineModule({
      name: 'main',
      runners: [runner({ name: 'list', options: t.partial({ port: t.number }), run() {}, ...more })],
    }),
  ]
  const argv = ['--sort=name']

  test.each([
    ['the defaults', { build: (app) => app.defaults({ sort: 'date' }) }],
    ['a config file', yaml('sort: date')],
    ['a list in a config file', yaml('sort: [date, size]')],
  ])('is a property if its key is in %s', async (_, setup) => {
    const { environment, warnings } = await start({ ...setup, argv, modules: modules() })
    expect([environment.get('sort'), warnings]).toEqual(['name', []])
  })

  test('is still refused if only a variable has its name, or the runner is strict', async () => {
    expect(await problemsOf({ argv, modules: modules(), env: { SORT: 'date' } })).toEqual([
      expect.stringContaining('Did you mean --port?'),
    ])
    expect(await problemsOf({ ...yaml('sort: date'), argv, modules: modules({ strict: true }) })).toEqual([
      expect.stringContaining('--sort is not an option'),
    ])
  })
})

test('binding again and again keeps no memory', async () => {
  const project = tempProject({
    'bind.cjs': `
const t = require('io-ts')
const { application, defineModule, secret } = require('runnerbean')
const env = { A_LIST: 'a,b,c', B_LIST: '[{"host":"a","tags":"x,y"}]', C_LIST: 'one-secret,another', LOGGING_LEVEL_ROOT: 'off' }
const heap = () => (gc(), gc(), process.memoryUsage().heapUsed)
application('shop').use(defineModule({ name: 'main' })).start({ env }).then(({ environment }) => {
  let tenant = 0
  const hosts = t.type({ host: t.string, tags: t.array(t.string) })
  const lists = [['a', t.string], ['a', t.number], ['b', hosts], ['c', secret]]
  const codecs = lists.map(([prefix, item]) => [prefix, t.type({ list: t.array(item) })])
  const bindAll = (times) => {
    for (let turn = 0; turn < times; turn++) {
      for (const [prefix, codec] of codecs) environment.bind(prefix, codec)
      environment.bind('tenants.t' + tenant++, hosts)
    }
    return heap()
  }
  const before = bindAll(4000)
  console.log((bindAll(4000) - before) / 4000)
})`,
  })
  const { stdout } = await runNode(['--expose-gc', `${project}/bind.cjs`], { cwd: tempFolder() })
  expect(Number.parseFloat(stdout)).toBeLessThan(100)
})
