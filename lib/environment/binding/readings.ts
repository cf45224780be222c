import { isWholeNumber, parseBoolean, parseNumber } from '../conversions.js'
import { plainSegment, uniform } from '../names.js'
import { accepts, alternativesOf, type AnyCodec, literalsOf, parsesText, understands } from '../shape.js'
import type { Entry } from '../source.js'

export const splitList = (text: string): string[] =>
  text.trim() === '' ? [] : text.split(',').map((item) => item.trim())

/** Everything that a text could mean, the most literal first. */
function* readings(text: string): Generator<unknown> {
  yield text
  if (text.trim() === '') return yield* [[], {}]
  yield parseNumber(text)
  yield parseBoolean(text)
  if (isWholeNumber(text) && text.length <= 1000) yield BigInt(text)
  yield splitList(text)
  yield splitList(text).map(guessType)
}

const spelling = (text: string): string => uniform(plainSegment(text.trim()))

/**
 * The input that makes a leaf codec succeed on an entry, or `undefined`. The members of a union go in order, and only
 * if none takes the text is it compared loosely with the literal words.
 */
export function readLeaf(codec: AnyCodec, entry: Entry, text: string): unknown {
  if (entry.flag === true && understands(codec, true)) return true
  if (entry.value !== undefined && understands(codec, entry.value)) return entry.value
  for (const member of alternativesOf(codec)) {
    for (const input of parsesText(member) ? [text] : readings(text)) {
      if (input !== undefined && understands(member, input) && (member === codec || accepts(codec, input))) return input
    }
  }
  // Text with no letter has no other spelling: `-1` is not `1`.
  if (!/[a-z\u0080-\uffff]/i.test(text)) return undefined
  return literalsOf(codec).find((word) => spelling(String(word)) === spelling(text) && accepts(codec, word))
}

export const guessType = (text: string): unknown =>
  parseNumber(text) ?? (text === 'true' || text === 'false' ? text === 'true' : text)
