/** The keys by which a config file steers the loading itself: its imports and its profile conditions. */
import * as E from 'fp-ts/lib/Either.js'
import { badConfig } from '../../problems/errors.js'
import { type ListKey, readNames } from '../framework-keys.js'
import { Lookup } from '../../properties/lookup.js'
import { isIndex } from '../../properties/names.js'
import { evaluateProfiles, profilesIn } from '../../properties/profile-expression.js'
import { type Entry, type Place, placeOf, Source } from '../../properties/source.js'
import type { Usage } from '../../properties/usage.js'
import type { Request } from './locations.js'

export const IMPORT = 'app.config.import'
const ON_PROFILE = 'app.config.activate.on-profile'

/** Spring's guards count too. A document of theirs would otherwise apply under every profile. */
const GUARDS = [ON_PROFILE, 'spring.config.activate.on-profile', 'spring.profiles']

/** The entries that set a key, as a value or as a list. */
const entriesOf = (document: Source, key: string): Entry[] =>
  placeOf([document.root], key).flatMap(({ entry, children }) => [
    ...(entry === undefined ? [] : [entry]),
    ...[...(children ?? [])].flatMap(([label, item]) => (isIndex(label) ? item.entries() : [])),
  ])

export const hasPlaceholder = (document: Source, key: string): boolean =>
  entriesOf(document, key).some(({ text }) => text.includes('${'))

/** Where a key is set, as a value or as a list. */
const originIn = (root: Place, key: string): string | undefined =>
  placeOf(root, key)
    .find(({ entry, children }) => entry !== undefined || [...(children?.keys() ?? [])].some(isIndex))
    ?.entries()[0]?.origin

export const sets = (document: Source, key: string): boolean => originIn([document.root], key) !== undefined

export const isConditional = (document: Source): boolean => GUARDS.some((guard) => sets(document, guard))

/** The locations that a key lists. `folder` is where relative ones start. */
export function requestsIn(lookup: Lookup, key: ListKey, folder: string): Request[] {
  const origin = originIn(lookup.root, key) ?? key
  const entries = placeOf(lookup.root, key)[0]?.entries() ?? []
  const isFilledIn = entries.some(({ text }) => text.includes('${'))
  return readNames(lookup, key).map((text) => ({ text, origin, folder, isFilledIn }))
}

/** Whether each guard of a document has a profile expression that holds. `everything` serves its placeholders. */
export function appliesTo(
  document: Source,
  profiles: readonly string[],
  everything: () => Lookup,
  usage: Usage,
): boolean {
  const holds = (entry: Entry, guard: string): boolean[] => {
    const own = new Source(document.name, [{ ...entry, key: ON_PROFILE }])
    const lookup = hasPlaceholder(document, guard) ? everything().within(own) : new Lookup([own])
    return readNames(lookup, ON_PROFILE).map((expression) => {
      for (const name of profilesIn(expression)) usage.profilesInFiles.set(name, entry.origin)
      const verdict = evaluateProfiles(expression, profiles)
      if (E.isRight(verdict)) return verdict.right
      throw badConfig(entry.origin, verdict.left)
    })
  }
  return GUARDS.map((guard) => entriesOf(document, guard).flatMap((entry) => holds(entry, guard))).every(
    (verdicts) => verdicts.length === 0 || verdicts.includes(true),
  )
}

/** A condition that went unread would switch its document on everywhere. */
function checkActivation(document: Source): void {
  const understood = new Set(GUARDS.flatMap((guard) => entriesOf(document, guard)))
  const stray = ['app.config.activate', 'spring.config.activate']
    .flatMap((key) => placeOf([document.root], key).flatMap((branch) => branch.entries()))
    .find((entry) => !understood.has(entry))
  if (stray === undefined) return
  const reason = `${stray.key} is no condition. Only ${ON_PROFILE} can limit a document.`
  throw badConfig(stray.origin, reason)
}

/** Refuses a document with an unknown condition, or that would choose profiles although profiles have chosen it. */
export function checkProfileKeys(document: Source, isChosenByProfile: boolean): void {
  const forbid = (key: string, reason: string): void => {
    const origin = originIn([document.root], key)
    if (origin !== undefined) throw badConfig(origin, `${key} ${reason}`)
  }
  checkActivation(document)
  forbid('app.profiles', `is no key. Use app.profiles.active, or ${ON_PROFILE}.`)
  if (!isChosenByProfile && !isConditional(document)) return
  for (const key of ['app.profiles.active', 'app.profiles.default', 'app.profiles.include']) {
    forbid(key, 'cannot be set where a profile already applies. Move it, or use app.profiles.group.NAME.')
  }
}
