/** Names, types, warnings and masks for the settings that Node teams commonly write. */
import { toStandardJsonSchema } from '@valibot/to-json-schema'
import * as t from 'io-ts'
import { nonEmptyArray, optionFromNullable, withFallback } from 'io-ts-types'
import { bean, defineModule, settings } from 'runnerbean'
import * as v from 'valibot'
import { z } from 'zod'
import { type } from './arktype'
import { linesOf, rejection, type Setup, start, yaml } from './support'

const valibot = (fields) => toStandardJsonSchema(v.object(fields))
const json = (tree): Setup => ({ files: { 'application.json': JSON.stringify(tree) } })
const dotenv = (text: string): Setup => ({ files: { '.env': text }, argv: ['--app.config.import=.env'] })

const flat = (schema, more = {}) =>
  settings({ name: 'config', prefix: '', ...('~standard' in schema ? { schema } : { codec: schema }), ...more })

async function bind(schema, setup: Setup, more = {}) {
  const config = flat(schema, more)
  const { context, warnings } = await start({ ...setup, modules: [defineModule({ name: 'main', beans: [config] })] })
  return { value: context.get(config), warnings }
}
const quietly = (value) => ({ value, warnings: [] })
const faultsOf = async (...given: Parameters<typeof bind>) => linesOf(await rejection(bind(...given)))
const warningsOf = async (...given: Parameters<typeof bind>) => (await bind(...given)).warnings

describe('names', () => {
  test.each([
    ['NEO4J_URI', 'NEO4J_URI'],
    ['neo4jUri', 'NEO4J_URI'],
    ['enable2fa', 'ENABLE_2FA'],
    ['gitHubToken', 'GITHUB_TOKEN'],
    ['s3Bucket', 'S_3_BUCKET'],
    ['username', 'USER_NAME'],
  ])('%s is set by %s', async (field, variable) => {
    for (const setup of [{ env: { [variable]: 'x' } }, dotenv(`${variable}=x`)]) {
      expect(await bind(t.partial({ [field]: t.string }), setup)).toEqual(quietly({ [field]: 'x' }))
    }
    const env = { [`MY_APP_${variable}`]: 'x' }
    expect(await bind(t.partial({ [field]: t.string }), { env }, { prefix: 'myapp' })).toEqual(
      quietly({ [field]: 'x' }),
    )
  })

  test('a dot needs its underscore, and a field that is spelt as a variable takes that one', async () => {
    const host = t.partial({ host: t.partial({ name: t.string }) })
    expect(await bind(host, { env: { HOSTNAME: 'pod' } })).toEqual(quietly({}))
    const { value } = await bind(t.type({ HOST_NAME: t.string }), { env: { HOSTNAME: 'pod', HOST_NAME: 'shop' } })
    expect(value).toEqual({ HOST_NAME: 'shop' })
  })

  test('with no prefix, a key is spelt as its field', async () => {
    expect(await faultsOf(z.object({ NODE_ENV: z.string(), apiUrl: z.string() }), {})).toEqual([
      expect.stringMatching(/^NODE_ENV must be text.* variable NODE_ENV or with --NODE_ENV=/),
      expect.stringMatching(/^apiUrl must be text.* variable API_URL or with --apiUrl=/),
    ])
  })
})

describe('the schema decides', () => {
  test.each<[string, z.ZodType | t.Mixed, string, unknown]>([
    ['digits that a number would lose', z.union([z.number(), z.string()]), '007', '007'],
    ['a version', z.union([z.number(), z.string()]), '1.10', '1.10'],
    ['a number for text', z.string(), '5', '5'],
    ['a number for a codec that takes anything', t.unknown, '5', '5'],
    ['a key with nothing after it', z.string().nullable().default('x'), '', null],
    ['null for a wrapper', optionFromNullable(t.string), '~', { _tag: 'None' }],
    ['null for a coerced date', z.coerce.date().optional(), 'null', undefined],
    ['a boolean for a preprocess of text', z.preprocess((text) => text === 'true', z.boolean()), 'true', true],
    ['a number for a preprocess that throws', z.preprocess((text: string) => text.trim().length, z.number()), '50', 2],
  ])('in YAML, %s', async (_, field, text, x) => {
    const schema = field instanceof z.ZodType ? z.object({ x: field }) : t.type({ x: field })
    expect(await bind(schema, yaml(`x: ${text}`))).toEqual(quietly({ x }))
  })

  test.each<[z.ZodType, string, unknown]>([
    [z.union([z.boolean(), z.number()]), '1', 1],
    [z.union([z.boolean(), z.enum(['on', 'auto'])]), 'on', 'on'],
    [z.union([z.boolean(), z.url()]), 'on', true],
    [z.union([z.number(), z.string()]), '80', 80],
    [z.union([z.array(z.email()), z.string()]), 'all', 'all'],
    [z.date().catch(new Date(0)), '2031-02-03', new Date('2031-02-03')],
    [
      z.preprocess((text: string) => JSON.parse(text), z.looseObject({ a: z.number() })).optional(),
      '{"a":1}',
      { a: 1 },
    ],
    [
      z.preprocess((text: string) => ({ host: new URL(text).host }), z.object({ host: z.string() })),
      'a://b',
      { host: 'b' },
    ],
  ])('in a variable, case %#', async (x, text, expected) => {
    expect(await bind(z.object({ x }), { env: { X: text } })).toEqual(quietly({ x: expected }))
  })

  test("JSON's null gives way to a weaker value where null is not taken", async () => {
    const setup = { ...json({ a: null, b: null, c: [1, null] }), build: (app) => app.defaults({ a: 1, b: 1 }) }
    const codec = t.type({ a: t.number, b: t.union([t.number, t.null]), c: t.array(t.number) })
    expect(await bind(codec, setup)).toEqual(quietly({ a: 1, b: null, c: [1] }))
  })

  test('a group whose keys are commented out hides no weaker keys', async () => {
    const schema = z.object({ db: z.object({ a: z.number() }).nullable() })
    expect(await bind(schema, yaml('db.a: 1\n---\ndb:\n  # a: 2'))).toEqual(quietly({ db: { a: 1 } }))
  })

  test('a key that the schema fills is not reported beside one that is missing', async () => {
    const schema = valibot({ A: v.fallback(v.number(), 3), B: v.string() })
    expect(await faultsOf(schema, {})).toEqual([expect.stringMatching(/^B must be text, but is not set/)])
  })

  test.each<[t.Mixed, string, unknown]>([
    [t.array(t.string), '["a,b", "c"]', ['a,b', 'c']],
    [t.array(t.string), '[12345678901234567890]', ['12345678901234567890']],
    [t.array(t.string), '[::1],[::2]', ['[::1]', '[::2]']],
    [t.array(t.string), '[]', []],
    [t.array(t.array(t.number)), '[[1], []]', [[1], []]],
    [t.array(t.type({ maxSize: t.number })), '[{"max-size": 1}]', [{ maxSize: 1 }]],
    [nonEmptyArray(t.string), '["a","b"]', ['a', 'b']],
  ])('a list written as JSON, case %#', async (x, text, expected) => {
    expect(await bind(t.type({ x }), { env: { X: text } })).toEqual(quietly({ x: expected }))
  })

  test('a list that is nested too deep is refused', async () => {
    const env = { X: '['.repeat(200) + ']'.repeat(200) }
    expect(await faultsOf(t.type({ x: t.array(t.unknown) }), { env })).toEqual([expect.stringContaining('100 levels')])
  })

  test('a preprocess that throws on an unset key blames no other', async () => {
    const schema = z.object({ A: z.preprocess((text: string) => text.trim(), z.string()), B: z.string() })
    expect(await faultsOf(schema, { env: { B: 'b' } })).toEqual([
      expect.stringMatching(/^A must be text, but is not set/),
    ])
  })

  const parse = (text) => JSON.parse(text)
  test.each(
    [
      z.object({ A: z.string(), B: z.string().transform(parse), C: z.string().transform(parse) }),
      valibot({ A: v.string(), B: v.pipe(v.string(), v.transform(parse)), C: v.string() }),
      type({ A: 'string', B: type('string').pipe(parse), C: 'string' }),
    ].map((schema) => [schema]),
  )('a transform that throws is reported by its key (%#)', async (schema) => {
    expect(await faultsOf(schema, { env: { A: 'a', B: '{"k":Zq81xwPk}', C: '1' } }, { secrets: ['B'] })).toEqual([
      expect.stringMatching(/^B must be text \(its schema threw an error: (?!.*Zq8).*JSON.*\(variable B\)/),
    ])
  })
})

describe('a value that made no difference', () => {
  const url = { URL: 'no url' }
  test.each<[string, unknown, Record<string, string>, string]>([
    ['under z.catch', z.object({ A: z.int().max(5).catch(1) }), { A: '9' }, 'A'],
    ['under v.fallback', valibot({ A: v.fallback(v.pipe(v.string(), v.url()), 'a://b') }), { A: 'x' }, 'A'],
    ['in a list under a catch', z.object({ A: z.array(z.url()).catch([]) }), { A: 'x' }, 'A[0]'],
    ['before a transform', z.object({ A: z.url().catch('') }).transform(({ A }) => [A]), { A: 'x' }, 'A'],
    ['that a union refuses', z.union([z.object({ URL: z.url() }), z.object({ B: z.string().optional() })]), url, 'URL'],
    ['of a second member', t.union([t.type({ A: t.string }), t.type({ URL: t.string })]), { A: 'a', ...url }, 'URL'],
    [
      'of a strict member',
      z.union([z.strictObject({ A: z.string() }), z.strictObject({ URL: z.string() })]),
      { A: 'a', ...url },
      'URL',
    ],
    [
      'of a member that the tag does not name',
      z.discriminatedUnion('K', [z.object({ K: z.literal('a') }), z.object({ K: z.literal('b'), URL: z.string() })]),
      { K: 'a', ...url },
      'URL',
    ],
    [
      'in a group with a fallback',
      withFallback(
        t.refinement(t.type({ A: t.number }), ({ A }) => A < 3),
        { A: 1 },
      ),
      { A: '9' },
      'A',
    ],
    ['beside another spelling', t.type({ hostName: t.string }), { HOSTNAME: 'a', HOST_NAME: 'b' }, 'HOST_NAME'],
    ['for a group', z.object({ FLAGS: z.object({ a: z.number() }).optional() }), { FLAGS: '{"a":1}' }, 'FLAGS'],
    ['in a JSON list', t.type({ A: t.array(t.partial({ b: t.number })) }), { A: '[{"b":1,"c":1}]' }, 'A[0].c'],
  ])('%s is named', async (_, schema, env, key) => {
    const warnings = await warningsOf(schema, { env })
    expect(warnings).toEqual([expect.stringContaining('has no effect')])
    expect(warnings[0].split(' ')[0]).toBe(key)
  })

  test('a value that equals the fallback, or is transformed, is not', async () => {
    const schema = z
      .object({ A: z.int().catch(5), B: z.stringbool().catch(false), C: z.string().transform(() => 1) })
      .transform(Object.values)
    expect(await bind(schema, { env: { A: '5', B: 'no', C: 'x' } })).toEqual(quietly([5, false, 1]))
  })

  test('brackets that make no JSON are named', async () => {
    expect(await warningsOf(t.type({ A: t.array(t.string) }), { env: { A: '[ann,bob]' } })).toEqual([
      expect.stringMatching(/^A \(variable A\) is not JSON/),
    ])
  })

  const pool = z.object({ POOL_SIZE: z.int().default(1), PORT: z.int().default(1) })
  test.each<[Setup, string]>([
    [yaml('pool-siz: 4'), 'Unknown key pool-siz (application.yml:1). Did you mean POOL_SIZE?'],
    [dotenv('POOL_SIZ=4'), 'Unknown key POOL_SIZ (.env:1). Did you mean POOL_SIZE?'],
    [{ argv: ['--pool-siz=4'] }, 'Unknown key pool-siz (argument --pool-siz). Did you mean --POOL_SIZE?'],
    [{ env: { POOL_SIZES: '4' } }, 'Unknown key POOL_SIZES (variable POOL_SIZES). Did you mean POOL_SIZE?'],
    [{ argv: ['--app.profile.active=a'] }, expect.stringContaining('Did you mean --app.profiles.active?')],
    [{ files: { '.env': 'OTHER=1\nexport PORT=4' } }, expect.stringMatching(/^\.env sets PORT, but is not read\./)],
  ])('a slip is named, case %#', async (setup, warning) => {
    expect(await warningsOf(pool, setup)).toEqual([warning])
  })

  test.each<[string, Setup]>([
    ['unrelated variables', { env: { POST: '1', PORTS: '1', POOL_SIZE_2: '1', POOL_NAME: 'a', PATH: '/' } }],
    ['lines for other tools', dotenv('COMPOSE_PROJECT_NAME=a\nPORTS=1\nOTHER=${PORTS}')],
    ['a .env that Node has loaded', { files: { '.env': 'PORT=4' }, env: { PORT: '4' } }],
    ['a .env for something else', { files: { '.env': 'OTHER="\n\xff' } }],
    ['a folder named .env', { files: { '.env/PORT': '4' } }],
  ])('nothing is said of %s', async (_, setup) => {
    expect(await warningsOf(pool, setup)).toEqual([])
  })

  test("a secret's file that lacks the prefix is named", async () => {
    const setup = { ...dotenv('PIN_FILE=pin'), build: (app) => app.envPrefix('SHOP') }
    expect(await warningsOf(t.partial({ PIN: t.string }), setup, { secrets: ['PIN'] })).toEqual([
      'PIN_FILE (.env:1) is not read, as it lacks the prefix. Write SHOP_PIN_FILE.',
    ])
  })
})

describe('secrets', () => {
  const split = (text) => text.split(',')
  test.each<[string, unknown, string, (config) => string]>([
    ['a split list', z.object({ A: z.string().transform(split) }), 'first,second', ({ A }) => A[1]],
    ['a field of JSON', type({ A: 'string.json.parse' }), '{"k":"Zq81"}', ({ A }) => A.k],
    [
      'decoded Base64',
      valibot({
        A: v.pipe(
          v.string(),
          v.transform((text) => Buffer.from(text, 'base64')),
        ),
      }),
      'WnE4MXh3',
      ({ A }) => A,
    ],
    [
      'a piece put elsewhere',
      z.object({ A: z.string() }).transform(({ A }) => split(A)),
      'first,Zq81xw',
      (keys) => keys[1],
    ],
  ])('%s is masked', async (_, schema, A, pick) => {
    const config = flat(schema, { secrets: ['A'] })
    const client = bean({
      name: 'client',
      deps: { config },
      factory: ({ config }) => Promise.reject(`bad ${pick(config)}!`),
    })
    const error = await rejection(
      start({ env: { A }, modules: [defineModule({ name: 'main', beans: [config, client] })] }),
    )
    expect(error.message).toContain('bad ******!')
  })

  const rule = 'postgresql://'
  test.each(
    [
      z.object({ A: z.url().startsWith(rule), B: z.string() }),
      z.object({ A: z.string().refine((url) => url.startsWith(rule), `must start with ${rule}`), B: z.string() }),
      valibot({ A: v.pipe(v.string(), v.startsWith(rule)), B: v.string() }),
      type({ A: /^postgresql:/, B: 'string' }),
    ].map((schema) => [schema]),
  )('the broken rule is shown, and no part of the secret (%#)', async (schema) => {
    const env = { A: 'postgres://Zq81:xwPk@db/shop', B: 'postgres' }
    const [fault] = await faultsOf(schema, { env }, { secrets: ['A', 'B'] })
    expect(fault).toContain('postgresql:')
    expect(fault).not.toMatch(/Zq|xwPk|postgres:/)
  })

  test('a password that is also a name or a choice leaves those readable', async () => {
    const schema = z.object({ password: z.string().min(12), A: z.string(), driver: z.enum(['postgres', 'mysql']) })
    const env = { PASSWORD: 'password', A: 'postgres', DRIVER: 'x' }
    expect(await faultsOf(schema, { env }, { secrets: ['password', 'A'] })).toEqual([
      'driver must be one of "postgres", "mysql", but is "x" (variable DRIVER).',
      expect.stringMatching(/^password must be text \(.*>=12 characters\), but is "\*{6}"/),
    ])
  })
})
