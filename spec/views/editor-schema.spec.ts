import Ajv from 'ajv'
import { parse } from 'yaml'
import { runNode } from '../support/child'
import { tempProject } from '../support/project'

const cwd = tempProject({
  'shop.mjs': `
import * as t from 'io-ts'
import { z } from 'zod'
import { application, bean, dataSize, defineModule, duration, onProfile, port, secret, settings } from 'runnerbean'

const tree = t.recursion('Tree', () => t.partial({ size: t.number, parts: t.array(tree) }))
const db = settings({ name: 'db', prefix: 'shop.db', codec: t.type({
  port, password: secret, wait: duration, cache: dataSize, tree, extra: t.unknown,
  replicas: t.array(t.type({ host: t.string, readOnly: t.boolean })), limits: t.record(t.string, t.Int),
}) })
const mail = settings({ name: 'mail', prefix: 'mail', when: onProfile('prod'), secrets: ['code'], schema: z.object({
  poolSize: z.number().int().min(1).default(5).describe('Connections to keep'),
  code: z.string().default('xq7zk'),
  mode: z.enum(['fast', 'very-safe']),
  ports: z.array(z.number()),
  auth: z.discriminatedUnion('kind', [z.object({ kind: z.literal('none') }), z.object({ kind: z.literal('login'), user: z.string() })]),
}) })
const built = bean({ name: 'built', factory: () => console.log('built') })
await application('shop').use(defineModule({ name: 'main', beans: [db, mail, built] })).main()
`,
})

let printed, schema, isValid
beforeAll(async () => {
  printed = await runNode(['shop.mjs', '--app.inspect=schema'], { cwd })
  schema = JSON.parse(printed.stdout)
  isValid = new Ajv({ strictTypes: false, allowMatchingProperties: true }).compile(schema)
})

test('it is printed though values are missing, with descriptions and with no secret default', () => {
  expect(printed.code).toBe(0)
  expect(schema.properties.mail.properties['pool-size']).toMatchObject({
    description: 'Connections to keep',
    default: 5,
  })
  expect(printed.stdout).not.toContain('xq7zk')
})

test.each([
  '',
  'mail:',
  'mail: { pool-size: 3, mode: fast, ports: [25], auth: { kind: login, user: 7 } }',
  'Mail: { poolSize: "3", MODE: VERY_SAFE, ports: "25,587", pool_size: 4 }',
  'mail: { pool-size: "${POOL:3}", mode: "${MODE}", ports: ["${PORT}"] }',
  'mail.pool-size: 3\nshop.db: { port: 5432, wait: 1h30m, cache: 10MB, password: 1234 }',
  'shop: { other: 1, db: { replicas: [{ host: a, read-only: yes }], "replicas[1].host": b, extra: { a: [1] } } }',
  'shop.db: { limits: { a.b: 1, c: { d: 2 } }, limits.e: 3, tree: { parts: [{ parts: [{ size: 1 }] }] } }',
  'app: { main.banner-mode: off, inspect: { format: json }, profiles: { active: dev, group: { dev: [a] } } }',
  'app: { main: { banner-mode: false }, lifecycle.stop-timeout: 5s, config.import: ["optional:.env"] }',
  'logging: { level: { root: WARN, shop.db: debug }, mine: 1 }\nsomebody-else: 1',
])('it accepts %j', (text) => {
  expect([isValid(parse(text)), isValid.errors]).toEqual([true, null])
})

test.each([
  'mail: { pool-sise: 3 }',
  'mail: { poolSize: many }',
  'mail: { pool-size: 0 }',
  'mail.pool-size: 1.5',
  'mail: { mode: slow }',
  'mail: { ports: [a] }',
  'mail: { auth: { kind: key } }',
  'mail: { auth.usr: a }',
  'mail: 5',
  'shop.db: { port: 70000 }',
  'shop: { db: { wait: soon } }',
  'shop.db.replicas: [{ read-only: perhaps }]',
  'shop.db.limits: { a: b }',
  'app: { main: { concurent: true } }',
  'app.main.banner-mode: loud',
  'app.lifecycle.stop-timeout: soon',
  'logging.level: { root: loud }',
])('it flags %j', (text) => {
  expect(isValid(parse(text))).toBe(false)
})
