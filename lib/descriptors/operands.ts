import { quote } from '../problems/text.js'
import { rule } from './fields.js'

/** A runner's `operands`, such as `<file> [more...]`. */
export interface Operands {
  readonly usage: string
  /** Those that must be given, as they are written. */
  readonly required: readonly string[]
  readonly most: number
}

const OPERAND = /^(?:<[^<>[\]]+>|\[[^<>[\]]+\])$/

const wordsOf = (text: string): string[] => text.split(/\s+/).filter((word) => word !== '')
const isRequired = (word: string): boolean => word.startsWith('<')
const isRepeated = (word: string): boolean => /\.\.\.[>\]]$/.test(word)

function flawIn(text: string): string | undefined {
  const words = wordsOf(text)
  for (const [index, word] of words.entries()) {
    const before = words[index - 1]
    if (!OPERAND.test(word) || /^.\.+.$/.test(word)) {
      return `${quote(word)} is no operand. Write <name>, [name], <name...> or [name...].`
    }
    if (before === undefined) continue
    if (isRepeated(before)) return `${quote(word)} follows ${quote(before)}, which takes all the rest. Put that last.`
    if (isRequired(word) && !isRequired(before)) {
      return `${quote(word)} is required, but follows the optional ${quote(before)}. Put it first.`
    }
  }
  return undefined
}

export const someOperands = rule(
  "text such as '<file> [more...]'",
  (text) => typeof text === 'string' && flawIn(text) === undefined,
  (field, text) => (typeof text === 'string' ? `in ${field}, ${flawIn(text)}` : undefined),
)

export function describeOperands(text: string): Operands {
  const words = wordsOf(text)
  return {
    usage: words.join(' '),
    required: words.filter(isRequired),
    most: words.some(isRepeated) ? Infinity : words.length,
  }
}
