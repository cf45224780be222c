/** What is special about binding from environment variables. */
import { appendSegment } from '../properties/names.js'
import { variableOf } from '../properties/remedy.js'
import type { Branch, Entry, Place } from '../properties/source.js'
import { matching, outranks, segmentsOf } from '../properties/variable-names.js'
import { type Layout, type MapMember, type Path, pathsBelow } from './map-keys.js'
import type { Binder, Target, VariableRules } from './outcome.js'
import { withSecretFile } from './secret-files.js'
import { noteOnServiceLink, warnOfServiceLink } from './service-links.js'

/** A variable of one word may be a namesake of a group, as `MAIL` is, unless it holds JSON or is in a `.env` file. */
function warnOfVariableForGroup({ lookup }: Binder, { key, place }: Target): void {
  for (const { source, entry } of place) {
    if (!source.traits.variables || entry === undefined || entry.text === '') continue
    if (!/[._]/.test(key) && !entry.text.startsWith('{') && source.name === 'variables') continue
    const remedy = `Set a key below it, as in ${entry.key}_<NAME>.`
    lookup.usage.passedOver.set(entry, `${entry.key} has no effect, as ${key} is a group of properties. ${remedy}`)
  }
}

/** `HOSTNAME` comes before `HOST_NAME`, though messages advise the latter. */
function warnOfTwoSpellings({ lookup }: Binder, { key, place: [first, ...others] }: Target): void {
  if (first?.entry === undefined || !first.source.traits.variables) return
  for (const { source, entry } of others) {
    if (source !== first.source || entry?.key !== variableOf(lookup, key) || entry.text === first.entry.text) continue
    lookup.usage.warn(`${entry.key} (${entry.origin}) has no effect, as ${first.entry.key} sets ${key} too.`)
  }
}

const variablesAt = (place: Place): Place => place.filter(({ source }) => source.traits.variables)

/** Variables cannot spell dashes or case, so one names a new member only if it sets no member that has a name. */
function memberPaths(key: string, place: Place, layout: Layout, named: readonly MapMember[]): Path[] {
  const { reach, hasSecretValues } = layout
  function entriesOf(branch: Branch): Entry[] {
    if (reach !== 'value') return branch.entries()
    return [branch.entry ?? (hasSecretValues(key) ? branch.children?.get('file')?.entry : undefined) ?? []].flat()
  }
  function withoutFileSuffix(path: Path): Path {
    const owner = path.slice(0, -1)
    const namesFile =
      owner.length > 0 && path.at(-1)!.label === 'file' && hasSecretValues(owner.reduce(appendSegment, key))
    return namesFile ? owner : path
  }
  const claimed = new Set(named.flatMap((member) => variablesAt(member.place).flatMap(entriesOf)))
  return variablesAt(place)
    .flatMap((branch) => [...pathsBelow(branch, reach)].map(withoutFileSuffix))
    .filter((path) => !entriesOf(path.at(-1)!).every((entry) => claimed.has(entry)))
}

/** The trait `variables` of every source that holds variables. */
export const VARIABLE_RULES: VariableRules = {
  segmentsOf,
  matching,
  outranks,
  withSecretFile,
  memberPaths,
  warnOfVariableForGroup,
  warnOfTwoSpellings,
  warnOfServiceLink,
  noteOnServiceLink,
}
