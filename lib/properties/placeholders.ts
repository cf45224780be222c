import { LIMITS } from './limits.js'
import { pairBrackets } from './names.js'

/** A value cannot be resolved. In a message, `reason` follows the key that holds the value. */
export class Unresolvable {
  constructor(
    readonly reason: string,
    /** The placeholder that the reason quotes, as it was written. */
    readonly quoted?: string,
  ) {}
}

export const tooDeep = (): Unresolvable =>
  new Unresolvable(`nests placeholders more than ${LIMITS.placeholderDepth} deep, which is the limit`)

/** Gives the resolved value of a key, or `undefined` if it has none. */
type LookUp = (key: string, depth: number) => string | undefined

interface Expansion {
  /** Counts the placeholders that led here. */
  readonly depth?: number
  /** Reads `:-`, `:=`, `:+` and `:?` as a shell does. */
  readonly shell?: boolean | undefined
  /** Called for each default that takes the place of a placeholder. */
  readonly onDefault?: () => void
}

/** Replaces each `${key}` and `${key:default}`. */
export function expand(text: string, lookUp: LookUp, { depth = 0, shell, onDefault }: Expansion = {}): string {
  if (!text.includes('${')) return text
  const closing = pairBrackets(text, '{', '}')
  const longest = text.length + LIMITS.placeholderCharacters
  const endOfPlaceholder = (at: number): number | undefined => (text[at] === '$' ? closing.get(at + 1) : undefined)

  function expandRange(from: number, to: number, level: number, inKey: boolean): string {
    let result = ''
    let copied = from
    const replace = (start: number, next: number, replacement: string): void => {
      const plain = text.slice(copied, start)
      result += (inKey ? plain.replaceAll('\\:', ':') : plain) + replacement
      copied = next
    }
    for (let at = from; at < to; at++) {
      const end = endOfPlaceholder(at)
      if (end === undefined) continue
      if (at > from && text[at - 1] === '\\') replace(at - 1, at, '')
      else {
        replace(at, end + 1, substitute(at + 2, end, level + 1))
        at = end
      }
      if (result.length > longest) {
        throw new Unresolvable(`grows by more than ${LIMITS.placeholderCharacters} characters, the placeholder limit`)
      }
    }
    replace(to, to, '')
    return result
  }

  function separatorIn(from: number, to: number): number {
    let at = from
    while (at < to && (text[at] !== ':' || text[at - 1] === '\\')) at = (endOfPlaceholder(at) ?? at) + 1
    return at
  }

  function substitute(from: number, to: number, level: number): string {
    if (level > LIMITS.placeholderDepth) throw tooDeep()
    const separator = separatorIn(from, to)
    const hasDefault = separator < to
    const whole = text.slice(from, to)
    const byWholeText = hasDefault && !whole.includes('${') ? lookUp(whole, level) : undefined
    if (byWholeText !== undefined) return byWholeText
    const key = expandRange(from, separator, level, true)
    const value = lookUp(key, level)
    const operator = shell && hasDefault ? /^[-=+?]/.exec(text[separator + 1]!)?.[0] : undefined
    const word = (): string => expandRange(separator + (operator === undefined ? 1 : 2), to, level, false)
    if (operator === '+') return value ? word() : ''
    // To a shell, a variable that is empty is as good as unset.
    if (value !== undefined && (value !== '' || operator === undefined)) return value
    if (hasDefault && operator !== '?') {
      onDefault?.()
      return word()
    }
    // The name is given as written, since one that is built from placeholders may hold a secret.
    const name = text.slice(from, separator)
    const advice = hasDefault
      ? text.slice(separator + 2, to) || 'Set it'
      : `Set it, or give a default as in \${${name}:${shell ? '-' : ''}value}`
    const state = value === undefined ? 'not set' : 'empty'
    throw new Unresolvable(`refers to \${${name}}, which is ${state}. ${advice}`, `\${${whole}}`)
  }

  return expandRange(0, text.length, depth, false)
}
