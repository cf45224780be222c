/** Matches the names of environment variables, such as `SHOP_MAX_ITEMS`, with keys, such as `shop.max-items`. */
import { kebab, plainSegment, type Segment, uniform } from './names.js'
import { type Branch, type Entry, isUpperCase, type SourceTraits } from './source.js'

/** A variable's name without the prefix that the application's variables have. */
export const unprefixed = (name: string, { prefix = '' }: SourceTraits): string =>
  name.slice(0, prefix.length).toUpperCase() === prefix ? name.slice(prefix.length) : name

export const segmentsOf = (name: string, traits: SourceTraits): Segment[] =>
  unprefixed(name, traits).toLowerCase().split(/[_.]/).filter(Boolean).map(plainSegment)

export const outranks = (earlier: Entry, later: Entry): boolean => isUpperCase(earlier.key) && !isUpperCase(later.key)

/** A variable may put an underscore anywhere in one part of a key, so `neo4jUri` is also `NEO4J` and then `URI`. */
function acrossUnderscores(parent: Branch, letters: string, whole = parent.spelt(letters)): Branch[] {
  const found = [...whole]
  for (let end = 1; end < letters.length && parent.children !== undefined; end++) {
    for (const word of parent.spelt(letters.slice(0, end))) found.push(...acrossUnderscores(word, letters.slice(end)))
  }
  return found
}

export function matching(parent: Branch, segment: Segment, alike: readonly Branch[]): Branch[] {
  const found = acrossUnderscores(parent, uniform(segment), alike)
  if (found.length < 2) return found
  // Of several spellings, a name that is written as a variable means its own, and any other means one word first.
  const words = (segment.label.includes('_') ? segment.label.toLowerCase() : kebab(segment.label)).split(/[-_]/)
  const own = words.reduce<Branch | undefined>((branch, word) => branch?.children?.get(word), parent)
  const best = segment.label.includes('_') ? [own, ...alike] : [...alike, own]
  return [...new Set([...best, ...found])].filter((child) => child !== undefined)
}
