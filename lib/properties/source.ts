/** A source of properties, such as one file, held as a tree of keys. */
import type { PropertySource } from '../descriptors/contracts/environment.js'
import { badConfig } from '../problems/errors.js'
import { FEW, indexByKey } from './key-index.js'
import { LIMITS } from './limits.js'
import { isUpperCase, kebab, parseKey, parseVariable, type Segment, uniform } from './names.js'

/** One property as a source holds it. */
export interface Entry {
  readonly key: string
  readonly text: string
  readonly origin: string
  /** A bare `--flag`, which is empty text but binds as `true`. */
  readonly flag?: boolean
  /** Any `${…}` in it is plain text. */
  readonly literal?: boolean
  readonly secret?: boolean
  /** Its placeholders take a shell's operators, as in `${NAME:-default}`. */
  readonly shell?: boolean
  /** Written as a name with no separator and no value, so it may be a piece of some other value. */
  readonly lone?: boolean
  /** An object given in code, such as a Date, which `text` only describes. */
  readonly value?: object
  /** What its format says it is, where that is certain: text, a number, a boolean, null or an empty list or group. */
  readonly typed?: unknown
  /** A YAML key with nothing after it, which is null for a single value, and for a group merely has no keys. */
  readonly blank?: boolean
  /** A null in JSON. It is seen only by a setting that takes null, and hides no weaker value from any other reader. */
  readonly setsNothing?: boolean
  /** For an item of a list in one text, the whole list. */
  readonly partOf?: Entry
  /** Lies under a YAML anchor that an alias uses, so it has a purpose even if its own key has none. */
  readonly template?: boolean
}

export interface SourceTraits {
  /** Keys are spelt as environment variables, such as `SHOP_MAX_ITEMS`. */
  readonly variables?: boolean
  /** What a variable's name starts with before its key does, such as `SHOP_`. */
  readonly prefix?: string | undefined
  /** What the application has chosen not to read: variables without the prefix, or options that are no properties. */
  readonly ignored?: readonly Omit<Entry, 'text'>[] | undefined
  /** Reads the file that a variable such as `DB_PASSWORD_FILE` names. Throws a `Fault`. */
  readonly readFile?: ((path: string) => string) | undefined
  /** The names that the `.env` file of the working folder sets, whether or not it is imported. */
  readonly namesInDotenv?: (() => string[]) | undefined
  /** A config tree, whose entries are secret because of where they lie, whatever they hold. */
  readonly mounted?: boolean
  /** Written by the user for this application, so an unknown key is likely a typo. */
  readonly file?: boolean
  /** Keys of one letter keep their case, as `-v` and `-V` differ. */
  readonly options?: boolean
  /** Answers keys that have no entries. */
  readonly generate?: (key: string) => string | undefined
}

function groupBy<Item>(items: Iterable<Item>, nameOf: (item: Item) => string): Map<string, Item[]> {
  const groups = new Map<string, Item[]>()
  for (const item of items) {
    const name = nameOf(item)
    if (groups.get(name)?.push(item) === undefined) groups.set(name, [item])
  }
  return groups
}

/** A node in the tree of a source's keys. */
export class Branch implements Segment {
  entry: Entry | undefined
  children: Map<string, Branch> | undefined
  private spellings: Map<string, Branch[]> | undefined

  constructor(
    readonly source: Source,
    readonly label: string,
    readonly bracketed: boolean,
  ) {}

  grow(segment: Segment): Branch {
    const existing = (this.children ??= new Map()).get(segment.label)
    if (existing !== undefined) return existing
    const child = new Branch(this.source, segment.label, segment.bracketed)
    this.children.set(segment.label, child)
    return child
  }

  /** The children with this relaxed spelling. Only a large node gets an index, as one in each would double the memory. */
  spelt(spelling: string): readonly Branch[] {
    if (this.children === undefined) return []
    if (this.children.size <= 4 && !this.source.traits.variables)
      return [...this.children.values()].filter((child) => uniform(child) === spelling)
    this.spellings ??= groupBy(this.children.values(), uniform)
    return this.spellings.get(spelling) ?? []
  }

  exact(segment: Segment): Branch | undefined {
    return this.source.traits.variables ? undefined : this.children?.get(segment.label)
  }

  /** The children that a relaxed name matches, best first: its own spelling, then the latest. */
  matching(segment: Segment): Branch[] {
    const exact = this.exact(segment)
    if (this.source.traits.options && segment.label.length === 1) return exact === undefined ? [] : [exact]
    const alike = this.spelt(uniform(segment))
      .filter((child) => child !== exact)
      .reverse()
    if (this.source.traits.variables && !segment.bracketed) return matchingVariables(this, segment, alike)
    return exact === undefined ? alike : [exact, ...alike]
  }

  /** Every entry here and below. */
  entries(found: Entry[] = []): Entry[] {
    if (this.entry !== undefined) found.push(this.entry)
    for (const child of this.children?.values() ?? []) child.entries(found)
    return found
  }
}

/** A variable may put an underscore anywhere in one part of a key, so `neo4jUri` is also `NEO4J` and then `URI`. */
function acrossUnderscores(parent: Branch, letters: string, whole = parent.spelt(letters)): Branch[] {
  const found = [...whole]
  for (let end = 1; end < letters.length && parent.children !== undefined; end++) {
    for (const word of parent.spelt(letters.slice(0, end))) found.push(...acrossUnderscores(word, letters.slice(end)))
  }
  return found
}

/** The branches of variables that one part of a key matches, best first. `alike` are those that match in one word. */
function matchingVariables(parent: Branch, segment: Segment, alike: readonly Branch[]): Branch[] {
  const found = acrossUnderscores(parent, uniform(segment), alike)
  if (found.length < 2) return found
  // Of several spellings, a name that is written as a variable means its own, and any other means one word first.
  const words = (segment.label.includes('_') ? segment.label.toLowerCase() : kebab(segment.label)).split(/[-_]/)
  const own = words.reduce<Branch | undefined>((branch, word) => branch?.children?.get(word), parent)
  const best = segment.label.includes('_') ? [own, ...alike] : [...alike, own]
  return [...new Set([...best, ...found])].filter((child) => child !== undefined)
}

/** An immutable set of properties. Of two entries with one key, the later wins. */
export class Source implements PropertySource {
  readonly kind = 'propertySource'
  readonly root = new Branch(this, '', false)
  readonly byKey = new Map<string, Entry>()
  private readonly nulls: Entry[] = []
  private treeWithNulls: Branch | undefined

  /** @param onGrowth - Called for each new node of the tree, with the entry that it is made for. */
  constructor(
    readonly name: string,
    entries: Iterable<Entry>,
    readonly traits: SourceTraits = {},
    onGrowth?: (entry: Entry) => void,
  ) {
    for (const entry of entries) {
      if (entry.setsNothing) {
        this.nulls.push(entry)
        continue
      }
      this.byKey.set(entry.key, entry)
      const segments = traits.variables ? parseVariable(entry.key, traits.prefix) : parseKey(entry.key)
      if (segments.length <= LIMITS.nesting) this.place(this.root, entry, segments, onGrowth)
      // A variable may be another program's, so an odd one must not stop this one.
      else if (!traits.variables) throw badConfig(entry.origin, TOO_DEEP)
    }
  }

  /** The tree that settings are bound from. */
  rootWithNulls(): Branch {
    if (this.nulls.length === 0) return this.root
    if (this.treeWithNulls !== undefined) return this.treeWithNulls
    const root = new Branch(this, '', false)
    for (const entry of [...this.nulls, ...this.byKey.values()]) this.place(root, entry, parseKey(entry.key))
    return (this.treeWithNulls = root)
  }

  /** Printing a source shows no value. */
  toJSON(): PropertySource {
    return { kind: this.kind, name: this.name }
  }

  [Symbol.for('nodejs.util.inspect.custom')](): PropertySource {
    return this.toJSON()
  }

  private place(root: Branch, entry: Entry, segments: readonly Segment[], onGrowth?: (entry: Entry) => void): void {
    if (segments.length === 0) return
    const branch = segments.reduce<Branch>((parent, segment) => {
      if (parent.children?.has(segment.label) !== true) onGrowth?.(entry)
      return parent.grow(segment)
    }, root)
    // Of two variables that name one key, the one in upper case wins.
    const isOutranked =
      this.traits.variables && branch.entry && isUpperCase(branch.entry.key) && !isUpperCase(entry.key)
    if (!isOutranked) branch.entry = entry
  }
}

export const TOO_DEEP = `properties are nested more than ${LIMITS.nesting} levels deep, which is the limit. Flatten them.`

/** What the sources hold under one key: a branch for each, strongest first. */
export type Place = readonly Branch[]

const indexes = new WeakMap<Place, (label: string) => Branch[]>()

/** The branches that may have such a child. A long list of them is indexed, as a map may span a thousand documents. */
export function holdersOf(place: Place, { label }: Segment): Place {
  if (place.length <= FEW) return place
  const labelsOf = ({ source, children }: Branch): string[] | undefined =>
    source.traits.variables ? undefined : [...(children?.keys() ?? [])]
  const index = indexes.get(place) ?? indexByKey(place, labelsOf)
  indexes.set(place, index)
  return index(label)
}

/** The place one part of a key further down. */
export const descend = (place: Place, segment: Segment): Place =>
  holdersOf(place, segment).flatMap((branch) => branch.matching(segment))

export const placeOf = (place: Place, key: string): Place => parseKey(key).reduce(descend, place)
