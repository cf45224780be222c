/** Keeps secrets out of the messages that codecs and schemas write themselves. */
import { masked } from '../properties/concealed.js'
import type { Lookup } from '../properties/lookup.js'
import { MASK } from '../properties/secret.js'
import type { Entry } from '../properties/source.js'
import { isPlainObject } from '../properties/source-factories.js'

/** A codec's or schema's own message. */
export interface CodecMessage {
  readonly message?: string | undefined
  /** The message for the same input with its secrets `scrambled`. The words that both messages have cannot come from a secret. */
  readonly forOtherInput?: () => string | undefined
}

/** A value of the same kind and length, with nothing of the original but the signs that divide a URL or a list. */
export function scrambled(input: unknown): unknown {
  if (typeof input === 'string') return input.replace(/[^:/@.,]/g, (character) => (/x/i.test(character) ? 'y' : 'x'))
  if (typeof input === 'number') return Number(String(input).replace(/\d/g, (digit) => (digit === '1' ? '2' : '1')))
  if (Array.isArray(input)) return input.map(scrambled)
  if (!isPlainObject(input)) return undefined
  return Object.fromEntries(Object.entries(input).map(([name, part]) => [name, scrambled(part)]))
}

/** Whether any of an entry's text is masked in print. */
export function isMasked(lookup: Lookup, entry: Entry): boolean {
  const text = lookup.textOf(entry)
  return masked(lookup.printable(entry, text), lookup) !== text
}

/** The positions in a message that repeat three characters of a secret in a row, or up to six of a long secret. */
function quotedAt(message: string, secret: string): number[] {
  const length = Math.min(secret.length, 6, Math.max(3, Math.ceil(secret.length / 3)))
  const starts = Array.from({ length: message.length - length + 1 }, (_, at) => at)
  const text = secret.toLowerCase()
  return starts
    .filter((at) => length > 0 && text.includes(message.slice(at, at + length).toLowerCase()))
    .flatMap((at) => Array.from({ length }, (_, offset) => at + offset))
}

/** The message about some entries, without the words that may quote a masked one. `undefined` if none are left. */
export function safeMessage(lookup: Lookup, entries: readonly Entry[], codecMessage: CodecMessage): string | undefined {
  const { message, forOtherInput } = codecMessage
  if (message === undefined) return undefined
  const { read, fileContents, rules } = lookup.usage
  const secrets = entries
    .flatMap((entry) => fileContents.get(entry) ?? (read.has(entry) ? entry : []))
    .filter((entry) => isMasked(lookup, entry))
    .map((entry) => lookup.textOf(entry).trim())
  const quoted = new Set(secrets.flatMap((secret) => quotedAt(message, secret)))
  if (quoted.size === 0 && masked(message, lookup) === message) return message

  // Mask from the first word that may quote a secret to the last, except the words that the codec always uses.
  const ownWords = new Set(forOtherInput?.()?.split(/\s+/))
  const words = [...message.matchAll(/\S+/g)].map(({ 0: word, index }) => {
    const isOwn = ownWords.has(word) && !secrets.some((each) => [word, word.replace(/^\W+|\W+$/g, '')].includes(each))
    const isQuoted = /["'`]/.test(word) || word.split('').some((_, at) => quoted.has(index + at))
    return { word, isOwn, isSuspect: !isOwn && isQuoted && quoted.size > 0 }
  })
  const ownText = words.map(({ word, isOwn }) => (isOwn ? word : '\n')).join(' ')
  for (const rule of ownText.split('\n')) if (rule.trim().includes(' ')) rules.add(rule.trim())
  const [first, last] = [words.findIndex((each) => each.isSuspect), words.findLastIndex((each) => each.isSuspect)]
  const kept = words.map(({ word, isOwn }, at) => (isOwn || at < first || at > last ? word : MASK))
  if (kept.every((word) => word === MASK)) return undefined
  return kept.filter((word, at) => word !== MASK || kept[at - 1] !== MASK).join(' ')
}
