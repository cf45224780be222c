import { badConfig } from '../../problems/errors.js'
import type { Format } from './format.js'

const IGNORED_LINE = /[ \t]*(?:#[^\n]*)?(?:\n|$)/y
/** Only a comment may follow a closing quote: anything else shows that the quote was not meant to close there. */
const ASSIGNMENT =
  /[ \t]*(?:export[ \t]+)?([^\s=#]+)[ \t]*=[ \t]*((?:"[^"]*"|'[^']*'|`[^`]*`)[ \t]*(?:#[^\n]*)?|(?!["'` \t])[^\n]*)(?:\n|$)/y
/** A shell keeps a `#` that follows no blank, and Node does not. */
const CUT_AT_HASH = /^[^=]*=(?:[ \t]*[^\s"'`#][^#]*(?<!\s))?#/

const EXPECTED = 'expected NAME=value, with any quote closed at its end.'
const NO_ESCAPES = 'A backslash does not escape a quote: put a value that holds " in single quotes.'

/**
 * `.env` files. Node's `parseEnv` reads each value, but one statement at a time: given the whole file it keeps no
 * lines, drops `__proto__`, and folds a malformed line into the next name.
 */
export const dotenvFormat =
  (parseEnv: (text: string) => Readonly<Record<string, string | undefined>>): Format =>
  (text, sink) => {
    for (let at = 0, line = 1; at < text.length;) {
      IGNORED_LINE.lastIndex = ASSIGNMENT.lastIndex = at
      const [statement, key, value = ''] = IGNORED_LINE.exec(text) ?? ASSIGNMENT.exec(text) ?? []
      const origin = sink.originOf(line)
      if (statement === undefined) {
        throw badConfig(origin, /^.*\\["']/.test(text.slice(at)) ? `${EXPECTED} ${NO_ESCAPES}` : EXPECTED)
      }
      if (key !== undefined) {
        const reading = value.startsWith("'") ? { literal: true } : { shell: true }
        sink.add({ key, text: parseEnv(`VALUE=${value}\n`).VALUE ?? '', origin, ...reading })
        if (CUT_AT_HASH.test(statement)) {
          sink.warn(origin, 'this value ends at its #, which starts a comment. If it holds a #, put it in quotes.')
        }
      }
      at += statement.length
      line += statement.split('\n').length - 1
    }
  }

/** The names that are given a value, in a file that may be meant for another reader and need not be valid. */
export const namesIn = (text: string): string[] =>
  Array.from(text.matchAll(/^[ \t]*(?:export[ \t]+)?([\w.-]+)[ \t]*=[ \t]*[^\s#]/gm), ([, name]) => name!)
