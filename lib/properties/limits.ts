/** Bounds on configuration, far above real use. Past one, loading stops with a message that names it. */
export const LIMITS = {
  fileBytes: 4 * 1024 * 1024,
  /** Parts of one key; also levels of YAML, JSON and profile expressions. */
  nesting: 100,
  importDepth: 32,
  documents: 1000,
  /** In all files together, as are the next. Each comma counts as one more, since it may start an item of a list. */
  values: 150_000,
  /** Keys and the groups that they lie in: `a.b` and `a.c` make three. */
  keyParts: 210_000,
  /** Keys, items and opening brackets in one YAML document. Its parser holds about a kilobyte for each. */
  yamlNodes: 110_000,
  /** All its words, signs, blanks and lines. */
  yamlTokens: 1_000_000,
  /** Keys and values that the aliases of one YAML file may add. */
  aliasedNodes: 100_000,
  /**
   * Characters in all the full keys and values of the files, in which a parent key or an alias is repeated for each
   * use. Also the characters that placeholders may add to all values together.
   */
  flattenedCharacters: 16 * 1024 * 1024,
  placeholderDepth: 200,
  /** Characters that placeholders may add to one value. */
  placeholderCharacters: 1024 * 1024,
} as const

/** The limits that keep a heap of 256 MB from running out, each with its value where the heap is ample. */
const IN_AN_AMPLE_HEAP = {
  values: Infinity,
  keyParts: Infinity,
  yamlNodes: Infinity,
  yamlTokens: Infinity,
  flattenedCharacters: 64 * 1024 * 1024,
} as const

/** Node's default on a 64-bit machine that has the memory for it. */
const AMPLE_MEGABYTES = 2000
const SMALL_MEGABYTES = 256
/** V8 counts this much room for new objects in the size of a heap, at most. */
const YOUNG_MEGABYTES = 192

/** Gives the limit that an amount has passed, or `undefined` if it is within it. */
export type PassedLimit = (name: keyof typeof IN_AN_AMPLE_HEAP, amount: number) => number | undefined

export const inAnAmpleHeap: PassedLimit = (name, amount) =>
  amount > IN_AN_AMPLE_HEAP[name] ? IN_AN_AMPLE_HEAP[name] : undefined

/** Limits that grow with the heap. Its size is slow to find, so it is asked for only past the lowest limit. */
export function limitsFor(heapMegabytes: () => number): PassedLimit {
  let megabytes: number | undefined
  return (name, amount) => {
    if (amount <= LIMITS[name]) return undefined
    megabytes ??= heapMegabytes()
    const scale = megabytes >= AMPLE_MEGABYTES ? Infinity : Math.max(1, (megabytes - YOUNG_MEGABYTES) / SMALL_MEGABYTES)
    const limit = Math.min(Math.floor(LIMITS[name] * scale), IN_AN_AMPLE_HEAP[name])
    return amount > limit ? limit : undefined
  }
}

/** Whether a limit is the same in any heap, so that a message does not advise a larger one. */
export const isHighest = (limit: number): boolean => limit === IN_AN_AMPLE_HEAP.flattenedCharacters

export const LARGER_HEAP = 'or give Node a larger heap with --max-old-space-size'
