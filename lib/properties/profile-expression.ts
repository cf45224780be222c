import * as E from 'fp-ts/lib/Either.js'
import { quote } from '../problems/text.js'
import { LIMITS } from './limits.js'

/** Unicode's tables take a millisecond to load, and a literal would load them even in a program that never runs it. */
export function isProfileName(name: string): boolean {
  const letters = /^[ -~]*$/.test(name) ? 'A-Za-z0-9' : String.raw`\p{L}\p{N}`
  return new RegExp(`^[${letters}](?:[${letters}\\-_.+@]*[${letters}])?$`, 'u').test(name)
}

export const PROFILE_NAME_RULE = 'Use letters, digits and - _ . + @, and start and end with a letter or digit'

/** The profiles that an expression mentions. */
export const profilesIn = (expression: string): string[] => expression.match(/[^\s()!&|]+/g) ?? []

class Malformed {
  constructor(readonly reason: string) {}
}

/** Evaluates `!`, `&`, `|` and brackets over profile names. The Left says what is wrong with the expression. */
export function evaluateProfiles(expression: string, profiles: readonly string[]): E.Either<string, boolean> {
  const tokens = expression.match(/[()!&|]|[^\s()!&|]+/g) ?? []
  let position = 0

  function operand(depth: number): boolean {
    if (depth > LIMITS.nesting) throw new Malformed(`It nests more than ${LIMITS.nesting} deep`)
    const token = tokens[position++]
    if (token === '!') return !operand(depth + 1)
    if (token === '(') {
      const value = sequence(depth + 1)
      if (tokens[position++] !== ')') throw new Malformed('Close each bracket, and put & or | between names')
      return value
    }
    if (token === undefined || '&|)'.includes(token)) throw new Malformed('A profile name is missing')
    if (!isProfileName(token)) throw new Malformed(`${quote(token)} is no profile name. ${PROFILE_NAME_RULE}`)
    return profiles.includes(token)
  }

  function sequence(depth: number): boolean {
    let value = operand(depth)
    const operator = tokens[position]
    while (tokens[position] === '&' || tokens[position] === '|') {
      if (tokens[position++] !== operator) throw new Malformed('Use brackets to mix & and |')
      const next = operand(depth)
      value = operator === '&' ? value && next : value || next
    }
    return value
  }

  try {
    const value = sequence(0)
    if (position < tokens.length) throw new Malformed('Put & or | between names, and pair each bracket')
    return E.right(value)
  } catch (caught) {
    if (!(caught instanceof Malformed)) throw caught
    return E.left(`the profile expression ${quote(expression)} is malformed. ${caught.reason}.`)
  }
}
