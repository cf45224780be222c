import { type Entry, isUpperCase, placeOf, type Source } from './source.js'

/** What a list of sources has for one key. */
interface Holding {
  /** Strongest first. */
  readonly entries: readonly Entry[]
  /** The sources that may make up a value, each with the number of entries that are stronger. */
  readonly generated: readonly { readonly source: Source; readonly beatenBy: number }[]
}

/** Up to this many sources, or this many searches, asking each source costs less than an index of their keys. */
const FEW = 32

/** The same for any two keys that can match, however they are spelt. */
export const lettersOf = (key: string): string => key.replace(/[-_.[\]]/g, '').toLowerCase()

function entriesIn(source: Source, key: string): Entry[] {
  // `port: ${PORT:8080}` means the variable, and must not find itself.
  const isRelaxed = key !== '' && (source.traits.variables || !isUpperCase(key))
  const relaxed = isRelaxed ? placeOf([source.root], key).map((branch) => branch.entry) : []
  return [source.byKey.get(key), ...relaxed].filter((entry) => entry !== undefined)
}

/** Finds a key in a fixed list of sources, in a time that does not grow with the number of those that lack it. */
export class Holdings {
  private readonly found = new Map<string, Holding>()
  private searches = 0
  private index: { readonly holders: Map<string, number[]>; readonly generators: number[] } | undefined

  constructor(private readonly sources: readonly Source[]) {}

  of(key: string): Holding {
    const known = this.found.get(key)
    if (known !== undefined) return known
    const entries = new Set<Entry>()
    const generated = this.candidates(key).flatMap((source) => {
      for (const entry of entriesIn(source, key)) entries.add(entry)
      return source.traits.generate === undefined ? [] : { source, beatenBy: entries.size }
    })
    const holding = { entries: [...entries], generated }
    if (entries.size > 1) this.found.set(key, holding)
    return holding
  }

  private candidates(key: string): readonly Source[] {
    const { sources } = this
    if (sources.length <= FEW || ++this.searches <= FEW) return sources
    const { holders, generators } = (this.index ??= {
      holders: holdersByLetters(sources),
      generators: sources.flatMap(({ traits }, rank) => (traits.generate === undefined ? [] : rank)),
    })
    return [...(holders.get(lettersOf(key)) ?? []), ...generators].sort((a, b) => a - b).map((rank) => sources[rank]!)
  }
}

/** The ranks of the sources that hold each key. */
function holdersByLetters(sources: readonly Source[]): Map<string, number[]> {
  const holders = new Map<string, number[]>()
  sources.forEach((source, rank) => {
    const keys = [...source.byKey.keys()].flatMap((key) => [key, source.unprefixed(key)])
    for (const letters of new Set(keys.map(lettersOf))) {
      if (holders.get(letters)?.push(rank) === undefined) holders.set(letters, [rank])
    }
  })
  return holders
}
