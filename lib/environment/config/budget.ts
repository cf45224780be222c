import { badConfig, type Fault } from '../../problems/errors.js'
import { isHighest, LARGER_HEAP, LIMITS, type PassedLimit } from '../../properties/limits.js'
import { type Entry, TOO_DEEP } from '../../properties/source.js'

export const pastLimit = (origin: string, reason: string, remedy: string): Fault =>
  badConfig(origin, `${reason}, which is the limit. ${remedy}`)

const MOST_DIVIDERS = 100 * LIMITS.nesting

const COUNTED = {
  values: 'values and list items',
  keyParts: 'keys and groups',
  flattenedCharacters: 'characters in their full keys and values',
}

/** What the config files of one start have cost so far. It stops the reading before memory runs out. */
export class Budget {
  private documents = 0
  private readonly spent = { values: 0, keyParts: 0, flattenedCharacters: 0 }
  private charactersBeforeFile = 0

  constructor(readonly passedLimit: PassedLimit) {}

  startFile(): void {
    this.charactersBeforeFile = this.spent.flattenedCharacters
  }

  addDocument(name: string): void {
    if (++this.documents <= LIMITS.documents) return
    throw pastLimit(name, `there are more than ${LIMITS.documents} config documents`, 'Merge some.')
  }

  addEntry({ key, text, origin }: Entry): void {
    // Brackets may hold dots, so only parsing tells a key's depth. One that is far too deep must not get that far.
    if (key.split(/[.[]/, MOST_DIVIDERS).length === MOST_DIVIDERS) throw badConfig(origin, TOO_DEEP)
    let items = 1
    for (let at = text.indexOf(','); at !== -1; at = text.indexOf(',', at + 1)) items++
    this.spend('values', items, origin)
    this.spend('flattenedCharacters', key.length + text.length, origin)
  }

  addKeyPart({ origin }: Entry): void {
    this.spend('keyParts', 1, origin)
  }

  private spend(name: keyof typeof COUNTED, amount: number, origin: string): void {
    const limit = this.passedLimit(name, (this.spent[name] += amount))
    if (limit === undefined) return
    // The highest limit on characters holds for each file alone.
    if (isHighest(limit) && this.spent[name] - this.charactersBeforeFile <= limit) return
    const remedy = `Keep data out of config files${isHighest(limit) ? '' : `, ${LARGER_HEAP}`}.`
    throw pastLimit(origin, `the config files hold more than ${limit} ${COUNTED[name]}`, remedy)
  }
}
