import { Lookup } from '../properties/lookup.js'
import { kebab } from '../properties/names.js'
import { type Entry, placeOf, Source } from '../properties/source.js'
import type { Blueprint } from '../plan/blueprint.js'
import { shownName } from '../problems/add-on-names.js'

/** What the sources hold for one key. */
export interface Group {
  readonly key: string
  /** Strongest first, and never empty. */
  readonly entries: readonly Entry[]
  /** On the last key of a list: what weaker sources hold for that list under other keys. */
  readonly replaced: Entry[]
}

/** Inline JSON is shown by its keys, which can be masked one by one. */
const isInlineJson = (key: string): boolean => /^app[._]application[._]json$/i.test(key)

/** The `defaults` of the settings beans, as far as binding has read them. They are in no source of the environment. */
function settingsDefaults({ sorted, environment }: Blueprint): Source {
  const origins = new Set(
    sorted.flatMap((node) => (node.bean?.source?.from === 'settings' ? `defaults of ${shownName(node)}` : [])),
  )
  const read = [...environment.lookup.usage.read.keys()].filter(({ origin }) => origins.has(origin))
  // The parts of a list with commas are read after the whole, under its key. Here the later entry wins.
  return new Source('defaults of settings', read.reverse())
}

/** A list comes whole from one source, so the further items of a weaker one have no effect. */
function withoutReplacedItems(groups: readonly Group[], { root }: Lookup): Group[] {
  const byWinner = new Map(groups.map((group) => [group.entries[0], group]))
  const listKeys = new Set(groups.flatMap(({ key }) => /^.+?(?=\[\d+\])/.exec(key) ?? []))
  const dropped = new Set<Group>()
  for (const listKey of listKeys) {
    const [winner = [], ...weaker] = placeOf(root, listKey)
      .filter(({ entry, children }) => entry !== undefined || children?.has('0'))
      .map((branch) => branch.entries().flatMap((entry) => byWinner.get(entry) ?? []))
    const last = winner.at(-1)
    if (last === undefined) continue
    for (const group of weaker.flat().filter((each) => !dropped.has(each) && !winner.includes(each))) {
      dropped.add(group)
      last.replaced.push(...group.entries)
    }
  }
  return groups.filter((group) => !dropped.has(group))
}

/** What a variable such as `DB_PASSWORD_FILE` has supplied wins under the key that it was read for. */
function withFileContents(groups: readonly Group[], lookup: Lookup): Group[] {
  const all = [...groups]
  for (const content of lookup.usage.fileContents.values()) {
    const [rival] = lookup.entriesFor(kebab(content.key))
    const at = all.findIndex(({ entries }) => entries[0] === rival)
    const group = all[at] ?? { key: content.key, entries: [], replaced: [] }
    all[at === -1 ? all.length : at] = { ...group, entries: [content, ...group.entries] }
  }
  return all
}

/** The properties that were written for the application or that it has read. Other variables are left out. */
export function configGroups(blueprint: Blueprint): Group[] {
  const { lookup: own } = blueprint.environment
  const lookup = new Lookup([...own.sources, settingsDefaults(blueprint)], own.usage)
  const groups: Group[] = []
  const listed = new Set<Entry>()
  const add = (key: string, entries: Entry[]): void => {
    if (isInlineJson(key) || entries.every((entry) => listed.has(entry))) return
    for (const entry of entries) listed.add(entry)
    groups.push({ key, entries, replaced: [] })
  }

  const written = lookup.sources.flatMap(({ traits, byKey }) => (traits.variables ? [] : [...byKey.keys()]))
  // Nothing tells which plain argument is a password, as in `--password hunter2`.
  for (const key of written) if (key !== 'nonOptionArgs') add(key, lookup.entriesFor(key))
  const variables = new Set(
    lookup.sources.flatMap(({ traits, byKey }) => (traits.variables ? [...byKey.values()] : [])),
  )
  for (const [entry, key] of [...lookup.usage.read]) {
    if (!variables.has(entry) || listed.has(entry)) continue
    const entries = lookup.entriesFor(key)
    if (entries.includes(entry)) add(key, entries)
    else add(entry.key, [entry])
  }
  return withoutReplacedItems(withFileContents(groups, lookup), lookup)
}
