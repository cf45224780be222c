import * as E from 'fp-ts/lib/Either.js'
import type { Decoder } from 'io-ts'
import { type Bean, describeBean, PLACEMENT_FIELDS } from '../descriptors/bean.js'
import { aBoolean, anything, aString, fieldChecker, refuse, required, seal } from '../descriptors/fields.js'
import { aCodec, aSchema, type Schema, somePaths } from '../descriptors/schemas.js'
import type { Placement } from '../descriptors/bean.js'
import { describe } from './schema/describe.js'
import type { AnyCodec } from './shape.js'

/** Any part of a settings value, each leaf given either as itself or as the text that a file would hold. */
export type SettingsDefaults<T> = T extends readonly (infer Item)[]
  ? readonly SettingsDefaults<Item>[] | string
  : T extends object
    ? { readonly [Field in keyof T]?: SettingsDefaults<T[Field]> } | string
    : T | string | (T extends number ? number : never)

const checkSettings = fieldChecker('settings', {
  ...PLACEMENT_FIELDS,
  prefix: required(aString),
  codec: aCodec,
  schema: aSchema,
  secrets: somePaths,
  defaults: anything,
  handOver: aBoolean,
})

/**
 * Describes a bean that is bound from the properties under `prefix`. An io-ts `codec`, or a `schema` from Zod, Valibot
 * or ArkType, says which keys to look up and what their text becomes. Bad and missing values are reported with the
 * wiring problems, before any factory runs.
 *
 * @example
 * ```ts
 * import * as t from 'io-ts'
 * import { duration, secret, settings } from 'runnerbean'
 *
 * const codec = t.type({ password: secret, timeout: duration })
 * const db = settings({ name: 'dbSettings', prefix: 'db', codec, defaults: { timeout: '30s' } })
 * ```
 */
export function settings<
  T extends Provided,
  const Name extends string,
  Provided = unknown,
  ProvidedName extends string = never,
  Input = T,
>(
  spec: Placement<Name, Provided, ProvidedName> & {
    /** What the keys start with, such as `db`. With `''`, each field is a key or a variable of its own. */
    readonly prefix: string
    /** Dotted paths below the prefix whose values are masked wherever runnerbean prints. `*` stands for any name. */
    readonly secrets?: readonly string[]
    /** Used where no source has a value. They belong to this bean, and the environment does not show them. */
    readonly defaults?: SettingsDefaults<NoInfer<Input>>
    /** As for `bean`. Settings that a handed-over bean needs are handed over without it. */
    readonly handOver?: boolean
  } & (
      | {
          /** An io-ts codec. Give either this or `schema`. */
          readonly codec: Decoder<never, T>
          readonly schema?: undefined
        }
      | {
          /** A Zod, Valibot or ArkType schema, in place of `codec`. */
          readonly schema: Schema<T, Input>
          readonly codec?: undefined
        }
    ),
): NoInfer<Bean<T, Name, Name | ProvidedName, never>> {
  checkSettings(spec)
  const { name, prefix, defaults, secrets } = spec
  const [type, second] = [spec.codec as AnyCodec | undefined, spec.schema].filter((given) => given !== undefined)
  if (type === undefined) refuse('settings', name, 'codec is missing. It must be an io-ts codec. Or give a schema.')
  if (second !== undefined) refuse('settings', name, 'it has both a codec and a schema. Keep one.')
  const described = describe(type, prefix, secrets)
  if (E.isLeft(described)) refuse('settings', name, described.left)
  const { codec, ...options } = described.right
  return seal(describeBean(spec, { from: 'settings', prefix, codec, options, defaults }))
}
