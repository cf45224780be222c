import { kebab } from '../properties/names.js'
import { nearest } from '../problems/nearest.js'
import type { Option, OptionTable } from './option-table.js'

/** The declared option that an argument was most likely meant as, and how that is written. */
export interface NearMiss {
  readonly option: Option
  readonly spelling: string
}

/** Any letter is one edit from any other, so names of one letter take no part. */
function closest(name: string, options: readonly Option[], prefix: string): NearMiss | undefined {
  const byName = new Map(
    options.flatMap((option) =>
      [option.name, ...option.aliases].filter((each) => each.length > 1).map((each) => [kebab(each), option] as const),
    ),
  )
  const meant = byName.has(name) ? name : name.length > 1 ? nearest(name, byName.keys()) : undefined
  return meant === undefined ? undefined : { option: byName.get(meant)!, spelling: prefix + meant }
}

/** `typed` is an argument without its dashes and its value. */
export function nearMissOf(typed: string, tables: readonly OptionTable[]): NearMiss | undefined {
  const name = kebab(typed)
  const options = tables.flatMap((table) => table.options)
  const flags = options.filter(({ takes }) => takes === 'nothing')
  const negated = name.startsWith('no') ? closest(name.replace(/^no-?/, ''), flags, '--no-') : undefined
  // Many words start with `no`, so without the dash the rest must be a flag's very name.
  const isNegated = name.startsWith('no-') || negated?.spelling === `--no-${name.slice(2)}`
  return (isNegated ? negated : undefined) ?? closest(name, options, '--')
}
