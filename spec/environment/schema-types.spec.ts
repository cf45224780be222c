import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { repository } from '../support/project'
import { compile } from '../types/compile'

const prelude = `
import * as t from 'io-ts'
import * as v from 'valibot'
import { toStandardJsonSchema } from '@valibot/to-json-schema'
import { type } from 'arktype'
import { z } from 'zod'
import { application, command, defineModule, runner, settings, token, type ValueOf } from 'runnerbean'
type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false
declare function is<Expected>(): <Actual>(value: Actual, ...proof: Same<Actual, Expected> extends true ? [] : [never]) => void
const Pool = token('pool').of<{ size: number }>()
`
const cases = {
  'right.mts': `
    export const a = settings({ name: 'a', prefix: 'a', defaults: { host: 'h' }, secrets: ['host'],
      schema: z.object({ size: z.number().default(5), host: z.string().transform((text) => text.length) }) })
    is<{ size: number; host: number }>()(null! as ValueOf<typeof a>)
    const b = settings({ name: 'b', prefix: 'b', schema: toStandardJsonSchema(v.object({ size: v.optional(v.number(), 5) })) })
    is<number>()((null! as ValueOf<typeof b>).size)
    const c = settings({ name: 'c', prefix: 'c', provides: Pool, schema: type({ size: 'string.numeric.parse' }) })
    is<number>()((null! as ValueOf<typeof c>).size)
    runner({ name: 'd', options: z.object({ n: z.number().default(1) }), run: ({ options }) => is<{ n: number }>()(options) })
    runner({ name: 'e', options: type({ n: 'number' }), run: ({ options }) => is<number>()(options.n) })
    runner({ name: 'f', options: toStandardJsonSchema(v.object({ n: v.date() })), run: ({ options }) => is<Date>()(options.n) })
    const g = command({ name: 'g', deps: { pool: Pool }, options: t.type({ n: t.number }),
      run: ({ options }, { pool }) => is<number>()(options.n + pool.size) })
    const h = command({ name: 'h', run: ({ operands }) => is<readonly string[]>()(operands) })
    const i = command({ name: 'i', default: true })
    void application('shop').use(defineModule({ name: 'm', beans: [c], runners: [g, h, i] })).main()`,
  'missing.mts': `
    const migrate = command({ name: 'migrate', deps: { pool: Pool }, run() {} })
    void application('shop').use(defineModule({ name: 'm', runners: [migrate] })).main()`,
  'defaults.mts': `settings({ name: 'a', prefix: 'a', schema: z.object({ size: z.number() }), defaults: { sise: 1 } })`,
  'codec-defaults.mts': `settings({ name: 'a', prefix: 'a', codec: t.type({ size: t.number }), defaults: { sise: 1 } })`,
  'token.mts': `settings({ name: 'a', prefix: 'a', provides: Pool, schema: z.object({ size: z.string() }) })`,
  'unwrapped.mts': `settings({ name: 'a', prefix: 'a', schema: v.object({}) })`,
  'neither.mts': `settings({ name: 'a', prefix: 'a' })`,
}

test('a bean or an option has the output type of its schema, and mistakes do not compile', () => {
  const { messages } = compile(Object.fromEntries(Object.entries(cases).map(([name, text]) => [name, prelude + text])))
  const says = (text: string) => [expect.stringContaining(text)]
  expect(messages).toEqual({
    'right.mts': [],
    'missing.mts': says("No bean provides 'pool'"),
    'defaults.mts': says('sise'),
    'codec-defaults.mts': says('sise'),
    'token.mts': says("'string' is not assignable to type 'number'"),
    'unwrapped.mts': says('jsonSchema'),
    'neither.mts': says('is missing'),
  })
}, 180_000)

test('the published types import no schema library', () => {
  const dist = join(repository, 'dist')
  const files = readdirSync(dist, { recursive: true, encoding: 'utf8' }).filter((name) => /\.d\.m?ts$/.test(name))
  const text = files.map((name) => readFileSync(join(dist, name), 'utf8')).join('\n')
  expect(text).toContain('~standard')
  expect(text).not.toMatch(/from ['"](?:zod|valibot|arktype|@standard-schema)/)
})
