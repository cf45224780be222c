import { badConfig } from '../../problems/errors.js'
import { parseBoolean, parseNumber } from '../../binding/conversions.js'
import type { Format, Sink } from './format.js'

const ESCAPES = new Map(Object.entries({ t: '\t', n: '\n', r: '\r', f: '\f' }))

const isComment = (line: string | undefined, mark: string): boolean => line !== undefined && unindent(line)[0] === mark
const unindent = (line: string): string => line.replace(/^[ \t\f]+/, '')

function continues(line: string): boolean {
  let backslashes = 0
  while (line[line.length - 1 - backslashes] === '\\') backslashes++
  return backslashes % 2 === 1
}

function unescape(text: string, origin: string): string {
  return text.replace(/\\(?:u([\da-fA-F]{4})|(.))/gs, (_, hex: string | undefined, character: string) => {
    if (hex !== undefined) return String.fromCharCode(parseInt(hex, 16))
    if (character !== 'u') return ESCAPES.get(character) ?? character
    throw badConfig(origin, '\\u must be followed by four hex digits. For a backslash itself, write \\\\.')
  })
}

/** Values that other formats read in another way. */
const HABITS: readonly [pattern: RegExp, warning: string][] = [
  [
    /^(["'])[^"']*\1[ \t]*$/,
    'the quotes are part of this value. Remove them, or put \\ before the first to keep them.',
  ],
  [/^[a-z]:\\(?!\\)/i, 'each \\ in this path is read as an escape. Write \\\\ or / in its place.'],
  [/[ \t]#[ \t]/, 'the # and what follows are part of this value. Put a comment on its own line, or write \\#.'],
  [/[^\\\s][ \t]+$/, 'the blanks at the end are part of this value. Remove them, or put \\ before each.'],
]

function addEntries(line: string, origin: string, sink: Sink): void {
  let end = 0
  while (end < line.length && !'=: \t\f'.includes(line[end]!)) end += line[end] === '\\' ? 2 : 1
  const key = unescape(line.slice(0, end), origin)
  const written = line.slice(end).replace(/^[ \t\f]*[=:]?[ \t\f]*/, '')
  const text = unescape(written, origin)
  if (key === '') return
  const habit = HABITS.find(([pattern]) => pattern.test(written))
  if (habit !== undefined && (parseNumber(text) ?? parseBoolean(text)) === undefined) sink.warn(origin, habit[1])
  if (!key.endsWith('[]')) return sink.add({ key, text, origin, lone: line.slice(end).trim() === '' })
  text
    .split(',')
    .forEach((item, index) => sink.add({ key: `${key.slice(0, -2)}[${index}]`, text: item.trim(), origin }))
}

const SEPARATOR = /^([#!])---[ \t\f]*$/
const LIKE_A_SEPARATOR = /^\s*(?:[#!]\s*)?-{3,}\s*$/
const GUARD = /^(?:(?:app|spring)\.config\.activate\.|spring\.profiles\s*[=:])/
const NO_SEPARATOR =
  'this line starts no document. For that, write exactly #--- with no # comment on the line above or below it.'

/**
 * Java's properties format, with Spring Boot's `#---` documents and `key[]=a,b` lists. The readers on npm accept
 * malformed `\u` escapes and know nothing of documents.
 */
export const readProperties: Format = (text, sink) => {
  const lines = text.split('\n')
  let hasKeys = false
  /** A line that may be a mere ornament, unless a guard follows: that would switch off the keys above it too. */
  let suspectLine: number | undefined
  for (let at = 0; at < lines.length; at++) {
    const first = lines[at]!
    const mark = SEPARATOR.exec(first)?.[1]
    if (mark !== undefined && !isComment(lines[at - 1], mark) && !isComment(lines[at + 1], mark)) {
      sink.endDocument()
      hasKeys = false
      suspectLine = undefined
    } else if (hasKeys && mark !== undefined) sink.warn(sink.originOf(at + 1), NO_SEPARATOR)
    else if (hasKeys && LIKE_A_SEPARATOR.test(first)) suspectLine = at + 1
    if (unindent(first) === '' || isComment(first, '#') || isComment(first, '!')) continue
    const origin = sink.originOf(at + 1)
    const pieces = [unindent(first)]
    while (continues(pieces.at(-1)!)) pieces.push(pieces.pop()!.slice(0, -1), unindent(lines[++at] ?? ''))
    if (suspectLine !== undefined && GUARD.test(pieces[0]!)) sink.warn(sink.originOf(suspectLine), NO_SEPARATOR)
    addEntries(pieces.join(''), origin, sink)
    hasKeys = true
  }
}
