/** Warnings about environment variables, whose names are shared with every other program on the machine. */
import type { Lookup } from '../properties/lookup.js'
import { variableOf } from '../properties/remedy.js'
import type { Entry, Place } from '../properties/source.js'

/** A group takes no text. But a name of one word, such as `MAIL`, may be another program's, unless it holds JSON or is in a `.env` file. */
export function warnOfVariableForGroup(lookup: Lookup, key: string, place: Place): void {
  for (const { source, entry } of place) {
    if (!source.traits.variables || entry === undefined || entry.text === '') continue
    if (!/[._]/.test(key) && !entry.text.startsWith('{') && source.name === 'variables') continue
    const remedy = `Set a key below it, as in ${entry.key}_<NAME>.`
    lookup.usage.passedOver.set(entry, `${entry.key} has no effect, as ${key} is a group of properties. ${remedy}`)
  }
}

/** `HOSTNAME` and `HOST_NAME` both set `host-name`. The first wins, though messages advise the second. */
export function warnOfTwoSpellings(lookup: Lookup, key: string, [first, ...others]: Place): void {
  if (first?.entry === undefined || !first.source.traits.variables) return
  for (const { source, entry } of others) {
    if (source !== first.source || entry?.key !== variableOf(lookup, key) || entry.text === first.entry.text) continue
    lookup.usage.warn(`${entry.key} (${entry.origin}) has no effect, as ${first.entry.key} sets ${key} too.`)
  }
}

/** Kubernetes sets `DB_PORT=tcp://10.0.0.1:5432` in every pod of a namespace that has a service named `db`. */
const isServiceLink = ({ key }: Entry, text: string): boolean =>
  /^[A-Z\d_]+_PORT(?:_\d+_[A-Z]+)?$/.test(key) && /^(?:tcp|udp|sctp):\/\/\S+:\d+$/.test(text)

const SERVICE_LINK =
  'Kubernetes sets this as a service link; put enableServiceLinks: false in the pod spec, or set the variable yourself'

/** Explains a refused text that comes from a service link, which the user has never written. */
export function noteOnServiceLink(lookup: Lookup, entry: Entry, text: string): string | undefined {
  // Test the text first, as following the placeholders of each of many bad values takes quadratic time.
  if (!/^(?:tcp|udp|sctp):\/\//.test(text)) return undefined
  return [...lookup.ingredients(entry)].some((part) => isServiceLink(part, text)) ? SERVICE_LINK : undefined
}

/** A codec may accept such an address. It is taken for a service link only if `…_SERVICE_HOST` is set too. */
export function warnOfServiceLink(lookup: Lookup, key: string, entry: Entry, text: string): void {
  if (isServiceLink(entry, text) && lookup.entriesFor(entry.key.replace(/PORT$/, 'SERVICE_HOST')).length > 0) {
    lookup.usage.warn(`${key} is an address, from ${entry.origin}. ${SERVICE_LINK}.`)
  }
}
