/** The values that a text may stand for, and the choice of the one that a codec takes. */
import { isWholeNumber, parseBoolean, parseNumber } from './conversions.js'
import { relaxed } from '../properties/names.js'
import { accepts, alternativesOf, type AnyCodec, isSchemaPart, literalsOf, parsesText } from './shape.js'
import { shapeOf, tagOf, acceptsWithoutFallback } from './shape.js'
import type { Entry } from '../properties/source.js'

export const splitList = (text: string): string[] =>
  text.trim() === '' ? [] : text.split(',').map((item) => item.trim())

/** A list written as JSON. A whole number that would be rounded is given as text. */
export function jsonList(text: string): unknown[] | undefined {
  if (!/^\s*\[/.test(text)) return undefined
  const keepDigits = (token: string): string =>
    token[0] === '"' || parseNumber(token) !== undefined ? token : `"${token}"`
  try {
    JSON.parse(text)
    return JSON.parse(text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.e+-]*/gi, keepDigits)) as unknown[]
  } catch {
    return undefined
  }
}

/** Everything that a text could mean, the most literal first. */
export function* readings(text: string): Generator<unknown> {
  yield text
  if (text.trim() === '') return yield* [[], {}]
  yield parseNumber(text)
  yield parseBoolean(text)
  if (isWholeNumber(text) && text.length <= 1000) yield BigInt(text)
  const list = jsonList(text)
  if (list !== undefined) return yield* [list, list.map((item) => (typeof item === 'object' ? item : String(item)))]
  yield splitList(text)
  yield splitList(text).map(guessType)
}

/** Whether a member takes a file's number, boolean or null as it is. An opaque io-ts codec always gets text first. */
const takesAsWritten = (member: AnyCodec, typed: unknown): boolean =>
  shapeOf(member).kind === 'opaque' ? isSchemaPart(member) : acceptsWithoutFallback(member, typed)

export const takesNull = (codec: AnyCodec): boolean =>
  takesAsWritten(codec, null) || (tagOf(codec) !== 'UnknownType' && acceptsWithoutFallback(codec, null))

/** Whether a reading gives the same text back: true of 5 for `5`, but not of 7 for `007` or of true for `on`. */
export const isExact = (input: unknown, text: string): boolean => String(input) === text

/**
 * The input that makes a leaf codec succeed on an entry, or `undefined`. It tries, in turn, the typed value that the
 * source gave, each member of a union with each reading of the text, and the codec's literal words by relaxed spelling.
 * In a schema's union, an exact reading for a later member beats an inexact one for an earlier member.
 */
export function readLeaf(codec: AnyCodec, entry: Entry, text: string): unknown {
  if (entry.flag === true && acceptsWithoutFallback(codec, true)) return true
  if (entry.value !== undefined && acceptsWithoutFallback(codec, entry.value)) return entry.value
  const members = alternativesOf(codec)
  const typed = entry.typed ?? undefined
  const isTaken = typed !== undefined && members.some((member) => takesAsWritten(member, typed))
  if (isTaken && (isSchemaPart(codec) || accepts(codec, typed))) return typed
  let inexact: unknown
  for (const member of members) {
    for (const input of parsesText(member) ? [text] : readings(text)) {
      if (input === undefined || !acceptsWithoutFallback(member, input) || (member !== codec && !accepts(codec, input)))
        continue
      if (members.length === 1 || !isSchemaPart(codec) || isExact(input, text)) return input
      inexact ??= input
    }
  }
  if (inexact !== undefined) return inexact
  // Text with no letter has no other spelling: `-1` is not `1`.
  if (!/[a-z\u0080-\uffff]/i.test(text)) return undefined
  return literalsOf(codec).find((word) => relaxed(String(word).trim()) === relaxed(text.trim()) && accepts(codec, word))
}

export const guessType = (text: string): unknown =>
  parseNumber(text) ?? (text === 'true' || text === 'false' ? text === 'true' : text)
