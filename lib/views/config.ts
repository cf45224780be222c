import { MASK } from '../properties/secret.js'
import { mistypedSecretsIn } from '../properties/mistyped-secrets.js'
import type { Entry } from '../properties/source.js'
import type { Blueprint } from '../plan/blueprint.js'
import { configGroups } from './config-groups.js'
import { configMasker } from './config-masking.js'

interface ShownValue {
  readonly value: string
  readonly origin: string
}

export interface ConfigRow extends ShownValue {
  readonly key: string
  /** The weaker values that it hides, strongest first. Those of a replaced list have a `key` of their own. */
  readonly shadows: readonly (ShownValue & { readonly key?: string })[]
}

/** Sorts `[2]` before `[10]`, and the same way in every locale. */
const sortKey = (key: string): string => key.replace(/\d+/g, (digits) => digits.padStart(10, '0'))

/** Every property that was written for the application or that it has read, masked and sorted by key. */
export function configRows(blueprint: Blueprint): ConfigRow[] {
  const groups = configGroups(blueprint)
  const { lookup } = blueprint.environment
  const mistyped = mistypedSecretsIn(lookup)
  const printable = configMasker(lookup, groups, mistyped)
  // An argument's origin repeats its key.
  const shown = (entry: Entry): ShownValue => ({
    value: printable(entry),
    origin: entry.origin.replace(entry.key, (key) => mistyped.get(entry) ?? key),
  })
  return groups
    .map(({ key, entries, replaced }) => {
      const [winner, ...hidden] = entries.map(shown)
      const items = replaced.map((entry) => ({
        key: mistyped.get(entry) ?? entry.key,
        ...shown(entry),
      }))
      const shownKey = entries.map((entry) => mistyped.get(entry)).find((each) => each?.includes(MASK)) ?? key
      return { key: shownKey, ...winner!, shadows: [...hidden, ...items] }
    })
    .sort((a, b) => (sortKey(a.key) < sortKey(b.key) ? -1 : 1))
}
