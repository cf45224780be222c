/** Warnings about variables, arguments and mounted files that were meant for a key, and do not reach it. */
import { MAX_SUGGESTIONS, nearest } from '../problems/nearest.js'
import { FRAMEWORK_KEYS } from './framework-keys.js'
import { lettersOf } from '../properties/key-index.js'
import type { Lookup } from '../properties/lookup.js'
import { declaredKeys, misspelt } from './misspellings.js'
import { kebab } from '../properties/names.js'
import { unprefixed } from '../properties/variable-names.js'
import { variableOf } from '../properties/remedy.js'
import type { Entry } from '../properties/source.js'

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

/** What was set for this application, and left out by its own choices. */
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

/** A `.env` file that Node or a package has put into the environment needs no import. */
function unimported(lookup: Lookup): string[] {
  const variables = lookup.sources.filter(({ traits }) => traits.variables)
  const own = variables.find(({ traits }) => traits.namesInDotenv)
  if (own === undefined || lookup.sources.some(({ name }) => name === '.env')) return []
  const isMeant = namesSetting(lookup)
  const isSet = (name: string): boolean =>
    variables.some(({ byKey, traits }) => byKey.has(name) || traits.ignored?.some(({ key }) => key === name))
  const missed = [...new Set(own.traits.namesInDotenv?.())].filter(
    (name) => !isSet(name) && isMeant(unprefixed(name, own.traits)),
  )
  if (missed.length === 0) return []
  const remedy = 'Set app.config.import to optional:.env, as in .defaults(), or start Node with --env-file=.env.'
  return [`.env sets ${missed.slice(0, MAX_SUGGESTIONS).join(', ')}, but is not read. ${remedy}`]
}

/** What was set under a name that sets nothing. */
function unusedNames(lookup: Lookup, claimed: ReadonlySet<string>): string[] {
  const { read, known } = lookup.usage
  let byLetters: Map<string, string> | undefined
  const knownKeys = (): Map<string, string> =>
    (byLetters ??= new Map([...Object.keys(FRAMEWORK_KEYS), ...known].map((key) => [lettersOf(key), key])))
  const unknown = ({ key, origin }: Entry, meant: string): string =>
    `Unknown key ${key} (${origin}). Did you mean ${meant}?`

  return lookup.sources.flatMap((source) => {
    const { variables, prefix, mounted } = source.traits
    if (source.name === 'arguments') {
      const entries = [...source.byKey.values()].filter(({ key }) => !claimed.has(key))
      return misspelt(lookup, source, entries).map(([entry, meant]) => unknown(entry, `--${meant}`))
    }
    if (mounted ? variables : !variables) return []
    const entries = [...source.byKey.values()]
    if (!mounted && prefix === undefined) {
      return misspelt(lookup, source, entries).map(([entry, meant]) => unknown(entry, variableOf(lookup, meant)))
    }
    return entries
      .filter((entry) => !read.has(entry))
      .slice(0, MAX_SUGGESTIONS)
      .flatMap((entry) => {
        const { key, origin } = entry
        const letters = lettersOf(unprefixed(key, source.traits))
        if (mounted) {
          const meant = knownKeys().get(letters)
          const isMissed =
            meant !== undefined && !lookup.entriesFor(kebab(meant)).some((each) => each.origin === origin)
          return isMissed ? `${origin} is not read. Name it ${meant} or ${variableOf(lookup, meant)}.` : []
        }
        const meant = knownKeys().has(letters)
          ? undefined
          : knownKeys().get(nearest(letters, knownKeys().keys()) ?? '-')
        return meant === undefined ? [] : unknown(entry, variableOf(lookup, meant))
      })
  })
}

export const unusedValues = (lookup: Lookup, claimed: ReadonlySet<string>): string[] => [
  ...leftOut(lookup),
  ...unusedNames(lookup, claimed),
  ...unimported(lookup),
]
