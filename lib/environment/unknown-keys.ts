/** Warnings about the keys in config files that nothing reads. */
import { MAX_SUGGESTIONS, nearest } from '../problems/nearest.js'
import type { LayeredEnvironment } from './environment.js'
import { FRAMEWORK_KEYS, type FrameworkKey, readKey, readNames } from './framework-keys.js'
import type { Lookup } from '../properties/lookup.js'
import { misspelt, unknownKey } from './unused-names.js'
import { kebab } from '../properties/names.js'
import { takesArguments } from '../properties/remedy.js'
import { mistypedSecretsIn } from '../properties/mistyped-secrets.js'
import { type Place, placeOf, type Source } from '../properties/source.js'

const READ_BEFORE_FILES: readonly FrameworkKey[] = [
  'app.application.json',
  'app.config.name',
  'app.config.location',
  'app.config.additional-location',
  'app.config.on-not-found',
]

/** The keys, and the groups that they lie in. A group whose keys are all commented out is empty text. */
function withGroups(keys: ReadonlySet<string>): Set<string> {
  const found = new Set(keys)
  for (const key of found) found.add(key.slice(0, Math.max(0, key.lastIndexOf('.'))))
  return found
}

const misplacedKeyWarnings = (lookup: Lookup, files: Place): string[] =>
  READ_BEFORE_FILES.flatMap((key) =>
    placeOf(files, key).map((branch) => {
      const where = `${key} (${branch.entries()[0]?.origin})`
      return `${where} has no effect in a config file. Set it ${takesArguments(lookup) ? 'as an argument, ' : ''}as a variable or in code.`
    }),
  )

/** Warns of the keys that choose profiles or files in a source that an environment processor has added. */
export function lateKeyWarnings({ lookup, profiles }: LayeredEnvironment, added: Source): string[] {
  const choosesProfiles = (['app.profiles.active', 'app.profiles.include'] as const).filter((key) =>
    readNames(lookup.within(added), key, []).some((name) => !profiles.inForce.includes(name)),
  )
  return [...choosesProfiles, 'app.profiles.default', 'app.profiles.group', 'app.config.import', ...READ_BEFORE_FILES]
    .filter((key) => placeOf([added.root], key).length > 0)
    .map((key) => {
      const other = key.startsWith('app.profiles') ? ', or return { profiles } from an initializer' : ''
      const cause = 'the profiles and files are chosen before environment processors run'
      return `${key} (${added.name}) has no effect, as ${cause}. Set it as a variable or in code${other}.`
    })
}

/** Warns of each unread key under `app.` or one of the prefixes. Any other key gets a warning only if it is a typo. */
function unreadInFiles(lookup: Lookup, prefixes: readonly string[]): string[] {
  const files = lookup.sources.filter((source) => source.traits.file)
  if (files.length === 0) return []
  for (const key of Object.keys(FRAMEWORK_KEYS) as FrameworkKey[]) {
    lookup.usage.known.add(key)
    readKey(lookup, key, [])
  }
  for (const file of files) {
    // Each document has imports and a profile of its own, which a stronger document's do not shadow.
    for (const key of ['app.config.import', 'app.config.activate.on-profile'] as const) {
      readKey(lookup.within(file), key, [])
    }
    // A key that a placeholder refers to is in use, even if nothing reads the value that holds the placeholder.
    for (const entry of file.byKey.values()) lookup.tryResolve(entry)
  }

  const roots = files.map((file) => file.root)
  const watched = [...new Set(['app', ...prefixes])].filter((prefix) => prefix !== '')
  const entries = new Set(watched.flatMap((prefix) => placeOf(roots, prefix)).flatMap((branch) => branch.entries()))
  const { read, known } = lookup.usage
  const unread = [...entries].filter((entry) => !read.has(entry) && !entry.template)
  const groups = unread.some(({ text }) => text === '') ? withGroups(known) : known
  const mistyped = unread.length > 0 ? mistypedSecretsIn(lookup) : undefined
  const unknown = unread
    .filter(({ key, text }) => text !== '' || !groups.has(kebab(key)))
    .map((entry, index) => {
      const suggestion = index < MAX_SUGGESTIONS ? nearest(kebab(entry.key), known) : undefined
      return unknownKey({ ...entry, key: mistyped?.get(entry) ?? entry.key }, suggestion)
    })
  const elsewhere = files.flatMap((file) => {
    const others = [...file.byKey.values()].filter((entry) => !entries.has(entry) && !entry.template)
    return misspelt(lookup, file, others).map(([entry, meant]) => unknownKey(entry, meant))
  })
  return [...misplacedKeyWarnings(lookup, roots), ...unknown, ...elsewhere]
}

/** A secret's file supplies its field alone, so a placeholder for the same key finds the weaker value. */
function staleSecretWarnings(lookup: Lookup): string[] {
  const { read, outrankedByFile } = lookup.usage
  if (outrankedByFile.size === 0) return []
  return [...read.keys()].flatMap((entry) =>
    [...lookup.ingredients(entry)].flatMap((part) => {
      const variable = outrankedByFile.has(entry) ? undefined : outrankedByFile.get(part)
      if (variable === undefined) return []
      const cause = `a placeholder does not see ${variable.key}. Put the value together in a factory.`
      return `${entry.key} (${entry.origin}) uses ${part.key} from ${part.origin}, as ${cause}`
    }),
  )
}

/** What was written in files and has no effect, or not the one that was meant. Call it once the settings are bound. */
export const fileWarnings = (lookup: Lookup, prefixes: readonly string[]): string[] => [
  ...unreadInFiles(lookup, prefixes),
  ...staleSecretWarnings(lookup),
]
