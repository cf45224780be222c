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
