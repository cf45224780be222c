/** Prepares a codec or schema for the binder. A schema becomes a codec by way of its JSON Schema. */
import * as E from 'fp-ts/lib/Either.js'
import { isCodec, isSchema, type Schema } from '../../descriptors/schemas.js'
import { fieldOf, messageOf } from '../../problems/text.js'
import type { BindingOptions } from '../binder.js'
import type { AnyCodec, JsonSchema } from '../shape.js'
import { errorInPaths, secretKeys } from './secret-paths.js'
import { isUntyped, toCodec } from './to-codec.js'
import { validate } from './validate.js'

/** All that the binder needs to know of a codec or schema, and of the secrets in it. */
export interface Description extends Omit<BindingOptions, 'defaults'> {
  readonly codec: AnyCodec
}

/** What Zod passes to `override` for each part of a schema. */
interface ZodPart {
  readonly zodSchema: unknown
  readonly jsonSchema: Record<string, unknown>
}

/** Reads a field of the definition inside a Zod schema. */
const definitionField = (zodSchema: unknown, ...fields: string[]): unknown =>
  ['_zod', 'def', ...fields].reduce<unknown>(fieldOf, zodSchema)

const isPreprocess = (zodSchema: unknown): boolean =>
  definitionField(definitionField(zodSchema, 'in'), 'type') === 'transform'

/**
 * Zod describes `z.preprocess(f, inner)` as `inner`, though `f` is there to take something else, and most often text.
 * So this adds text as the first choice. A group keeps its shape, by which its fields are found when no one text is set.
 */
function allowTextForPreprocess({ zodSchema, jsonSchema }: ZodPart): void {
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

/** The kinds of Zod schema that can take a bad or missing value, and put something else in its place. */
const isLenient = (zodSchema: unknown): boolean =>
  ['catch', 'union'].includes(String(definitionField(zodSchema, 'type'))) || isPreprocess(zodSchema)

function describeSchema(schema: Schema): E.Either<string, Description> {
  const { vendor, jsonSchema } = schema['~standard']
  // Zod is slow to refuse a value, so values are only left out or replaced on trial if some part might accept that.
  let mayReplace = vendor !== 'zod'
  const override = (part: ZodPart): void => {
    mayReplace ||= isLenient(part.zodSchema)
    allowTextForPreprocess(part)
  }
  const libraryOptions = vendor === 'zod' ? { ...LIBRARY_OPTIONS.zod, override } : LIBRARY_OPTIONS[vendor]
  return E.tryCatch(
    (): Description => ({
      codec: toCodec(jsonSchema.input({ target: 'draft-2020-12', libraryOptions }) as JsonSchema),
      validate: (binder, target, result) => validate(schema, binder, target, result, mayReplace),
    }),
    (thrown) => `its schema gives no JSON Schema (${messageOf(thrown)}). Take that part as text, and transform it.`,
  )
}

/** Gives an error's text if the schema cannot be described, or a path under `secrets` leads nowhere. */
export function describe(
  type: AnyCodec | Schema,
  prefix: string,
  secrets: readonly string[] = [],
): E.Either<string, Description> {
  const described = isSchema(type) && !isCodec(type) ? describeSchema(type) : E.right({ codec: type as AnyCodec })
  if (E.isLeft(described) || secrets.length === 0) return described
  const description = described.right
  const error = errorInPaths(description.codec, secrets)
  return error === undefined ? E.right({ ...description, isSecret: secretKeys(prefix, secrets) }) : E.left(error)
}
