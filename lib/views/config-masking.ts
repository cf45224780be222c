import type { Lookup } from '../properties/lookup.js'
import { maskOf } from '../properties/masking.js'
import { Unresolvable } from '../properties/placeholders.js'
import { hasSecretDefault, looksSecret, MASK, maskCredentials } from '../properties/secret.js'
import type { Entry } from '../properties/source.js'
import type { Group } from './config-groups.js'

/** The same for a field of every item of a list, however it is spelt. */
const patternOf = (key: string): string => key.toLowerCase().replace(/\[\d+\]|_\d+(?=_|$)|[-_.]/g, '')

const occurrences = (text: string, part: string): number => text.split(part).length - 1

/** Where a line has lost its end, the next one is part of its value, as in `db.user=anndb.dsn=…`. */
function swallowedSecrets({ usage }: Lookup): (text: string) => string {
  const names = new Set([...usage.secretKeys].map((key) => patternOf(key.slice(key.lastIndexOf('.') + 1))))
  return (text) => {
    const found = [...text.matchAll(/(?<![\w-])([\w-]+) ?[=:] ?(?=.)/g)].find(([, name = '']) =>
      names.has(patternOf(name)),
    )
    return found === undefined ? text : text.slice(0, found.index + found[0].length) + MASK
  }
}

/**
 * Gives the printable value of each entry of the groups. The view shows values side by side, so what one row masks
 * must be masked in the rows that it was made from, too.
 */
export function configMasker(
  lookup: Lookup,
  groups: readonly Group[],
  mistyped: ReadonlyMap<Entry, string>,
): (entry: Entry) => string {
  function resolved(entry: Entry): string {
    try {
      return lookup.resolve(entry)
    } catch (caught) {
      if (caught instanceof Unresolvable) return entry.text
      throw caught
    }
  }

  const rivals = groups.flatMap(({ key, entries, replaced }) => [
    { key, entries },
    ...replaced.map((entry) => ({ key: entry.key, entries: [entry] })),
  ])
  const isMarked = (entry: Entry): boolean => entry.secret === true || lookup.usage.secrets.has(entry)
  const marked = new Set(rivals.flatMap(({ key, entries }) => (entries.some(isMarked) ? patternOf(key) : [])))
  /** The entries that a placeholder puts in the masked part of a URL. */
  const credentials = new Set<Entry>()
  for (const { key, entries } of rivals) {
    const isSecret = looksSecret(key) || marked.has(patternOf(key))
    for (const entry of entries) {
      const text = resolved(entry)
      const ingredients = [...lookup.ingredients(entry)]
      if (isSecret) lookup.usage.note(key, ingredients, true)
      const masked = maskCredentials(text)
      if (masked === text) continue
      for (const part of ingredients) {
        if (occurrences(masked, resolved(part)) < occurrences(text, resolved(part))) credentials.add(part)
      }
    }
  }

  const mask = maskOf(lookup)
  const swallowed = swallowedSecrets(lookup)
  return (entry) => {
    if (mistyped.has(entry)) return MASK
    const text = resolved(entry)
    const printable = mask(swallowed(lookup.printable(entry, text)))
    const ingredients = [...lookup.ingredients(entry)]
    const isBareCredential = printable === text && ingredients.some((part) => credentials.has(part))
    return isBareCredential || ingredients.some((part) => !part.literal && hasSecretDefault(part.text))
      ? MASK
      : printable
  }
}
