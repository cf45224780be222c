import { inspect } from 'node:util'
import * as E from 'fp-ts/lib/Either.js'
import * as t from 'io-ts'
import { createContext, defineModule, environmentProcessor, propertySource, secret, settings } from 'runnerbean'
import { bound, problemsOf, properties, rejection, type Setup, start, withSettings, yaml } from './support'

const TEXT = 'hunter2'
const everythingIn = (value: unknown) => inspect(value, { depth: null, showHidden: true, getters: true })

const Long = t.refinement(secret, (value) => value.reveal().length > 20, 'long phrase')
const refuses = <A>(name: string) =>
  new t.Type<A, A, A>(
    name,
    (_): _ is A => false,
    (value, context) => t.failure(value, context, `not ${TEXT}`),
    t.identity,
  )
const Custom = new t.Type(
  'Custom',
  secret.is,
  (input, context) => E.flatMap(secret.validate(input, context), () => t.failure(input, context, `not ${input}`)),
  secret.encode,
)

test('a secret is masked wherever it is printed', async () => {
  const { pin } = await bound(t.type({ pin: secret }), yaml(`shop.pin: ${TEXT}`))
  expect([pin.reveal(), `${pin}`, JSON.stringify(pin), inspect(pin)]).toEqual([
    TEXT,
    '******',
    '"******"',
    'Secret(******)',
  ])
})

test('printing the environment or its sources shows no value', async () => {
  const { environment } = await start(yaml(`pin: ${TEXT}`))
  expect(inspect([environment, environment.sources], { depth: null })).not.toContain(TEXT)
  expect(JSON.stringify([environment, environment.sources])).not.toContain(TEXT)
})

describe('no problem holds the text', () => {
  const store = defineModule({
    name: 'store',
    environmentProcessors: [
      environmentProcessor({
        name: 'store',
        process: ({ sources }) => [propertySource('store', { 'shop.a': TEXT }, { secret: true }), ...sources],
      }),
    ],
  })
  const a = properties(`shop.a=${TEXT}`)

  test.each<[string, t.Props, Setup]>([
    ['of a refined secret', { a: Long }, a],
    ['of a piped secret with a name of its own', { a: secret.pipe(refuses('Pin'), 'Pin') }, a],
    ['of a custom codec that uses secret', { a: Custom }, a],
    ['in a union', { a: t.union([t.number, Long]) }, a],
    ['in a union with a list', { a: t.union([t.array(t.number), Long]) }, a],
    ['in a list', { a: t.array(Long) }, properties(`shop.a=x,${TEXT}`)],
    ['in a list of a custom codec', { a: t.array(Custom) }, a],
    ['in a tuple', { a: t.tuple([t.number, secret]) }, properties(`shop.a=${TEXT}`)],
    ['in a record', { a: t.record(t.string, Long) }, properties(`shop.a.x=${TEXT}`)],
    ['given in place of its group', { a: t.type({ pin: secret }) }, a],
    [
      'in a list of groups that is written as JSON',
      { a: t.array(t.type({ pin: Long })) },
      properties(`shop.a=[{"pin":"${TEXT}"}]`),
    ],
    ['that another key refers to', { b: t.number, a: secret }, properties(`shop.a=${TEXT}`, 'shop.b=x${shop.a}')],
    ['that a list refers to', { b: t.array(t.number), a: secret }, properties(`shop.a=${TEXT}`, 'shop.b=1,${shop.a}')],
    ['that a secret refers to', { b: t.number, a: secret }, properties(`shop.b=${TEXT}`, 'shop.a=${shop.b}')],
    [
      'that a list of secrets refers to',
      { b: t.number, a: t.array(secret) },
      properties(`shop.b=${TEXT}`, 'shop.a=${shop.b}'),
    ],
    [
      'that a broken secret refers to',
      { b: t.number, a: secret },
      properties(`shop.b=${TEXT}`, 'shop.a=${shop.b}${x}'),
    ],
    ['that looks like a placeholder', { a: secret }, properties(`shop.a=x\${${TEXT}}`)],
    [
      'that looks like one, by reference',
      { b: t.string, a: secret },
      properties(`shop.a=x\${${TEXT}}`, 'shop.b=${shop.a}'),
    ],
    ['that is part of a key', { b: t.string, a: secret }, properties(`shop.a=${TEXT}`, 'shop.b=${x.${shop.a}}')],
    ['of a key named like a password', { apiKey: t.number }, { env: { SHOP_API_KEY: TEXT } }],
    ['in a URL', { a: t.number }, properties(`shop.a=pg://ann:${TEXT}@db/x?password=${TEXT}`)],
    [
      'from a config tree',
      { a: t.number },
      { files: { 'm/shop.a': TEXT }, argv: ['--app.config.import=configtree:m/'] },
    ],
    ['that looks like a placeholder in a URL', { a: t.string }, { env: { SHOP_A: `pg://ann:x\${${TEXT}}@db` } }],
    ['from a secret source', { a: t.number }, { modules: [store] }],
  ])('%s', async (_, fields, setup) => {
    const error = await rejection(start(withSettings(t.type(fields), setup)))
    expect(error.problems[0]._tag).toBe('BadSetting')
    expect(everythingIn(error)).not.toContain(TEXT)
  })

  test.each([
    ...['"@', '"\\q@"', '|@', '>@', '*@', '!@', '!@!', '!x!@ y', '[@', '{@', '"x" @', '@: x: y', '%@', '`@', ']@'].map(
      (value) => ['yml', `pin: ${value}`],
    ),
    ['yml', '%TAG @\n---\na: 1'],
    ['json', '{"pin": @}'],
    ['json', '{"pin": "@\\q"}'],
    ['properties', 'pin=@\\u@'],
    ['env', 'PIN="@'],
    ['env', '@'],
  ])('of a .%s file with the fault %s', async (extension, text) => {
    const setup = {
      files: { [`a.${extension}`]: text.replaceAll('@', TEXT) },
      argv: [`--app.config.import=a.${extension}`],
    }
    const error = await rejection(start(setup))
    expect(error.problems[0]._tag).toBe('BadConfig')
    expect(everythingIn(error)).not.toContain(TEXT)
  })

  test("of a parent context's secret", async () => {
    const { context } = await start(withSettings(t.type({ a: secret }), a))
    const beans = [settings({ name: 'own', prefix: 'shop', codec: t.type({ a: t.number }) })]
    const error = await rejection(createContext(defineModule({ name: 'child', beans }), { parent: context }))
    expect(error.message).toContain('shop.a must be a number, but is "******"')
  })
})

test('a secret that YAML takes for a map is an error, and no unknown key', async () => {
  const { bean, modules, files } = withSettings(t.partial({ a: secret }), yaml(`shop.a: {${TEXT}}`))
  const error = await rejection(start({ modules, files }))
  expect(error.problems).toMatchObject([{ bean: bean.name, reason: 'must be a secret, but is a group of properties' }])
})

test('the variable that a secret or its neighbour waits for is still named', async () => {
  const setup = properties('shop.a=${PIN}', `shop.b=${TEXT}`, 'shop.url=pg://${shop.b}@${HOST}')
  expect(await problemsOf(withSettings(t.type({ a: secret, b: secret, url: t.string }), setup))).toEqual([
    expect.stringContaining('shop.a refers to ${PIN}'),
    expect.stringContaining('shop.url refers to ${HOST}'),
  ])
})

describe('in the text of an ordinary key', () => {
  const shown = async (text: string) =>
    (await rejection(start(withSettings(t.type({ a: t.number }), { env: { SHOP_A: text } })))).problems[0].found

  test.each([
    ['pg://ada:p@s/s w@db/x', 'pg://******@db/x'],
    ['a://u:p@one,b://u:p@two', 'a://******@one,b://******@two'],
    ['https://x.test/?sig=abc&page=2', 'https://x.test/?sig=******&page=2'],
    ['ada:abc@tcp(db:3306)/x', '******@tcp(db:3306)/x'],
    ['jdbc:oracle:thin:ada/abc@db', 'jdbc:oracle:thin:******@db'],
    ["host=db password='a b' user=ada", 'host=db password=****** user=ada'],
    ['Server=db; Password = abc;', 'Server=db; Password = ******;'],
    ['opts=password=abc', 'opts=password=******'],
    ['{"password":"a\\"b","user":"ada"}', '{"password":******,"user":"ada"}'],
    ['Authorization: Bearer abc', 'Authorization: ******'],
    ['Bearer x7Kq9zW2mR', 'Bearer ******'],
    ['id eyJhbGciOiJub25lIn0.eyJzdWIiOiIxIn0.c2ln', 'id ******'],
    ['-----BEGIN RSA PRIVATE KEY-----\nMIIE\n-----END RSA PRIVATE KEY-----', '-----BEGIN RSA PRIVATE KEY-----******'],
    ['-Dkeystorepass=abc -Dpage=2', '-Dkeystorepass=****** -Dpage=2'],
    ['${DB_PASSWORD:abc}', '******'],
    ['https://x.test/@scope/name', 'https://x.test/@scope/name'],
    ['http://auth:8080/', 'http://auth:8080/'],
  ])('%s is shown as %s', async (text, expected) => {
    expect(await shown(text)).toBe(expected)
  })
})

test('an empty secret is shown as empty, which is the fault', async () => {
  expect(await problemsOf(withSettings(t.type({ a: Long }), { argv: ['--shop.a='] }))).toEqual([
    'shop.a must be a valid long phrase, but is "" (argument --shop.a).',
  ])
})
