import type { Lookup } from '../lookup.js'
import type { Entry } from '../source.js'

/** A message that shares a run of this many characters with a secret is taken to quote it. */
const TELLING_RUN = 3

function quotes(message: string, secret: string): boolean {
  const [haystack, text] = [message.toLowerCase(), secret.trim().toLowerCase()]
  const runs = Array.from({ length: Math.max(1, text.length - TELLING_RUN + 1) }, (_, at) =>
    text.slice(at, at + TELLING_RUN),
  )
  return text !== '' && runs.some((run) => haystack.includes(run))
}

/** A codec's or schema's own message about some entries, unless it may quote one that is masked. */
export function safeMessage(
  lookup: Lookup,
  entries: readonly Entry[],
  message: string | undefined,
): string | undefined {
  if (message === undefined) return undefined
  const isGivenAway = (entry: Entry): boolean => {
    const text = lookup.textOf(entry)
    return quotes(message, text) && lookup.printable(entry, text) !== text
  }
  return entries.some(isGivenAway) ? undefined : message
}

/** Kubernetes sets `DB_PORT=tcp://10.0.0.1:5432` in every pod of a namespace that has a service named `db`. */
export const isServiceLink = ({ key }: Entry, text: string): boolean =>
  /^[A-Z\d_]+_PORT(?:_\d+_[A-Z]+)?$/.test(key) && /^(?:tcp|udp|sctp):\/\/\S+:\d+$/.test(text)

export const SERVICE_LINK =
  'Kubernetes sets this as a service link; put enableServiceLinks: false in the pod spec, or set the variable yourself'

/** Where a refused text came from, with what would puzzle a reader who looked there. */
export function originOf(lookup: Lookup, entry: Entry, text: string): string {
  const origin = lookup.originOf(entry)
  return [...lookup.ingredients(entry)].some((part) => isServiceLink(part, text))
    ? `${origin}: ${SERVICE_LINK}`
    : origin
}
