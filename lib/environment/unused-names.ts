/** Warnings about variables, arguments and mounted files that were meant for a key, and do not reach it. */
import { MAX_SUGGESTIONS, nearest } from '../problems/nearest.js'
import { FRAMEWORK_KEYS } from './framework-keys.js'
import { lettersOf } from '../properties/key-index.js'
import type { Lookup } from '../properties/lookup.js'
import { kebab, unprefixed } from '../properties/names.js'
import { variableOf } from '../properties/remedy.js'
import { type Entry, placeOf, type Source } from '../properties/source.js'

/** How many unread names are checked, as each is compared with every declared key. */
const MAX_COMPARED = 1000

/** Shorter names, such as `POST` and `PORT` or `DB_HOST` and `DB_PORT`, are too often near each other by chance. */
const LONG_NAME = 7

export const unknownKey = ({ key, origin }: Entry, meant: string | undefined): string =>
  `Unknown key ${key} (${origin}).${meant ? ` Did you mean ${meant}?` : ''}`

/** The keys that take a value, by their letters. */
function byLetters(keys: readonly string[]): Map<string, string> {
  const groups = new Set(keys.map((key) => key.slice(0, Math.max(0, key.lastIndexOf('.')))))
  const leaves = keys.filter((key) => key[0] !== '.' && (!groups.has(key) || key in FRAMEWORK_KEYS))
  return new Map(leaves.map((key) => [lettersOf(key), key]))
}

const declaredKeys = ({ usage }: Lookup): Map<string, string> =>
  byLetters([...Object.keys(FRAMEWORK_KEYS), ...usage.declared])

/** The unread entries that are a typo or two from a declared key, each with that key. */
export function misspelt(lookup: Lookup, source: Source, entries: readonly Entry[]): [Entry, string][] {
  const { read, passedOver, declared } = lookup.usage
  // The process's variables are shared with other programs, so there only a very close miss of a setting counts.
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

/** Whether a variable would set a key, or name what lies below one: an item, a map's member or a secret's file. */
function namesSetting(lookup: Lookup): (name: string) => boolean {
  let keys: Map<string, string> | undefined
  return (name) => {
    const words = name.split('_')
    return words.some((_, at) => {
      const key = (keys ??= declaredKeys(lookup)).get(lettersOf(words.slice(0, at + 1).join('')))
      // `PORT_ADMIN` is hardly meant for `PORT`.
      return key !== undefined && (at > 0 || /^(?:$|0|FILE$)/.test(words.slice(1).join('_')))
    })
  }
}

/** Variables without the application's prefix, and arguments where the command line sets no properties. */
function leftOut(lookup: Lookup): string[] {
  const isMeant = namesSetting(lookup)
  return lookup.sources.flatMap(({ name, traits: { variables, prefix, ignored = [] } }) =>
    ignored.flatMap(({ key, origin }) => {
      if (!variables) {
        const advice = `the command line sets no properties. Set the variable ${variableOf(lookup, key)}.`
        return /^(?:app|logging)\./.test(key) ? `--${key} has no effect, as ${advice}` : []
      }
      return name !== 'variables' && isMeant(key)
        ? `${key} (${origin}) is not read, as it lacks the prefix. Write ${prefix}${key}.`
        : []
    }),
  )
}

/** A `.env` file that has settings and is not imported, unless Node or a package has put it into the environment. */
function unimported(lookup: Lookup): string[] {
  const variables = lookup.sources.filter(({ traits }) => traits.variables)
  const own = variables.find(({ traits }) => traits.namesInDotenv)
  if (own === undefined || lookup.sources.some(({ name }) => name === '.env')) return []
  const isMeant = namesSetting(lookup)
  const isSet = (name: string): boolean =>
    variables.some(({ byKey, traits }) => byKey.has(name) || traits.ignored?.some(({ key }) => key === name))
  const missed = [...new Set(own.traits.namesInDotenv?.())].filter(
    (name) => !isSet(name) && isMeant(unprefixed(name, own.traits.prefix)),
  )
  if (missed.length === 0) return []
  const remedy = 'Set app.config.import to optional:.env, as in .defaults(), or start Node with --env-file=.env.'
  return [`.env sets ${missed.slice(0, MAX_SUGGESTIONS).join(', ')}, but is not read. ${remedy}`]
}

/** Arguments, variables and mounted files whose names are close to a key that they do not set. */
function unusedNames(lookup: Lookup, claimed: ReadonlySet<string>): string[] {
  const { read, known } = lookup.usage
  let byLetters: Map<string, string> | undefined
  const knownKeys = (): Map<string, string> =>
    (byLetters ??= new Map([...Object.keys(FRAMEWORK_KEYS), ...known].map((key) => [lettersOf(key), key])))

  return lookup.sources.flatMap((source) => {
    const { variables, prefix, mounted } = source.traits
    if (source.name === 'arguments') {
      const entries = [...source.byKey.values()].filter(({ key }) => !claimed.has(key))
      return misspelt(lookup, source, entries).map(([entry, meant]) => unknownKey(entry, `--${meant}`))
    }
    if (mounted ? variables : !variables) return []
    const entries = [...source.byKey.values()]
    if (!mounted && prefix === undefined) {
      return misspelt(lookup, source, entries).map(([entry, meant]) => unknownKey(entry, variableOf(lookup, meant)))
    }
    return entries
      .filter((entry) => !read.has(entry))
      .slice(0, MAX_SUGGESTIONS)
      .flatMap((entry) => {
        const { key, origin } = entry
        const letters = lettersOf(unprefixed(key, prefix))
        if (mounted) {
          const meant = knownKeys().get(letters)
          const isMissed =
            meant !== undefined && !lookup.entriesFor(kebab(meant)).some((each) => each.origin === origin)
          return isMissed ? `${origin} is not read. Name it ${meant} or ${variableOf(lookup, meant)}.` : []
        }
        const meant = knownKeys().has(letters)
          ? undefined
          : knownKeys().get(nearest(letters, knownKeys().keys()) ?? '-')
        return meant === undefined ? [] : unknownKey(entry, variableOf(lookup, meant))
      })
  })
}

export const unusedValues = (lookup: Lookup, claimed: ReadonlySet<string>): string[] => [
  ...leftOut(lookup),
  ...unusedNames(lookup, claimed),
  ...unimported(lookup),
]
