import { EntryIndex } from './entry-index.js'
import { LIMITS } from './limits.js'
import { kebab } from './names.js'
import { expand, tooDeep, Unresolvable } from './placeholders.js'
import { hasSecretDefault, isInCredentials, looksSecret, MASK, maskCredentials } from './secret.js'
import type { Branch, Entry, Place, Source } from './source.js'
import { Usage } from './usage.js'

interface Resolution {
  text?: string
  failure?: Unresolvable
  /** The entry that it refers to, if the failure lies there. */
  blockedBy?: Entry
  /** The entries that its placeholders have used, up to any failure. */
  readonly uses: Entry[]
  /** The length of its longest chain of placeholders. */
  height: number
  hasDefaulted?: boolean
  /** Whether the placeholder that failed lies in a credential. Many faults may ask about one long value. */
  failsInCredentials?: boolean
}

/** Finds entries in a fixed list of sources and resolves their placeholders, each entry once. */
export class Lookup {
  readonly root: Place
  private readonly resolutions = new Map<Entry, Resolution>()
  private readonly underWay = new Set<Entry>()
  /** The lists of one key's entries that have been noted as read. A thousand documents may hold one key. */
  private readonly noted = new WeakSet<readonly Entry[]>()
  private readonly listItems = new Map<Entry, Map<string, Branch[]>>()
  private addedCharacters = 0
  private lastList: { readonly whole: Entry; readonly secrets: number; readonly isSecret: boolean } | undefined

  constructor(
    readonly sources: readonly Source[],
    readonly usage: Usage = new Usage(),
    bindable: readonly Source[] = sources,
    private readonly entryIndex = new EntryIndex(sources),
  ) {
    this.root = bindable.map((source) => source.root)
  }

  /** A lookup that binds from one source alone, and still resolves placeholders against all of them. */
  within(source: Source): Lookup {
    return new Lookup(this.sources, this.usage, [source], this.entryIndex)
  }

  /** Takes over what a parent has read, also in the files and variables that both have loaded. */
  inherit({ read, secrets }: Usage): void {
    for (const [entry, key] of read) {
      const copies = this.entriesFor(entry.key).filter(({ origin }) => origin === entry.origin)
      this.usage.note(key, copies, secrets.has(entry))
    }
  }

  /** What each source holds for a key, strongest first. Nothing is generated or noted. */
  entriesFor(key: string): Entry[] {
    return [...this.entryIndex.of(key).entries]
  }

  /**
   * The strongest entry for a key. `user` is the entry whose placeholder asks, and `turn` counts its placeholders: a
   * random value is drawn once for each pair of these, and anew without a user.
   */
  find(key: string, user?: Entry, turn = 0): Entry | undefined {
    const { entries, generated } = this.entryIndex.of(key)
    // `api-key=${apiKey:none}` means another property, and so does a shell's `A=${A:-none}`. `a=${a:none}` is a cycle.
    const rank = entries.findIndex((each) => each !== user || (!each.shell && (each.key === key || key === kebab(key))))
    for (const { source, beatenBy } of generated) {
      const text = rank === -1 || rank >= beatenBy ? source.traits.generate?.(key) : undefined
      if (text === undefined) continue
      const fresh = { key, text, origin: source.name }
      return user === undefined ? fresh : this.keep(fresh, user, turn)
    }
    if (rank !== -1 && !this.noted.has(entries)) {
      this.noted.add(entries)
      this.usage.note(key, entries)
    }
    return entries[rank]
  }

  private keep(fresh: Entry, user: Entry, turn: number): Entry {
    const drawn = this.usage.drawn.get(user) ?? []
    this.usage.drawn.set(user, drawn)
    const earlier = drawn[turn]
    return (drawn[turn] = earlier?.key === fresh.key ? earlier : fresh)
  }

  /** An entry's text with its placeholders replaced. Throws `Unresolvable`. */
  resolve(entry: Entry, depth = 0): string {
    if (entry.literal || !entry.text.includes('${')) return entry.text
    const known = this.resolutions.get(entry)
    if (known?.failure !== undefined) throw known.failure
    if (known?.text !== undefined) {
      if (depth + known.height > LIMITS.placeholderDepth) throw tooDeep()
      return known.text
    }
    if (this.underWay.has(entry)) {
      const chain = [...this.underWay]
      const cycle = [...chain.slice(chain.indexOf(entry)), entry].map(({ key }) => key).join(' -> ')
      throw new Unresolvable(`has circular placeholders: ${cycle}. Give one of them a value of its own`)
    }
    const resolution: Resolution = { uses: [], height: 0 }
    this.resolutions.set(entry, resolution)
    this.underWay.add(entry)
    try {
      return (resolution.text = this.expandEntry(entry, resolution, depth))
    } catch (caught) {
      if (!(caught instanceof Unresolvable)) throw caught
      const last = resolution.uses.at(-1)
      if (last !== undefined && this.resolutions.get(last)?.failure === caught) resolution.blockedBy = last
      throw (resolution.failure = caught)
    } finally {
      this.underWay.delete(entry)
    }
  }

  /** As `resolve`, but gives `undefined` for a text that cannot be resolved. */
  tryResolve(entry: Entry): string | undefined {
    try {
      return this.resolve(entry)
    } catch (caught) {
      if (caught instanceof Unresolvable) return undefined
      throw caught
    }
  }

  private expandEntry(entry: Entry, resolution: Resolution, depth: number): string {
    const lookUp = (key: string, level: number): string | undefined => {
      const found = this.find(key, entry, resolution.uses.length)
      if (found !== undefined) resolution.uses.push(found)
      const text = found && this.resolve(found, level)
      const below = (found && this.resolutions.get(found)?.height) ?? 0
      resolution.height = Math.max(resolution.height, level - depth + below)
      return text
    }
    const onDefault = (): void => void (resolution.hasDefaulted = true)
    const text = expand(entry.text, lookUp, { depth, shell: entry.shell, onDefault })
    const added = this.addedCharacters + text.length - entry.text.length
    const limit = this.usage.passedLimit('flattenedCharacters', added)
    if (limit !== undefined) {
      throw new Unresolvable(`passes the limit of ${limit} characters for all placeholders together`)
    }
    this.addedCharacters = added
    return text
  }

  /** The items of a list in one text. `usage` keeps each item that is read, so a list is split once for each key. */
  itemsOf(list: Entry, key: string, split: () => Branch[]): Branch[] {
    const byKey = this.listItems.get(list) ?? new Map<string, Branch[]>()
    const items = byKey.get(key) ?? split()
    this.listItems.set(list, byKey.set(key, items))
    return items
  }

  /** Whether a placeholder in the entry's own text has been replaced by its default. */
  hasDefaulted(entry: Entry): boolean {
    return this.resolutions.get(entry)?.hasDefaulted === true
  }

  /** What an entry came to when it was last read, or else its text as written. Nothing is resolved or noted. */
  textOf(entry: Entry): string {
    return this.resolutions.get(entry)?.text ?? entry.text
  }

  /** An entry and all those that its resolved text was made from. */
  ingredients(entry: Entry): Set<Entry> {
    const found = new Set([entry, entry.partOf ?? entry])
    for (const next of found) for (const used of this.resolutions.get(next)?.uses ?? []) found.add(used)
    return found
  }

  /** Where an entry was written and, if it is a single placeholder, where that one's value came from. */
  originOf(entry: Entry): string {
    const { text, uses = [], hasDefaulted } = this.resolutions.get(entry.partOf ?? entry) ?? {}
    const unset = hasDefaulted && text === '' ? /^\$\{([\w.-]+):-?\}$/.exec(entry.text)?.[1] : undefined
    if (unset !== undefined) return `${entry.origin}, from the empty default of ${unset}`
    const source = uses.at(-1)
    const isCopy = source !== undefined && (this.resolutions.get(source) ?? source).text === text
    return isCopy ? `${entry.origin}, from ${source.origin}` : entry.origin
  }

  /** Makes an entry secret, and with it all that it was made from. */
  markSecret(entry: Entry): void {
    this.usage.boundSecrets.set(entry, this.textOf(entry))
    if (entry.partOf !== undefined && this.usage.secrets.has(entry.partOf)) return
    for (const part of this.ingredients(entry)) this.usage.secrets.add(part)
  }

  private isSecretItself(entry: Entry): boolean {
    return entry.secret === true || this.usage.secrets.has(entry) || looksSecret(entry.key)
  }

  /** The items of a list with commas are as secret as the whole, which is judged once for all of them. */
  isSecret(entry: Entry): boolean {
    const { partOf: whole } = entry
    if (whole === undefined) return this.hasSecretIngredient(entry)
    const { size: secrets } = this.usage.secrets
    if (this.lastList?.whole !== whole || this.lastList.secrets !== secrets) {
      this.lastList = { whole, secrets, isSecret: this.hasSecretIngredient(whole) }
    }
    return this.lastList.isSecret || (entry.key !== whole.key && looksSecret(entry.key))
  }

  private hasSecretIngredient(entry: Entry): boolean {
    return [...this.ingredients(entry)].some(
      (part) => this.isSecretItself(part) || (this.resolutions.has(part) && hasSecretDefault(part.text)),
    )
  }

  /** A value of `entry` as it may be shown to a person. */
  printable(entry: Entry, text: string): string {
    return this.isSecret(entry) ? MASK : maskCredentials(text)
  }

  /** Why an entry could not be resolved. What looks like a placeholder inside a secret may be part of its text. */
  explain(entry: Entry, { reason, quoted }: Unresolvable): string {
    if (quoted === undefined) return reason
    const chain: Entry[] = []
    for (let link: Entry | undefined = entry; link !== undefined; link = this.resolutions.get(link)?.blockedBy) {
      if (chain.push(link) > LIMITS.placeholderDepth) return tooDeep().reason
    }
    const { text, shell } = chain.at(-1)!
    const resolution: Partial<Resolution> = this.resolutions.get(chain.at(-1)!) ?? {}
    resolution.failsInCredentials ??= isInCredentials(quoted, text)
    const isSurelyPlaceholder = /^\$\{[\w.-]+\}$/.test(text) || (shell && /^\$\{\w+:\?/.test(quoted))
    if (isSurelyPlaceholder || !(chain.some((link) => this.isSecretItself(link)) || resolution.failsInCredentials))
      return reason
    return 'has a placeholder that cannot be resolved. Set what it names, or write \\${ for a literal ${'
  }
}
