import { toStandardJsonSchema } from '@valibot/to-json-schema'
import * as t from 'io-ts'
import { bean, defineModule, settings } from 'runnerbean'
import * as v from 'valibot'
import { z } from 'zod'
import * as mini from 'zod/mini'
import { scope, type } from './arktype'
import { linesOf, rejection, type Setup, start, yaml } from './support'

async function bind(schema, setup: Setup, more = {}) {
  const mail = settings({ name: 'mail', prefix: 'mail', schema, ...more })
  const { context, warnings } = await start({ ...setup, modules: [defineModule({ name: 'main', beans: [mail] })] })
  return { value: context.get(mail), warnings }
}
const valueOf = async (...given: Parameters<typeof bind>) => (await bind(...given)).value
const faultsOf = async (...given: Parameters<typeof bind>) => linesOf(await rejection(bind(...given)))

const LIBRARIES = {
  zod: z.object({
    host: z.string().transform((host) => host.toUpperCase()),
    poolSize: z.number().int().min(1).default(5),
    note: z.string().optional(),
    tls: z.object({ enabled: z.boolean().default(false) }),
    relays: z.array(z.object({ port: z.number().refine((port) => port % 2 === 1, 'must be odd') })),
    limits: z.record(z.string(), z.number()),
    mode: z.enum(['fast', 'very-safe']),
    auth: z.discriminatedUnion('kind', [
      z.object({ kind: z.literal('none') }),
      z.object({ kind: z.literal('login'), word: z.string().min(12) }),
    ]),
    since: z.date(),
    quota: z.bigint(),
  }),
  valibot: toStandardJsonSchema(
    v.object({
      host: v.pipe(v.string(), v.toUpperCase()),
      poolSize: v.optional(v.pipe(v.number(), v.integer(), v.minValue(1)), 5),
      note: v.optional(v.string()),
      tls: v.object({ enabled: v.optional(v.boolean(), false) }),
      relays: v.array(
        v.object({
          port: v.pipe(
            v.number(),
            v.check((port) => port % 2 === 1, 'must be odd'),
          ),
        }),
      ),
      limits: v.record(v.string(), v.number()),
      mode: v.picklist(['fast', 'very-safe']),
      auth: v.variant('kind', [
        v.object({ kind: v.literal('none') }),
        v.object({ kind: v.literal('login'), word: v.pipe(v.string(), v.regex(/^.{12,}$/)) }),
      ]),
      since: v.date(),
      quota: v.bigint(),
    }),
  ),
  arktype: type({
    host: 'string.upper',
    poolSize: 'number.integer >= 1 = 5',
    'note?': 'string',
    tls: { enabled: 'boolean = false' },
    relays: type({ port: type('number').narrow((port, context) => port % 2 === 1 || context.mustBe('odd')) }).array(),
    limits: 'Record<string, number>',
    mode: "'fast' | 'very-safe'",
    auth: type({ kind: "'none'" }).or({ kind: "'login'", word: /^.{12,}$/ }),
    since: 'Date',
    quota: 'bigint',
  }),
}

const FILE = yaml(`mail:
  host: smtp
  relays:
    - port: 25
  limits: { eu.example: 3 }
  mode: VERY_SAFE
  auth: { kind: login, word: 123456789012 }
  since: 2031-02-03
  quota: 90071992547409930
`)

describe.each(Object.entries(LIBRARIES))('%s', (_, schema) => {
  test('binds every kind of field, and the bean is the output', async () => {
    expect(await bind(schema, FILE)).toEqual({
      warnings: [],
      value: {
        host: 'SMTP',
        poolSize: 5,
        tls: { enabled: false },
        relays: [{ port: 25 }],
        limits: { 'eu.example': 3 },
        mode: 'very-safe',
        auth: { kind: 'login', word: '123456789012' },
        since: new Date('2031-02-03'),
        quota: 90071992547409930n,
      },
    })
  })

  test('variables, arguments and defaults reach it by relaxed names', async () => {
    const setup = { ...FILE, env: { MAIL_POOL_SIZE: '9', MAIL_RELAYS_0_PORT: '587' }, argv: ['--mail.tls.enabled'] }
    expect(await valueOf(schema, setup, { defaults: { note: 'hi' } })).toMatchObject({
      poolSize: 9,
      relays: [{ port: 587 }],
      tls: { enabled: true },
      note: 'hi',
    })
  })

  test("the binder's faults and the schema's come at once, each with its key and origin", async () => {
    const env = { MAIL_POOL_SIZE: '0', MAIL_RELAYS_0_PORT: '2', MAIL_MODE: 'slow', MAIL_AUTH_KIND: 'key' }
    expect((await faultsOf(schema, { ...FILE, env })).sort()).toEqual([
      expect.stringMatching(/^mail.auth.kind must be one of .*"login".*, but is "key" \(variable MAIL_AUTH_KIND\)/),
      'mail.mode must be one of "fast", "very-safe", but is "slow" (variable MAIL_MODE).',
      expect.stringMatching(/^mail.pool-size must be a whole number \(.*1.*\), but is "0" \(variable MAIL_POOL_SIZE\)/),
      expect.stringMatching(/^mail.relays\[0\].port must be a number \(.*odd.*\), but is "2" \(variable MAIL_RELAYS_0/),
    ])
  })

  test('every missing key is named once', async () => {
    const keys = (await faultsOf(schema, {})).map((line) => line.split(' ')[0]).sort()
    expect(keys).toEqual(
      ['auth.kind', 'host', 'limits', 'mode', 'quota', 'relays', 'since'].map((key) => `mail.${key}`),
    )
  })

  test('a refused secret is in no message, though the library quotes it', async () => {
    const error = await rejection(
      bind(schema, { ...FILE, env: { MAIL_AUTH_WORD: 'xq7zk' } }, { secrets: ['auth.word'] }),
    )
    expect(linesOf(error)).toEqual([expect.stringMatching(/^mail.auth.word .*"\*{6}" \(variable MAIL_AUTH_WORD\)/)])
    expect(error.message + JSON.stringify(error.problems)).not.toContain('xq7')
  })

  test('a slip in a key is warned of', async () => {
    const { warnings } = await bind(schema, yaml(`${FILE.files['application.yml']}  pool-sise: 3\n`))
    expect(warnings).toEqual(['Unknown key mail.pool-sise (application.yml:10). Did you mean mail.pool-size?'])
  })
})

test.each([
  ['coerced text', z.coerce.date(), '2031-02-03', new Date('2031-02-03')],
  ['a coerced boolean', z.coerce.boolean(), 'false', false],
  ['stringbool', z.stringbool(), 'yes', true],
  ['a preprocessed boolean', z.preprocess((text) => text === 'true', z.boolean()), 'true', true],
  ['a preprocessed list', z.preprocess((text: string) => text.split(';'), z.array(z.string())), 'a;b', ['a', 'b']],
  ['a preprocess that wants no text', z.preprocess((same) => same, z.array(z.boolean())).optional(), 'yes', [true]],
  ['a list with commas', z.array(z.number()), '1, 2', [1, 2]],
  ['a tuple with a rest', z.tuple([z.string()], z.number()), 'a,1,2', ['a', 1, 2]],
  ['a union whose first member is refined', z.union([z.url(), z.number()]), '5', 5],
  ['a number that has a catch', z.number().catch(1), '5', 5],
  ['anything', z.unknown(), '007', '007'],
  ['empty text for an optional URL', z.url().optional(), '', undefined],
  ['empty text for a default', z.url().default('http://a'), '', 'http://a'],
  ['nothing for a nullable', z.string().nullable(), undefined, null],
])('%s', async (_, field, text, expected) => {
  expect(await valueOf(z.object({ x: field }), { env: { MAIL_X: text } })).toEqual({ x: expected })
})

test.each([
  [z.coerce.date(), 'off'],
  [z.date(), '2031-02-30'],
  [z.number().catch(1), 'ten'],
  [z.url(), ''],
])('a value is not bent to fit (%#)', async (field, text) => {
  expect(await faultsOf(z.object({ x: field }), { env: { MAIL_X: text } })).toEqual([
    expect.stringMatching(/^mail.x .*\(variable MAIL_X\)/),
  ])
})

test('loose objects, intersections, fixed records and a single value at the prefix', async () => {
  const loose = z.object({ poolSize: z.number().default(1) }).catchall(z.boolean())
  expect(await valueOf(loose, yaml('mail: { pool-size: 2, tls: on }'))).toEqual({ poolSize: 2, tls: true })
  expect(await valueOf(loose, {})).toEqual({ poolSize: 1 })
  const both = toStandardJsonSchema(v.intersect([v.object({ a: v.string() }), v.object({ b: v.number() })]))
  expect(await valueOf(both, yaml('mail: { a: 1, b: 2 }'))).toEqual({ a: '1', b: 2 })
  const fixed = z.partialRecord(z.enum(['euWest', 'us']), z.number())
  expect(await valueOf(fixed, { env: { MAIL_EU_WEST: '1' } })).toEqual({ euWest: 1 })
  expect(await valueOf(z.record(z.string(), z.number()).transform(Object.keys), {})).toEqual([])
  expect(await valueOf(z.number().default(3), {})).toBe(3)
  expect(await valueOf(z.object({ a: z.string() }).optional(), {})).toBeUndefined()
})

test('with no prefix, fields may be named as variables are', async () => {
  const schema = z.object({ DATABASE_URL: z.url(), DB_PASSWORD: z.string() })
  const setup = { files: { pw: 'xq7zk' }, env: { DATABASE_URL: 'pg://a', DB_PASSWORD_FILE: 'pw', HOME: '/' } }
  const more = { prefix: '', secrets: ['DB_PASSWORD'] }
  expect(await valueOf(schema, setup, more)).toEqual({ DATABASE_URL: 'pg://a', DB_PASSWORD: 'xq7zk' })
  const quoting = schema.superRefine(({ DB_PASSWORD }, context) => context.addIssue(DB_PASSWORD.toUpperCase()))
  expect(await faultsOf(quoting, setup, more)).toEqual([
    'mail cannot be used: its message is left out, as it may quote a secret.',
  ])
})

test('a schema may hold itself', async () => {
  const node = z.object({
    size: z.number(),
    get parts() {
      return z.array(node).optional()
    },
  })
  for (const schema of [node, scope({ node: { size: 'number', 'parts?': 'node[]' } }).export().node]) {
    expect(await valueOf(schema, yaml('mail: { size: 1, parts: [{ size: 2 }] }'))).toEqual({
      size: 1,
      parts: [{ size: 2 }],
    })
  }
})

test('a rule over a group is reported by the key that it names, or else by the group', async () => {
  const range = z.object({ least: z.number(), mostItems: z.number().optional() })
  const setup = yaml('mail.least: 2')
  expect(
    await faultsOf(
      range.refine(() => false, 'too narrow'),
      setup,
    ),
  ).toEqual(['mail cannot be used: too narrow (application.yml:1).'])
  expect(
    await faultsOf(
      range.refine(() => false, { message: 'least needs it', path: ['mostItems'] }),
      setup,
    ),
  ).toEqual([expect.stringContaining('mail.most-items must be given a value (least needs it), but is not set. Set it')])
})

test('an async schema is refused, and a transform that throws is told apart from one', async () => {
  const setup = { env: { MAIL_X: 'a' } }
  const slow = [
    z.object({ x: z.string().refine(async () => true) }),
    toStandardJsonSchema(v.objectAsync({ x: v.string() }) as never),
  ]
  for (const schema of slow) {
    expect(await faultsOf(schema, setup)).toEqual([
      expect.stringMatching(/is async.*Move the async check to a factory/),
    ])
  }
  expect(await faultsOf(z.object({ x: z.string().transform((text) => new URL(text)) }), setup)).toEqual([
    expect.stringContaining('threw an error: Invalid URL'),
  ])
})

test.each([
  [{ schema: mini.object({}) }, /offers no JSON Schema.*'zod\/mini'/],
  [{ schema: v.object({}) }, /offers no JSON Schema.*toStandardJsonSchema/],
  [{ schema: t.type({}) }, /is an io-ts codec. Give it as codec/],
  [{ codec: z.object({}) }, /is a schema. Give it as schema/],
  [{ codec: type({}) }, /is a schema. Give it as schema/],
  [{ codec: { validate() {} } }, /must be an io-ts codec/],
  [{ codec: t.type({}), schema: z.object({}) }, /both a codec and a schema/],
  [{}, /codec is missing/],
  [{ schema: z.object({ password: z.string() }), secrets: ['pasword'] }, /no field. Did you mean 'password'/],
  [{ schema: z.object({ pin: z.string() }), secrets: ['mail.pin'] }, /without the prefix/],
])('a malformed declaration is refused with the remedy (%#)', (fields, message) => {
  expect(() => settings({ name: 'mail', prefix: 'mail', ...fields } as never)).toThrow(message)
})

test.each([
  ['relays.code', { MAIL_RELAYS_0_CODE: 'xq7zk' }],
  ['relays.*.code', { MAIL_RELAYS_0_CODE: 'xq7zk' }],
  ['relays', { MAIL_RELAYS_0_CODE: 'xq7zk' }],
  ['byName.*', { MAIL_BY_NAME_EU: 'xq7zk' }],
])('the path %s is secret, for a codec too', async (path, env) => {
  const schema = z
    .object({ relays: z.array(z.object({ code: z.number() })), byName: z.record(z.string(), z.number()) })
    .partial()
  const codec = t.partial({ relays: t.array(t.type({ code: t.number })), byName: t.record(t.string, t.number) })
  for (const type of [{ schema }, { schema: undefined, codec }]) {
    expect(await faultsOf(undefined, { env }, { ...type, secrets: [path] })).toEqual([
      expect.stringContaining('"******"'),
    ])
    expect(await faultsOf(undefined, { env }, type)).toEqual([expect.stringContaining('"xq7zk"')])
  }
})

test("a secret is masked inside somebody else's error", async () => {
  const mail = settings({ name: 'mail', prefix: 'mail', schema: z.object({ code: z.string() }), secrets: ['code'] })
  const client = bean({ name: 'client', deps: { mail }, factory: ({ mail }) => Promise.reject(`refused ${mail.code}`) })
  const modules = [defineModule({ name: 'main', beans: [mail, client] })]
  expect((await rejection(start({ modules, env: { MAIL_CODE: 'xq7zk' } }))).message).toContain('refused ******')
})
