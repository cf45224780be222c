import { FEW, indexByKey } from './key-index.js'
import { isUpperCase } from './names.js'
import { type Entry, placeOf, type Source } from './source.js'

/** What a list of sources has for one key. */
interface KeyEntries {
  /** Strongest first. */
  readonly entries: readonly Entry[]
  /** The sources that may make up a value, each with the number of entries that are stronger. */
  readonly generated: readonly { readonly source: Source; readonly beatenBy: number }[]
}

function entriesIn(source: Source, key: string): Entry[] {
  // `port: ${PORT:8080}` means the variable, and must not find itself.
  const isRelaxed = key !== '' && (source.traits.variables || !isUpperCase(key))
  const relaxed = isRelaxed ? placeOf([source.root], key).map((branch) => branch.entry) : []
  return [source.byKey.get(key), ...relaxed].filter((entry) => entry !== undefined)
}

/** Finds a key in a fixed list of sources, in a time that does not grow with the number of those that lack it. */
export class EntryIndex {
  private readonly found = new Map<string, KeyEntries>()
  private searches = 0
  private index: ((key: string) => Source[]) | undefined

  constructor(private readonly sources: readonly Source[]) {}

  of(key: string): KeyEntries {
    const known = this.found.get(key)
    if (known !== undefined) return known
    const entries = new Set<Entry>()
    const generated = this.candidates(key).flatMap((source) => {
      for (const entry of entriesIn(source, key)) entries.add(entry)
      return source.traits.generate === undefined ? [] : { source, beatenBy: entries.size }
    })
    const keyEntries = { entries: [...entries], generated }
    if (entries.size > 1) this.found.set(key, keyEntries)
    return keyEntries
  }

  private candidates(key: string): readonly Source[] {
    const { sources } = this
    if (sources.length <= FEW || ++this.searches <= FEW) return sources
    this.index ??= indexByKey(sources, ({ traits, byKey }) =>
      traits.generate || traits.variables ? undefined : [...byKey.keys()],
    )
    return this.index(key)
  }
}
