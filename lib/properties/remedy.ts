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

/**
 * Says how to set a missing value, where the usual advice is wrong: variables have a prefix, the command line sets no
 * properties, or the value is a group.
 * @param settableKey - For a group, a key below it.
 */
export function withRemedy(lookup: Lookup, value: BadValue, settableKey = value.key): BadValue {
  if ((value.found ?? value.reason ?? value.remedy) !== undefined) return value
  const remedy = howToSet(settableKey, prefixOf(lookup), takesArguments(lookup))
  return remedy === howToSet(value.key) ? value : { ...value, remedy }
}

/** Spring's grammar never takes a value from the next argument. */
export const emptyFlag = ({ key }: { readonly key: string }): string =>
  `--${key} has no value, so it is empty. Write --${key}=value, with no space.`
