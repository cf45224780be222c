import type { Lookup } from '../lookup.js'
import type { Entry } from '../source.js'

/** A message is taken to quote a secret if they share a run of three characters, or of up to six for a long secret. */
function quotes(message: string, secret: string): boolean {
  const [haystack, text] = [message.toLowerCase(), secret.trim().toLowerCase()]
  const length = Math.min(6, Math.max(3, Math.ceil(text.length / 3)))
  const runs = Array.from({ length: Math.max(1, text.length - length + 1) }, (_, at) => text.slice(at, at + length))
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
  const { read, fileContents } = lookup.usage
  const given = [
    ...entries.filter((entry) => read.has(entry)),
    ...entries.flatMap((entry) => fileContents.get(entry) ?? []),
  ]
  return given.some(isGivenAway) ? undefined : message
}

/** Kubernetes sets `DB_PORT=tcp://10.0.0.1:5432` in every pod of a namespace that has a service named `db`. */
export const isServiceLink = ({ key }: Entry, text: string): boolean =>
  /^[A-Z\d_]+_PORT(?:_\d+_[A-Z]+)?$/.test(key) && /^(?:tcp|udp|sctp):\/\/\S+:\d+$/.test(text)

export const SERVICE_LINK =
  'Kubernetes sets this as a service link; put enableServiceLinks: false in the pod spec, or set the variable yourself'

/** Where a refused text came from, with what would puzzle a reader who looked there. */
export function originOf(lookup: Lookup, entry: Entry, text: string): string {
  const origin = lookup.originOf(entry)
  // The text is asked first, as following an entry's placeholders for each of many faults takes quadratic time.
  if (!/^(?:tcp|udp|sctp):\/\//.test(text)) return origin
  return [...lookup.ingredients(entry)].some((part) => isServiceLink(part, text))
    ? `${origin}: ${SERVICE_LINK}`
    : origin
}
