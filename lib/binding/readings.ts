/** The values that a text may stand for, and the choice of the one that a codec takes. */
import { isWholeNumber, parseBoolean, parseNumber } from './conversions.js'
import { plainSegment, uniform } from '../properties/names.js'
import { accepts, alternativesOf, type AnyCodec, isSchemaPart, literalsOf, parsesText } from './shape.js'
import { shapeOf, tagOf, understands } from './shape.js'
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

/** An opaque codec of io-ts is promised text first. A schema is asked later, and may still refuse. */
const takesAsWritten = (member: AnyCodec, typed: unknown): boolean =>
  shapeOf(member).kind === 'opaque' ? isSchemaPart(member) : understands(member, typed)

export const takesNull = (codec: AnyCodec): boolean =>
  takesAsWritten(codec, null) || (tagOf(codec) !== 'UnknownType' && understands(codec, null))

/** Whether a union of a schema may prefer this reading: `5` is also the number 5, but `007` and `on` are text. */
export const isExact = (input: unknown, text: string): boolean => String(input) === text

const spelling = (text: string): string => uniform(plainSegment(text.trim()))

/**
 * The input that makes a leaf codec succeed on an entry, or `undefined`. A value that has a type keeps it if it can.
 * Else the members of a union go in order, and only if none takes the text is it compared loosely with literal words.
 */
export function readLeaf(codec: AnyCodec, entry: Entry, text: string): unknown {
  if (entry.flag === true && understands(codec, true)) return true
  if (entry.value !== undefined && understands(codec, entry.value)) return entry.value
  const members = alternativesOf(codec)
  const typed = entry.typed ?? undefined
  const isTaken = typed !== undefined && members.some((member) => takesAsWritten(member, typed))
  if (isTaken && (isSchemaPart(codec) || accepts(codec, typed))) return typed
  let loose: unknown
  for (const member of members) {
    for (const input of parsesText(member) ? [text] : readings(text)) {
      if (input === undefined || !understands(member, input) || (member !== codec && !accepts(codec, input))) continue
      if (members.length === 1 || !isSchemaPart(codec) || isExact(input, text)) return input
      loose ??= input
    }
  }
  if (loose !== undefined) return loose
  // Text with no letter has no other spelling: `-1` is not `1`.
  if (!/[a-z\u0080-\uffff]/i.test(text)) return undefined
  return literalsOf(codec).find((word) => spelling(String(word)) === spelling(text) && accepts(codec, word))
}

export const guessType = (text: string): unknown =>
  parseNumber(text) ?? (text === 'true' || text === 'false' ? text === 'true' : text)
