import { printParseErrorCode, visit } from 'jsonc-parser'
import { badConfig } from '../../problems/errors.js'
import { parseNumber } from '../../binding/conversions.js'
import { LIMITS } from '../../properties/limits.js'
import { joinKey } from '../../properties/names.js'
import { TOO_DEEP } from '../../properties/source.js'
import type { Format } from './format.js'

/** An object or a list that is being read. */
interface Open {
  readonly key: string
  readonly closer: '}' | ']'
  members: number
  /** The name whose value comes next. */
  name?: string | undefined
}

function expectation(code: ReturnType<typeof printParseErrorCode>, open: Open | undefined): string {
  if (/String|Unicode|Character/.test(code)) return 'a string that ends on its line and has only valid escapes'
  if (code === 'UnexpectedEndOfComment') return 'the */ that ends this comment'
  if (code === 'ColonExpected') return 'a colon'
  if (code === 'CloseBraceExpected' || code === 'CloseBracketExpected') return code.includes('Brace') ? '}' : ']'
  if (open === undefined) return 'one object, and nothing after it'
  if (code === 'CommaExpected') return `a comma or ${open.closer}`
  return open.closer === '}' && open.name === undefined ? 'a name in double quotes' : 'a value'
}

/** JSON with comments and trailing commas. A number keeps the digits that were written. */
export const readJson: Format = (text, sink) => {
  const opened: Open[] = []
  const originOf = (lineFromZero: number): string => sink.originOf(lineFromZero + 1)
  const fail = (line: number, expected: string, hint = ''): never => {
    throw badConfig(originOf(line), `this is not valid JSON: expected ${expected}.${hint}`)
  }

  function nextKey(line: number): string {
    const open = opened.at(-1) ?? fail(line, 'an object')
    if (opened.length > LIMITS.nesting) throw badConfig(originOf(line), TOO_DEEP)
    const name = open.name ?? `[${open.members}]`
    open.members++
    open.name = undefined
    return joinKey(open.key, name)
  }
  function add(key: string, value: string, line: number, typed: unknown): void {
    if (key !== '') sink.add({ key, text: value, origin: originOf(line), typed, setsNothing: typed === null })
  }
  function close(_offset: number, _length: number, line: number): void {
    const { key, members, closer } = opened.pop()!
    if (members === 0) add(key, '', line, closer === ']' ? [] : {})
  }

  visit(
    text,
    {
      onObjectBegin: (_offset, _length, line) =>
        void opened.push({ key: opened.length === 0 ? '' : nextKey(line), closer: '}', members: 0 }),
      onArrayBegin: (_offset, _length, line) => void opened.push({ key: nextKey(line), closer: ']', members: 0 }),
      onObjectEnd: close,
      onArrayEnd: close,
      onObjectProperty: (name) => void (opened.at(-1)!.name = name),
      onLiteralValue(value: unknown, offset, length, line) {
        const key = nextKey(line)
        if (typeof value === 'string') return add(key, value, line, value.includes('${') ? undefined : value)
        const written = value === null ? '' : text.slice(offset, offset + length)
        add(key, written, line, typeof value === 'number' ? parseNumber(written) : value)
      },
      onError(code, offset, _length, line) {
        const hint = text[offset] === '#' ? ' A comment starts with //.' : ''
        fail(line, expectation(printParseErrorCode(code), opened.at(-1)), hint)
      },
    },
    { allowTrailingComma: true, allowEmptyContent: true },
  )
}
