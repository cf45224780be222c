/** Whatever a schema takes as it was written in a file, binding gives the same as calling that schema. */
import { toStandardJsonSchema } from '@valibot/to-json-schema'
import fc from 'fast-check'
import * as t from 'io-ts'
import { defineModule, settings } from 'runnerbean'
import * as v from 'valibot'
import { stringify } from 'yaml'
import { z } from 'zod'
import { type } from './arktype'
import { start } from './support'

const RUNS = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 60) }

/** One type in each library that can express it, and values to try on it. */
interface Kind {
  name: string
  values: fc.Arbitrary<unknown>
  zod: z.ZodType
  valibot: v.GenericSchema
  arktype: () => unknown
  iots: t.Mixed
}
const kind = (name: string, values, zod, valibot, arktype, iots): Kind =>
  Object.assign({ name, values, zod, valibot, arktype, iots }, { [fc.toStringMethod]: () => name })

const texts = fc.constantFrom('', 'a', '5', '007', '1.10', 'true', 'null', 'a b', ' a', '{"a":1}', 'é')
const numbers = fc.constantFrom(0, 1, -1, 5, 1.5, 3600)
const small = (number) => number < 5
const SINGLE = [
  kind('string', texts, z.string(), v.string(), () => type('string'), t.string),
  kind('number', numbers, z.number(), v.number(), () => type('number'), t.number),
  kind('boolean', fc.boolean(), z.boolean(), v.boolean(), () => type('boolean'), t.boolean),
  kind('null', fc.constant(null), z.null(), v.null(), () => type('null'), t.null),
  kind("'1'", fc.constant('1'), z.literal('1'), v.literal('1'), () => type("'1'"), t.literal('1')),
  kind(
    'small',
    numbers,
    z.number().refine(small),
    v.pipe(v.number(), v.check(small)),
    () => type('number < 5'),
    t.refinement(t.number, small),
  ),
]
const [, NUMBER] = SINGLE

/** These are plain numbers in the libraries that lack them. */
const fromJson = (given) => (typeof given === 'string' ? JSON.parse(given) : given)
const SPECIAL = [
  kind('caught', numbers, z.number().max(4).catch(2), v.fallback(SINGLE[5].valibot, 2), NUMBER.arktype, t.number),
  kind(
    'filled',
    numbers,
    z.preprocess((given) => given ?? 9, z.number()),
    v.fallback(v.number(), 9),
    NUMBER.arktype,
    t.number,
  ),
  kind(
    'json',
    fc.oneof(numbers, fc.constantFrom('{"a":1}', { a: 2 })),
    z.preprocess(fromJson, z.object({ a: z.number() })),
    v.number(),
    NUMBER.arktype,
    t.number,
  ),
  kind(
    'unknown',
    fc.oneof(texts, numbers, fc.constantFrom(true, null, { a: 1, b: null }, [1, '2'])),
    z.unknown(),
    v.unknown(),
    () => type('unknown'),
    t.number,
  ),
]

const union = ([a, b]: Kind[]) =>
  kind(
    `(${a.name} | ${b.name})`,
    fc.oneof(a.values, b.values),
    z.union([a.zod, b.zod]),
    v.union([a.valibot, b.valibot]),
    () => type.or(a.arktype() as never, b.arktype() as never),
    t.union([a.iots, b.iots]),
  )
const list = (item: Kind) =>
  kind(
    `${item.name}[]`,
    fc.array(item.values, { maxLength: 2 }),
    z.array(item.zod),
    v.array(item.valibot),
    () => type(item.arktype() as never).array(),
    t.array(item.iots),
  )
const record = (item: Kind) =>
  kind(
    `Record<${item.name}>`,
    fc.dictionary(fc.constantFrom('eu', 'us'), item.values, { noNullPrototype: true }),
    z.record(z.string(), item.zod),
    v.record(v.string(), item.valibot),
    () => type({ '[string]': item.arktype() } as never),
    t.record(t.string, item.iots),
  )

function group(fields: Record<string, [Kind, boolean]>) {
  const entries = Object.entries(fields)
  const each = (make, among = entries) =>
    Object.fromEntries(among.map(([name, [field, isOptional]]) => [name, make(field, isOptional)]))
  const withPresence = (isOptional) => entries.filter(([, field]) => field[1] === isOptional)
  const iots = (isOptional) => each((field) => field.iots, withPresence(isOptional))
  return kind(
    `{ ${entries.map(([name, [field, isOptional]]) => `${name}${isOptional ? '?' : ''}: ${field.name}`).join(', ')} }`,
    fc.record(
      each((field) => field.values),
      {
        requiredKeys: withPresence(false).flatMap(([name, [field]]) => (SPECIAL.includes(field) ? [] : name)),
        noNullPrototype: true,
      },
    ),
    z.object(each((field, isOptional) => (isOptional ? field.zod.optional() : field.zod))),
    v.object(each((field, isOptional) => (isOptional ? v.optional(field.valibot) : field.valibot))),
    () => type(each((field, isOptional) => (isOptional ? [field.arktype(), '?'] : field.arktype())) as never),
    t.intersection([t.type(iots(false)), t.partial(iots(true))]),
  )
}

const single = fc.constantFrom(...SINGLE)
const choice = fc.tuple(single, single).map(union)
const groupOf = (field: fc.Arbitrary<Kind>) =>
  fc.dictionary(fc.constantFrom('a', 'poolSize', 'NEO4J_URI'), fc.tuple(field, fc.boolean()), { minKeys: 1 }).map(group)
const value = fc.oneof(single, choice)
const inner = groupOf(fc.oneof(value, fc.constantFrom(...SPECIAL)))
const schemas = groupOf(
  fc.oneof(
    value,
    fc.constantFrom(...SPECIAL),
    inner,
    fc.oneof(value, inner).map(list),
    value.map(record),
    fc
      .tuple(single, fc.oneof(inner, value.map(list)))
      .chain((pair) => fc.constantFrom(pair, pair.toReversed()))
      .map(union),
    fc.tuple(groupOf(value), groupOf(value)).map(union),
  ),
)
const cases = schemas.chain((schema) => fc.tuple(fc.constant(schema), schema.values, fc.constantFrom('json', 'yml')))

const standard = (schema) => ({ spec: { schema }, call: (input) => schema['~standard'].validate(input) })
const LIBRARIES = {
  Zod: ({ zod }: Kind) => standard(zod),
  Valibot: ({ valibot }: Kind) => standard(toStandardJsonSchema(valibot)),
  ArkType: ({ arktype }: Kind) => standard(arktype()),
  // A codec keeps the keys that it does not name, and binding never gives it any.
  'io-ts': ({ iots, name }: Kind) => ({
    spec: { codec: iots },
    call: (input) => (iots.is(input) && !name.includes('} | {') ? { value: input } : { issues: [] }),
  }),
}

test.each(Object.keys(LIBRARIES))('%s', async (library) => {
  const bindsAsCalled = async ([schema, shop, format]) => {
    const { spec, call } = LIBRARIES[library](schema)
    const own = call(JSON.parse(JSON.stringify(shop)))
    fc.pre(own.issues === undefined)
    const bean = settings({ name: 'shop', prefix: 'shop', ...spec })
    const files = { [`application.${format}`]: (format === 'json' ? JSON.stringify : stringify)({ shop }) }
    const { context, warnings } = await start({ files, modules: [defineModule({ name: 'main', beans: [bean] })] })
    // ArkType drops a member that another one covers, and then passes on its fields as keys that nothing declares.
    fc.pre(library !== 'ArkType' || !warnings.some((warning) => warning.startsWith('Unknown key')))
    expect(context.get(bean)).toEqual(own.value)
    await context.close()
  }
  await fc.assert(fc.asyncProperty(cases, bindsAsCalled), RUNS)
})
