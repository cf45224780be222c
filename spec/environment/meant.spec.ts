/** A value that someone set is bound as they meant it, or the start says why not. */
import * as t from 'io-ts'
import { nonEmptyArray, NumberFromString, optionFromNullable, withFallback, withMessage } from 'io-ts-types'
import { defineModule, duration, port, secret, settings } from 'runnerbean'
import { z } from 'zod'
import { bound, problemsOf, properties, type Setup, start, withSettings, yaml } from './support'

const faults = (codec: t.Mixed, setup: Setup) => problemsOf(withSettings(codec, setup))
const warnings = async (codec: t.Mixed, setup: Setup) => (await start(withSettings(codec, setup))).warnings

const custom = (read: (input) => unknown) =>
  new t.Type(
    'Mail',
    (_): _ is unknown => true,
    (input, context) => {
      const value = read(input)
      return value === undefined ? t.failure(input, context, 'it needs a host') : t.success(value)
    },
    t.identity,
  )

describe('codecs from elsewhere', () => {
  const mail = custom((input) =>
    input?.host ? { host: input.host, poolSize: Number(input.poolSize ?? 5) } : undefined,
  )

  test('the fields that a codec looks for are found by relaxed names', async () => {
    expect(await bound(mail, yaml('shop: { host: h, pool-size: 8 }'))).toEqual({ host: 'h', poolSize: 8 })
    const both = { ...yaml('shop: { host: h, poolSize: 8 }'), env: { SHOP_POOL_SIZE: '9' } }
    expect(await bound(mail, both)).toEqual({ host: 'h', poolSize: 9 })
    expect(await warnings(mail, both)).toEqual([])
  })

  test('what makes no difference to it is reported, also if it copies its input first', async () => {
    const copying = custom((input) => ({ size: { poolSize: 5, ...input }.poolSize }))
    expect(await warnings(copying, yaml('shop.pool-size: 8'))).toEqual([
      expect.stringContaining('Unknown key shop.pool-size'),
    ])
    expect(await warnings(mail, { env: { SHOP_HOST: 'h', SHOP_POOL_SISE: '9' } })).toEqual([
      'The codec of shop ignores SHOP_POOL_SISE (variable SHOP_POOL_SISE). Check its name.',
    ])
    expect(
      await warnings(
        custom((input) => input),
        yaml('shop: { a: 1, b: [2] }'),
      ),
    ).toEqual([])
  })

  test('its own message is shown for a group, from variables too', async () => {
    for (const setup of [yaml('shop.mail.host: ""'), { env: { SHOP_MAIL_HOST: '' } }]) {
      expect(await faults(t.partial({ mail }), setup)).toEqual([expect.stringContaining('(it needs a host)')])
    }
    const range = withMessage(
      t.refinement(t.type({ a: t.number }), ({ a }) => a > 1),
      () => 'a must pass 1',
    )
    expect(await faults(range, yaml('shop.a: 1'))).toEqual([expect.stringContaining('(a must pass 1)')])
  })

  test('a message that quotes a secret of the group is left out', async () => {
    const login = withMessage(
      t.refinement(t.type({ code: secret }), () => false),
      (input) => JSON.stringify(input),
    )
    expect(String(await faults(login, yaml('shop.code: xq7zk')))).not.toContain('xq7')
  })

  test('each value below a wrapper gets the type that its own codec wants', async () => {
    const relays = nonEmptyArray(t.type({ pin: t.string, maxSize: t.number, tls: t.boolean }))
    const codec = t.type({ relays, login: optionFromNullable(t.type({ userId: t.Int })) })
    const setup = { ...yaml('shop.relays: [{ pin: 1234, max-size: 5, tls: on }]'), env: { SHOP_LOGIN_USER_ID: '7' } }
    expect(await bound(codec, setup)).toEqual({
      relays: [{ pin: '1234', maxSize: 5, tls: true }],
      login: { _tag: 'Some', value: { userId: 7 } },
    })
  })

  test.each([
    [t.number, 5, '10', 10],
    [t.number, 5, '5', 5],
    [t.boolean, true, 'off', false],
    [NumberFromString, 5, '5', 5],
    [duration, 5000, '5s', 5000],
    [t.keyof({ low: 0, high: 0 }), 'low', 'HIGH', 'high'],
  ])('a value that is set beats a fallback (%#)', async (inner, fallback, text, expected) => {
    const [codec, setup] = [t.type({ x: withFallback(inner as t.Mixed, fallback) }), { env: { SHOP_X: text } }]
    expect([await bound(codec, setup), await warnings(codec, setup)]).toEqual([{ x: expected }, []])
  })

  test('a fallback that replaces a bad value is warned of', async () => {
    expect(await warnings(t.type({ x: withFallback(t.number, 5) }), { env: { SHOP_X: 'ten' } })).toEqual([
      "shop.x (variable SHOP_X) is not a number, so its codec's fallback is used.",
    ])
  })
})

describe('maps', () => {
  const names = [
    '.png',
    'a..b',
    'example.com.',
    'eu.shop.example',
    '/blog/[slug]',
    '/blog/[slug]/edit',
    'ids[]',
    'by[name]',
  ]

  test.each(names)('the key %s keeps its text', async (name) => {
    const expected = { [name]: 'x', png: 'y' }
    const codec = t.record(t.string, t.string)
    expect(await bound(codec, yaml(`shop: ${JSON.stringify(expected)}`))).toEqual(expected)
    expect(await bound(codec, properties(`shop[${name}]=x`, 'shop.png=y'))).toEqual(expected)
  })

  test.each(['eu.shop.example', '.png', '/blog/[slug]'])('the key %s keeps its text before a group', async (name) => {
    const expected = { [name]: { port: 1 }, plain: { port: 2 } }
    expect(await bound(t.record(t.string, t.type({ port })), yaml(`shop: ${JSON.stringify(expected)}`))).toEqual(
      expected,
    )
  })

  test('keys may be numbers', async () => {
    expect(await bound(t.type({ pages: t.record(t.Int, t.string) }), yaml('shop.pages.404: lost'))).toEqual({
      pages: { 404: 'lost' },
    })
    expect(await faults(t.record(t.Int, t.string), yaml('shop.x: lost'))).toEqual([
      expect.stringContaining('not a whole number'),
    ])
  })

  test('a record beside fields takes the rest, in either order', async () => {
    const [known, rest] = [t.type({ poolSize: t.number }), t.record(t.string, t.unknown)]
    for (const codec of [t.intersection([known, rest]), t.intersection([rest, known])]) {
      expect(await bound(codec, yaml('shop: { pool-size: 1, extra: x }'))).toEqual({ poolSize: 1, extra: 'x' })
    }
  })

  test('a variable for a whole map is warned of', async () => {
    expect(await warnings(t.partial({}), { env: { LOGGING_LEVEL: 'debug' }, ...yaml('a: 1') })).toEqual([
      'LOGGING_LEVEL has no effect, as logging.level is a group of properties. Set a key below it, as in LOGGING_LEVEL_<NAME>.',
    ])
  })
})

test('hexadecimal numbers follow the rules of whole ones', async () => {
  expect(await bound(t.type({ id: t.bigint }), yaml('shop.id: 0x1F'))).toEqual({ id: 31n })
  expect(await faults(t.type({ id: t.number }), yaml('shop.id: 0x20000000000001'))).toEqual([
    expect.stringContaining('rounded'),
  ])
})

test('a service link is named, with the remedy, also where text would do', async () => {
  const env = { SHOP_PORT: 'tcp://10.0.0.1:5432', SHOP_SERVICE_HOST: '10.0.0.1' }
  const named = [expect.stringMatching(/Kubernetes.*enableServiceLinks: false/)]
  expect(await faults(t.type({ port }), { env })).toEqual(named)
  expect(await faults(t.type({ db: port }), { env, ...yaml('shop.db: ${SHOP_PORT}') })).toEqual(named)
  expect(await warnings(t.type({ port: t.string }), { env })).toEqual(named)
})

test('a message about a placeholder says what it came to', async () => {
  expect(await faults(t.type({ size: t.number }), yaml('shop.size: ${POOL:}'))).toEqual([
    'shop.size must be a number, but is "" (application.yml:1, from the empty default of POOL).',
  ])
})

test('false switches the banner off', async () => {
  await expect(start({ argv: ['--app.main.banner-mode=false'] })).resolves.toBeDefined()
})

describe('a variable that ends in _FILE', () => {
  const login = t.type({ password: secret })
  const files = { 'application.yml': 'shop.password: development', pw: 'mounted\n' }
  const env = { SHOP_PASSWORD_FILE: 'pw' }
  const revealed = async (setup: Setup, codec: t.Mixed = login) => (await bound(codec, setup)).password.reveal()

  test('supplies a secret, with the rank of its source', async () => {
    expect(await revealed({ files, env })).toBe('mounted')
    expect(await revealed({ files, env: { ...env, SHOP_PASSWORD: '' } })).toBe('mounted')
    expect(await revealed({ files, env: { SHOP_PASSWORD_FILE: 'gone' }, argv: ['--shop.password=typed'] })).toBe(
      'typed',
    )
    expect(await revealed({ files: { ...files, pw: 'a\n${b}\n' }, env })).toBe('a\n${b}\n')
    expect(await warnings(login, { files, env })).toEqual([])
  })

  test('supplies a field under secrets, an optional one and a member of a map', async () => {
    const schema = z.object({ apiKey: z.string().optional(), tokens: z.record(z.string(), z.string()) })
    const shop = settings({ name: 'shop', prefix: 'shop', schema, secrets: ['apiKey', 'tokens.*'] })
    const modules = [defineModule({ name: 'main', beans: [shop] })]
    const { context } = await start({ files, modules, env: { SHOP_API_KEY_FILE: 'pw', SHOP_TOKENS_EU_FILE: 'pw' } })
    expect(context.get(shop)).toEqual({ apiKey: 'mounted', tokens: { eu: 'mounted' } })
  })

  test('gives way to the variable beside it, with a warning', async () => {
    const setup = { files, env: { SHOP_PASSWORD_FILE: 'gone', SHOP_PASSWORD: 'given' } }
    expect(await revealed(setup)).toBe('given')
    expect(await warnings(login, setup)).toEqual([expect.stringContaining('both SHOP_PASSWORD and SHOP_PASSWORD_FILE')])
  })

  test('is left to a field of that name', async () => {
    const codec = t.intersection([login, t.partial({ passwordFile: t.string })])
    expect(await revealed({ files, env }, codec)).toBe('development')
    expect((await bound(codec, { files, env })).passwordFile).toBe('pw')
  })

  test('never gives way to a weaker value in silence', async () => {
    expect(await faults(login, { files, env: { SHOP_PASSWORD_FILE: 'gone' } })).toEqual([
      'shop.password cannot be read from the file that SHOP_PASSWORD_FILE names (ENOENT). Check the path and the mount.',
    ])
    expect(await warnings(t.type({ password: t.string }), { files, env })).toEqual([
      expect.stringContaining('is not a secret'),
    ])
    const withUrl = { ...files, 'application.yml': 'shop.password: development\nshop.url: db://${shop.password}' }
    expect(await warnings(t.type({ password: secret, url: t.string }), { files: withUrl, env })).toEqual([
      expect.stringContaining('a placeholder does not see SHOP_PASSWORD_FILE'),
    ])
  })
})
