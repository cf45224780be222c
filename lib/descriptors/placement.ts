import type { When } from './conditions.js'
import type { Token } from './keys.js'

/** The fields that `constant` and `settings` share with `bean`. */
export interface Placement<Name extends string, Provided, ProvidedName extends string> {
  readonly name: Name
  readonly provides?: Token<Provided, ProvidedName>
  readonly order?: number
  readonly primary?: boolean
  readonly fallback?: boolean
  readonly when?: When
}
