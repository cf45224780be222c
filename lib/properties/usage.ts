import type { SettingsSource } from '../descriptors/bean-source.js'
import { inAnAmpleHeap, type PassedLimit } from './limits.js'
import type { Entry } from './source.js'

export type Mask = (text: string) => string

/** Names that code asks about are kept for suggestions, up to this many, as it may make up new ones for ever. */
export const MAX_REMEMBERED_NAMES = 1000

/** The record of what has been asked of the properties, for warnings and masking. It outlives a change of sources. */
export class Usage {
  /** The entries that have been read, and the weaker ones for the same keys, each with the key that was asked for. */
  readonly read = new Map<Entry, string>()
  /** Every key that something has asked for, whether or not it is set. */
  readonly known = new Set<string>()
  /** The keys that codecs and schemas spell out. Below a map or list, only the field's own part, with its dot. */
  readonly declared = new Set<string>()
  /** The wording of the rules that errors state. It is never masked, even if a secret has the same text. */
  readonly rules = new Set<string>()
  /** The keys that a schema declares secret, whether or not they are set. */
  readonly secretKeys = new Set<string>()
  /** The entries that were bound as secrets, here or in a parent, each with the text that it came to. */
  readonly boundSecrets: Map<Entry, string>
  /** The bound secrets, and all the entries that their placeholders have used. */
  readonly secrets = new Set<Entry>()
  /** Every settings bean that has been planned, switched off or not. */
  readonly settings = new Set<SettingsSource>()
  /** The profiles that the name of a config file or the guard of a document mentions, each with where it does so. */
  readonly profilesInFiles = new Map<string, string>()
  /** The profiles that code has asked about through `matchesProfiles`. */
  readonly profilesAsked = new Set<string>()
  /** Warnings from reading and binding, which become the plan's. */
  readonly warnings = new Set<string>()
  /** Entries that a binding had no use for, each with the warning that is due unless something else reads it. */
  readonly passedOver = new Map<Entry, string>()
  /** For each entry that a variable such as `DB_PASSWORD_FILE` outranks, that variable. */
  readonly outrankedByFile = new Map<Entry, Entry>()
  /** The contents of the file that each such variable names. */
  readonly fileContents = new Map<Entry, Entry>()
  /** The generated values of each entry, in order of use, so that reading it again draws nothing new. */
  readonly drawn: WeakMap<Entry, Entry[]>

  constructor(
    parent?: Usage,
    readonly passedLimit: PassedLimit = parent?.passedLimit ?? inAnAmpleHeap,
  ) {
    this.drawn = parent?.drawn ?? new WeakMap()
    this.boundSecrets = new Map(parent?.boundSecrets)
  }

  /** The warnings so far. */
  allWarnings(): string[] {
    return [
      ...[...this.passedOver].flatMap(([entry, warning]) => (this.read.has(entry) ? [] : warning)),
      ...this.warnings,
    ]
  }

  warn(warning: string): void {
    this.warnings.add(warning)
  }

  /** Records that a key was asked for, and that these entries were read for it. */
  note(key: string, entries: readonly (Entry | undefined)[], secret = false): void {
    this.known.add(key)
    for (const entry of entries) {
      if (entry === undefined) continue
      if (!this.read.has(entry)) this.read.set(entry, key)
      if (secret) this.secrets.add(entry)
    }
  }
}
