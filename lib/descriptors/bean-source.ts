import type { Decoder } from 'io-ts'

export interface SettingsSource {
  readonly from: 'settings'
  readonly prefix: string
  readonly codec: Decoder<unknown, unknown>
  /** For the binder: which keys are secret, and a schema's own validation. */
  readonly options: object
  readonly defaults: unknown
}

/** Where the value of a bean without a factory comes from. */
export type BeanSource =
  { readonly from: 'constant' | 'override'; readonly value: unknown } | SettingsSource | { readonly from: 'input' }
