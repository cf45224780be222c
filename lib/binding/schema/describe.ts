/** Prepares a codec or schema for the binder. A schema becomes a codec by way of its JSON Schema. */
import * as E from 'fp-ts/lib/Either.js'
import { isCodec, isSchema, type Schema } from '../../descriptors/schemas.js'
import { fieldOf, messageOf } from '../../problems/text.js'
import type { BindingOptions } from '../binder.js'
import { SETTINGS_POLICY } from '../review.js'
import type { AnyCodec, JsonSchema } from '../shape.js'
import { faultInPaths, secretKeys } from './secret-paths.js'
import { isUntyped, toCodec } from './to-codec.js'
import { validate } from './validate.js'

/** All that the binder needs to know of a codec or schema, and of the secrets in it. */
export interface Description extends Omit<BindingOptions, 'defaults'> {
  readonly codec: AnyCodec
}

const kindOf = (zodSchema: unknown, ...fields: string[]): unknown =>
  ['_zod', 'def', ...fields].reduce<unknown>(fieldOf, zodSchema)

const isPreprocess = (zodSchema: unknown): boolean => kindOf(kindOf(zodSchema, 'in'), 'type') === 'transform'

/**
 * Zod describes `z.preprocess(f, inner)` as `inner`, though `f` is there to take something else, and most often text.
 * So text is offered first. A group keeps its shape, by which its fields are found when no one text is set.
 */
function leavePreprocessOpen({
  zodSchema,
  jsonSchema,
}: {
  zodSchema: unknown
  jsonSchema: Record<string, unknown>
}): void {
  if (!isPreprocess(zodSchema)) return
  if ('properties' in jsonSchema) return void (jsonSchema.isPreprocessed = true)
  const inner = Object.fromEntries(
    Object.entries(jsonSchema).filter(([key]) => !['description', 'default'].includes(key)),
  )
  if (isUntyped(inner)) return
  for (const keyword of Object.keys(inner)) delete jsonSchema[keyword]
  jsonSchema.anyOf = [{ type: 'string' }, inner]
}

/** Without these, a date, a big integer or a refinement makes a library throw. */
const LIBRARY_OPTIONS: Readonly<Record<string, Record<string, unknown>>> = {
  zod: { unrepresentable: 'any' },
  valibot: { errorMode: 'ignore' },
  arktype: { fallback: ({ base }: { base: unknown }) => base },
}

/** The kinds of Zod schema that can take nonsense or nothing, and put something else in its place. */
const isLenient = (zodSchema: unknown): boolean =>
  ['catch', 'union'].includes(String(kindOf(zodSchema, 'type'))) || isPreprocess(zodSchema)

function describeSchema(schema: Schema): E.Either<string, Description> {
  const { vendor, jsonSchema } = schema['~standard']
  // A refusal is slow in Zod, so one that is sure to come is not asked for.
  let mayReplace = vendor !== 'zod'
  const override = (part: Parameters<typeof leavePreprocessOpen>[0]): void => {
    mayReplace ||= isLenient(part.zodSchema)
    leavePreprocessOpen(part)
  }
  const libraryOptions = vendor === 'zod' ? { ...LIBRARY_OPTIONS.zod, override } : LIBRARY_OPTIONS[vendor]
  return E.tryCatch(
    (): Description => ({
      codec: toCodec(jsonSchema.input({ target: 'draft-2020-12', libraryOptions }) as JsonSchema),
      conclude: (binder, target, outcome) => validate(schema, binder, target, outcome, mayReplace),
    }),
    (thrown) => `its schema gives no JSON Schema (${messageOf(thrown)}). Take that part as text, and transform it.`,
  )
}

/** Gives a complaint if the schema cannot be described, or a path under `secrets` leads nowhere. */
export function describe(
  type: AnyCodec | Schema,
  prefix: string,
  secrets: readonly string[] = [],
): E.Either<string, Description> {
  const described = isSchema(type) && !isCodec(type) ? describeSchema(type) : E.right({ codec: type as AnyCodec })
  if (E.isLeft(described)) return described
  const description = { ...described.right, policy: SETTINGS_POLICY }
  if (secrets.length === 0) return E.right(description)
  const fault = faultInPaths(description.codec, secrets)
  return fault === undefined ? E.right({ ...description, isSecret: secretKeys(prefix, secrets) }) : E.left(fault)
}
