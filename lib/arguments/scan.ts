/** Splits a command line into the uses of declared options and the operands. */
import minimist from 'minimist'
import type { Option, OptionTable } from './option-table.js'
import { beforeDoubleDash, splitOption } from './parse.js'

/** One use of an option. */
export interface Use {
  readonly option: Option
  /** What follows the option's name, for a member of a group or a list: `.tea` or `[0].name`. */
  readonly member: string
  /** `undefined` if none was given. */
  readonly value: string | undefined
}

interface Scan {
  /** The uses of one option are in the order of the command line. */
  readonly uses: readonly Use[]
  readonly operands: readonly string[]
  /** The options that no table has, with their dashes and without their values. */
  readonly unknown: ReadonlySet<string>
}

export const looksLikeFlag = (argument: string): boolean => /^-[^\d.]/.test(argument)

/** Stands for an option that takes nothing from the next argument, and keeps the previous one from doing so. */
const SETTLED = '--settled=t'

/**
 * Reads a command line. The first table that has a name decides what it takes.
 *
 * minimist pairs options with their values and collects repeats. It throws on some names and rewrites some values, so
 * it sees only stand-ins: `o3` for the fourth option and `t7` for the eighth text.
 */
export function scan(argv: readonly string[], tables: readonly OptionTable[]): Scan {
  const options = tables.flatMap((table) => table.options)
  const find = (name: string): Option | undefined => tables.map((table) => table.find(name)).find(Boolean)
  const members: Use[] = []
  const unknown = new Set<string>()
  const texts: string[] = []
  const standIn = (text: string): string => `t${texts.push(text) - 1}`
  const textOf = (token: string): string => texts[Number(token.slice(1))]!

  function token(option: Option, value: string | undefined): string {
    const text = value ?? (option.takes === 'nothing' ? 'true' : undefined)
    return `--o${options.indexOf(option)}${text === undefined ? '' : `=${standIn(text)}`}`
  }

  function memberOf(name: string): Omit<Use, 'value'> | undefined {
    for (const { index } of name.matchAll(/[.[]/g)) {
      const option = find(name.slice(0, index))
      if (option?.takes === 'group' || option?.takes === 'list') return { option, member: name.slice(index) }
    }
    return undefined
  }

  function long(name: string, value: string | undefined): string {
    const option = find(name)
    if (option !== undefined) return token(option, value)
    const negated = name.startsWith('no-') && value === undefined ? find(name.slice(3)) : undefined
    if (negated?.takes === 'nothing') return token(negated, 'false')
    const member = memberOf(name)
    if (member === undefined) unknown.add(`--${name}`)
    else members.push({ ...member, value })
    return SETTLED
  }

  /** `-vp80` is `-v -p 80`: the first letter that takes a value takes the rest. */
  function short(argument: string): string[] {
    const letters = [...argument.slice(1)]
    const tokens: string[] = []
    for (const [index, letter] of letters.entries()) {
      const option = find(letter)
      if (option === undefined) {
        unknown.add(`-${letter}`)
        return [SETTLED, standIn(argument)]
      }
      if (option.takes !== 'nothing' || letters[index + 1] === '=') {
        const rest = letters.slice(index + 1).join('')
        return [...tokens, token(option, rest === '' ? undefined : rest.replace(/^=/, ''))]
      }
      tokens.push(token(option, undefined))
    }
    return tokens
  }

  const typed = beforeDoubleDash(argv)
  const tokens = typed.flatMap((argument) => {
    const option = splitOption(argument)
    if (option !== undefined) return long(...option)
    return looksLikeFlag(argument) ? short(argument) : standIn(argument)
  })
  const parsed = minimist(tokens, { string: options.map((_, index) => `o${index}`) })
  const uses = options.flatMap((option, index) => {
    const given: string[] = [parsed[`o${index}`] ?? []].flat()
    return given.map((value): Use => ({ option, member: '', value: value === '' ? undefined : textOf(value) }))
  })
  return { uses: [...uses, ...members], operands: [...parsed._.map(textOf), ...argv.slice(typed.length + 1)], unknown }
}
