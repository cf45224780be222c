/** Finds the key that was meant by a name that nothing has read, where other names may rightly be unknown. */
import { nearest } from '../problems/nearest.js'
import { FRAMEWORK_KEYS } from './framework-keys.js'
import { lettersOf } from '../properties/key-index.js'
import type { Lookup } from '../properties/lookup.js'
import { type Entry, placeOf, type Source } from '../properties/source.js'

/** Each is compared with every declared key. */
const MAX_COMPARED = 1000

/** Shorter names, such as `POST` and `PORT` or `DB_HOST` and `DB_PORT`, are too often near each other by chance. */
const LONG_NAME = 7

/** The keys that take a value, by their letters. */
function byLetters(keys: readonly string[]): Map<string, string> {
  const groups = new Set(keys.map((key) => key.slice(0, Math.max(0, key.lastIndexOf('.')))))
  const leaves = keys.filter((key) => key[0] !== '.' && (!groups.has(key) || key in FRAMEWORK_KEYS))
  return new Map(leaves.map((key) => [lettersOf(key), key]))
}

export const declaredKeys = ({ usage }: Lookup): Map<string, string> =>
  byLetters([...Object.keys(FRAMEWORK_KEYS), ...usage.declared])

/** The unread entries that are a typo or two from a declared key, each with that key. */
export function misspelt(lookup: Lookup, source: Source, entries: readonly Entry[]): [Entry, string][] {
  const { read, passedOver, declared } = lookup.usage
  // The real environment belongs to the whole machine, so only a close miss of a setting counts there.
  const isShared = source.name === 'variables'
  const initials = isShared ? new Set([...declared].map((key) => key[0]?.toUpperCase())) : undefined
  const unread = entries.filter(
    (entry) => (initials?.has(entry.key[0]) ?? true) && !read.has(entry) && !passedOver.has(entry),
  )
  if (unread.length === 0) return []
  const keys = isShared ? byLetters([...declared]) : declaredKeys(lookup)
  const inPlaceholder = ({ key }: Entry): boolean =>
    lookup.sources.some(({ byKey }) => [...byKey.values()].some(({ text }) => text.includes(`\${${key}`)))

  return unread.slice(0, MAX_COMPARED).flatMap((entry): [Entry, string][] => {
    const letters = lettersOf(entry.key)
    if (letters.length < (isShared ? LONG_NAME : 3)) return []
    const candidates = [...keys.keys()].filter((each) => !isShared || each[0] === letters[0])
    const near = keys.has(letters)
      ? letters
      : nearest(letters, candidates, isShared || letters.length < LONG_NAME ? 1 : 2)
    if (near === undefined) return []
    const meant = keys.get(near)!
    const there = placeOf([source.root], meant).flatMap((branch) => branch.entries())
    if (there.includes(entry) || inPlaceholder(entry)) return []
    // `REDIS_PORT` beside `REDIS_HOST`, and `DB2_HOST` for `DB1_HOST`, are other keys and no typos.
    const isSibling = there.length > 0 || near.replace(/\d/g, '') === letters.replace(/\d/g, '')
    const isClose = near === letters || nearest(letters, [near], 1) !== undefined
    return isSibling && (isShared || !isClose) ? [] : [[entry, meant]]
  })
}
