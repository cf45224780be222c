import type { Lookup } from './lookup.js'
import { looksSecret, MASK } from './secret.js'
import type { Entry } from './source.js'

/** Every unread entry is compared with each of them, and a map may have thousands. */
const MAX_SECRET_KEYS = 100
const LONGEST_LINE = 300

const squeezed = (text: string): string => text.replace(/[^a-z\d]/gi, '').toLowerCase()

const lastPart = (key: string): string => key.slice(key.lastIndexOf('.') + 1)

/** Whether the text starts with the word, give or take one character. */
function startsNearly(text: string, word: string): boolean {
  let at = 0
  while (at < word.length && text[at] === word[at]) at++
  const rest = word.slice(at + 1)
  const swapped = rest.slice(0, 1) + word.slice(at, at + 1) + rest.slice(1)
  return (
    [rest, swapped].some((each) => text.startsWith(each, at)) ||
    [rest, word.slice(at)].some((each) => text.startsWith(each, at + 1))
  )
}

/** A key, masked from where its first `letters` letters end, unless a word or a typo is all that follows. */
function cut({ key, text }: Entry, letters: number): string {
  const head = new RegExp(`^(?:[^a-z\\d]*[a-z\\d]){${letters}}`, 'i').exec(key)?.[0] ?? key
  const tail = key.slice(head.length)
  const isHarmless = text === '' ? tail === '' : /^(?:.{0,2}|(?:[-_.][a-z]+|[A-Z][a-z]+|\[\d+\])+)$/.test(tail)
  return isHarmless ? key : head + MASK
}

/**
 * The entries that look like a secret's line with a typo in it, as `db.passwordhunter2` and `db.pasword=hunter2` do.
 * Each comes with its key as that may be printed. Their values may not be.
 */
export function mistypedSecretsIn({ sources, usage }: Lookup): Map<Entry, string> {
  const declared = [...usage.secretKeys, ...[...usage.known].filter(looksSecret)]
  const secretKeys = [...new Set(declared.slice(0, MAX_SECRET_KEYS).map(squeezed))].filter((key) => key.length > 2)
  const secretNames = new Set([...usage.secretKeys].map((key) => squeezed(lastPart(key))))
  const secretKeyAt = (line: string): string | undefined => {
    const letters = squeezed(line.slice(0, LONGEST_LINE))
    return secretKeys.find((key) => letters.startsWith(key)) ?? secretKeys.find((key) => startsNearly(letters, key))
  }
  const isSecretLine = (entry: Entry): boolean => usage.secrets.has(entry) || looksSecret(entry.key)

  function printableKey(entry: Entry, previous: Entry | undefined): string | undefined {
    const { key, text, lone } = entry
    // Flow style, with no blank after the colon. A map would take this for one of its keys.
    const glued = lone ? /^[^:=]*(?=[:=])/.exec(key)?.[0] : undefined
    if (glued !== undefined && looksSecret(glued)) return glued + MASK
    // A secret in braces has been read, as a group that has no place there.
    if (usage.read.has(entry) && !(text === '' && usage.secrets.has(entry))) return undefined
    const secretKey = secretKeyAt(key + text.slice(0, LONGEST_LINE))
    if (secretKey !== undefined) return cut(entry, secretKey.length)
    // A stray backslash takes the next letter with it.
    if (/[\b\t\n\f\r]/.test(key)) return key
    const named = text === '' ? /^.*?(?:passw(?:or)?d|passphrase|secret|token)(?=[^-s])/i.exec(key)?.[0] : undefined
    if (named !== undefined) return named + MASK
    // A line that has lost its name, or was broken in two: in its value, or in its key.
    const followsSecret = previous !== undefined && (isSecretLine(previous) || mistyped.has(previous))
    if (lone && (followsSecret || !/^[a-z]+(?:[-_A-Z][a-z]+)*$/.test(lastPart(key)))) return MASK
    return previous?.lone || secretNames.has(squeezed(lastPart(key))) ? key : undefined
  }

  const mistyped = new Map<Entry, string>()
  for (const { byKey, traits } of sources) {
    let previous: Entry | undefined
    for (const entry of traits.variables ? [] : byKey.values()) {
      const key = printableKey(entry, previous)
      if (key !== undefined) mistyped.set(entry, key)
      previous = entry
    }
  }
  return mistyped
}

/** The parts of those keys that may not be printed. */
export const secretsInKeys = (lookup: Lookup): string[] =>
  [...mistypedSecretsIn(lookup)].flatMap(([{ key }, shown]) => (shown === key ? [] : key.slice(shown.indexOf(MASK))))
