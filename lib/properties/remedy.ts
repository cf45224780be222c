/** Says how to set a property in this application, by variable or by argument. */
import type { BadValue } from '../problems/problem.js'
import { howToSet, variableFor } from '../problems/render.js'
import type { Lookup } from './lookup.js'

/** What the names of the application's variables start with, such as `SHOP_`. Empty unless it has chosen a prefix. */
export const prefixOf = ({ sources }: Lookup): string =>
  sources.find(({ traits }) => traits.variables)?.traits.prefix ?? ''

/** The variable that sets a key. */
export const variableOf = (lookup: Lookup, key: string): string => prefixOf(lookup) + variableFor(key)

/** Whether `--key=value` sets a property. */
export const takesArguments = ({ sources }: Lookup): boolean =>
  sources.find(({ name }) => name === 'arguments')?.traits.ignored === undefined

/** Says how to set a missing value, where a prefix or a command line that sets nothing makes the usual advice wrong. */
export function withRemedy<Value extends BadValue>(lookup: Lookup, value: Value): Value {
  if (value.found !== undefined || value.reason !== undefined) return value
  const remedy = howToSet(value.key, prefixOf(lookup), takesArguments(lookup))
  return remedy === howToSet(value.key) ? value : { ...value, remedy }
}

/** Spring's grammar never takes a value from the next argument. */
export const emptyFlag = ({ key }: { readonly key: string }): string =>
  `--${key} has no value, so it is empty. Write --${key}=value, with no space.`
