/** Kubernetes sets `DB_PORT=tcp://10.0.0.1:5432` in every pod of a namespace that has a service named `db`. */
import type { Lookup } from '../properties/lookup.js'
import type { Entry } from '../properties/source.js'
import type { Written } from './outcome.js'

const isServiceLink = ({ key }: Entry, text: string): boolean =>
  /^[A-Z\d_]+_PORT(?:_\d+_[A-Z]+)?$/.test(key) && /^(?:tcp|udp|sctp):\/\/\S+:\d+$/.test(text)

const SERVICE_LINK =
  'Kubernetes sets this as a service link; put enableServiceLinks: false in the pod spec, or set the variable yourself'

/** What would puzzle a reader who looked for the origin of a refused text. */
export function noteOnServiceLink(lookup: Lookup, { entry, text }: Written): string | undefined {
  // The text is asked first, as following an entry's placeholders for each of many faults takes quadratic time.
  if (!/^(?:tcp|udp|sctp):\/\//.test(text)) return undefined
  return [...lookup.ingredients(entry)].some((part) => isServiceLink(part, text)) ? SERVICE_LINK : undefined
}

/** An address that a codec takes may be meant, unless the service's other variables are there too. */
export function warnOfServiceLink(lookup: Lookup, key: string, { entry, text }: Written): void {
  if (isServiceLink(entry, text) && lookup.entriesFor(entry.key.replace(/PORT$/, 'SERVICE_HOST')).length > 0) {
    lookup.usage.warn(`${key} is an address, from ${entry.origin}. ${SERVICE_LINK}.`)
  }
}
