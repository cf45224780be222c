import { fieldOf } from '../problems/text.js'
import { aListOf, isName, type Rule, rule } from './fields.js'

/** One error that a schema reports. */
export interface SchemaIssue {
  readonly message: string
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined
}

export type SchemaResult<Output> =
  { readonly value: Output; readonly issues?: undefined } | { readonly issues: readonly SchemaIssue[] }

/**
 * A Standard Schema that also offers Standard JSON Schema: one from Zod or ArkType, or from Valibot by way of
 * `toStandardJsonSchema`, from `@valibot/to-json-schema`. The JSON Schema of its input says which keys there are.
 *
 * - Input that the schema accepts as written is not converted. That covers a number or `null` in a file, a union's
 *   member, an unset key that the schema fills, and the text for a `z.preprocess`.
 * - In a union, the variable `5` or `true` goes to the first member that takes it, while `007` and `on` stay text if a
 *   member takes text.
 * - Where JSON Schema gives no type, text is also tried as a list, a number, a boolean, a `bigint` and an ISO `Date`.
 */
export interface Schema<Output = unknown, Input = unknown> {
  /** The members that the two standards define. */
  readonly '~standard': {
    readonly vendor: string
    readonly types?: { readonly input: Input; readonly output: Output } | undefined
    validate(value: unknown): unknown
    readonly jsonSchema: {
      input(options: { readonly target: string; readonly libraryOptions?: Record<string, unknown> }): object
    }
  }
}

/** ArkType's schemas are functions. */
const standardOf = (value: unknown): unknown =>
  typeof value === 'function' ? Reflect.get(value, '~standard') : fieldOf(value, '~standard')

const hasMethod = (value: unknown, name: string): boolean => typeof fieldOf(value, name) === 'function'

/** Zod's schemas have `validate` and `decode` too, but no `is`. */
export const isCodec = (value: unknown): boolean =>
  hasMethod(value, 'validate') &&
  hasMethod(value, 'decode') &&
  (standardOf(value) === undefined || hasMethod(value, 'is'))

export const isSchema = (value: unknown): value is Schema =>
  hasMethod(standardOf(value), 'validate') && hasMethod(fieldOf(standardOf(value), 'jsonSchema'), 'input')

function explainSchema(field: string, value: unknown): string | undefined {
  const standard = standardOf(value)
  if (standard === undefined) return isCodec(value) ? `${field} is an io-ts codec. Give it as codec.` : undefined
  const remedies: Record<string, string> = {
    valibot: 'Wrap it in toStandardJsonSchema, from @valibot/to-json-schema.',
    zod: "Import z from an up-to-date 'zod', and not from 'zod/mini' or 'zod/v3'.",
  }
  const remedy =
    remedies[String(fieldOf(standard, 'vendor'))] ?? 'Use a library or version that offers Standard JSON Schema.'
  return `${field} offers no JSON Schema, so its keys cannot be known. ${remedy}`
}

export const aCodec: Rule = rule('an io-ts codec', isCodec, (field, value) =>
  standardOf(value) === undefined ? undefined : `${field} must be an io-ts codec, but is a schema. Give it as schema.`,
)

export const aSchema: Rule = rule('a Standard Schema, such as z.object({ … })', isSchema, explainSchema)

export const aCodecOrSchema: Rule = rule(
  'an io-ts codec or a Standard Schema',
  (value) => isCodec(value) || isSchema(value),
  explainSchema,
)

export const somePaths: Rule = aListOf("a dotted path such as 'db.password'", isName)
