import { badConfig, type Fault } from '../../problems/errors.js'
import { LIMITS } from '../limits.js'
import { type Entry, TOO_DEEP } from '../source.js'

export const pastLimit = (origin: string, reason: string, remedy: string): Fault =>
  badConfig(origin, `${reason}, which is the limit. ${remedy}`)

const MOST_DIVIDERS = 100 * LIMITS.nesting

const KEEP_DATA_OUT = 'Keep data out of config files.'

/** What the config files of one start have cost so far. It stops the reading before memory runs out. */
export class Budget {
  private documents = 0
  private values = 0
  private keyParts = 0
  private characters = 0

  addDocument(name: string): void {
    if (++this.documents <= LIMITS.documents) return
    throw pastLimit(name, `there are more than ${LIMITS.documents} config documents`, 'Merge some.')
  }

  addEntry({ key, text, origin }: Entry): void {
    // Brackets may hold dots, so only parsing tells a key's depth. One that is far too deep must not get that far.
    if (key.split(/[.[]/, MOST_DIVIDERS).length === MOST_DIVIDERS) throw badConfig(origin, TOO_DEEP)
    this.values += text.split(',', LIMITS.values + 1).length
    if (this.values > LIMITS.values) {
      throw pastLimit(origin, `the config files hold more than ${LIMITS.values} values and list items`, KEEP_DATA_OUT)
    }
    this.characters += key.length + text.length
    if (this.characters > LIMITS.flattenedCharacters) {
      const reason = `the full keys and values have more than ${LIMITS.flattenedCharacters} characters`
      throw pastLimit(origin, reason, 'Shorten them.')
    }
  }

  addKeyPart({ origin }: Entry): void {
    if (++this.keyParts <= LIMITS.keyParts) return
    throw pastLimit(origin, `the config files hold more than ${LIMITS.keyParts} keys and groups`, KEEP_DATA_OUT)
  }
}
