import type { SettingsSource } from '../descriptors/bean-source.js'
import type { BadValue } from '../problems/problem.js'
import { inAnAmpleHeap, type PassedLimit } from './limits.js'
import type { Entry } from './source.js'

export type Mask = (text: string) => string

/** A `Lookup`, whose file imports this one. */
interface Reader {
  readonly usage: Usage
}

/**
 * Code that a container may have no use for, and that its bundle then leaves out. An application brings all of it, and
 * a settings bean brings what concerns bound values. Children inherit it.
 */
export interface Policy {
  readonly passedLimit: PassedLimit
  /** Masks the secrets that have been read, in any text. */
  maskOf?(lookup: Reader): Mask
  /** The pieces of secrets that a typo has made part of a key. */
  secretsInKeys?(lookup: Reader): string[]
  /** Says how to set a missing value, where the usual advice is wrong. */
  withRemedy?(lookup: Reader, value: BadValue): BadValue
}

/** What has been asked of the properties. It outlives a change of sources. */
export class Usage {
  /** Entries that something has read or shadowed, each with the key that it was asked for by. */
  readonly read = new Map<Entry, string>()
  /** Every key that something has asked for, whether or not it is set. */
  readonly known = new Set<string>()
  /** The keys that codecs and schemas spell out. Below a map or list, only the field's own part, with its dot. */
  readonly declared = new Set<string>()
  /** The rules that reports state. They come from no secret, even if one has the same text. */
  readonly rules = new Set<string>()
  /** The keys that a schema declares secret, whether or not they are set. */
  readonly secretKeys = new Set<string>()
  /** The entries that were bound as secrets, here or in a parent, each with the text that it came to. */
  readonly boundSecrets: Map<Entry, string>
  /** Those, and all that they were made from. */
  readonly secrets = new Set<Entry>()
  /** Every settings bean that has been planned, switched off or not. */
  readonly settings = new Set<SettingsSource>()
  /** What looked wrong in reading. They become warnings of the plan. */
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
    public policy: Policy = parent?.policy ?? { passedLimit: inAnAmpleHeap },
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

  note(key: string, entries: readonly (Entry | undefined)[], secret = false): void {
    this.known.add(key)
    for (const entry of entries) {
      if (entry === undefined) continue
      if (!this.read.has(entry)) this.read.set(entry, key)
      if (secret) this.secrets.add(entry)
    }
  }
}
