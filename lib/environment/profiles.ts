import { badConfig } from '../problems/errors.js'
import { quote } from '../problems/text.js'
import type { Profiles } from './environment.js'
import { readKey, readNames, tidy } from './framework-keys.js'
import type { Lookup } from '../properties/lookup.js'
import { isProfileName, PROFILE_NAME_RULE } from '../properties/profile-expression.js'
import { placeOf } from '../properties/source.js'

function checked(names: readonly string[], originOf: () => string): readonly string[] {
  const bad = names.find((name) => !isProfileName(name))
  if (bad === undefined) return names
  const reason = `${quote(bad)} is no valid profile name. ${PROFILE_NAME_RULE}.`
  throw badConfig(originOf(), reason)
}

const originIn = (lookup: Lookup, key: string) => (): string =>
  placeOf(lookup.root, key)[0]?.entries()[0]?.origin ?? key

/** Those added in code, then the included, then the active; each followed by the members of its group. */
export function decideProfiles(lookup: Lookup, fromCode: readonly string[], readsActive = true): Profiles {
  const read = (from: Lookup, key: `app.profiles.${'active' | 'default' | 'include'}`): readonly string[] =>
    checked(readNames(from, key), originIn(from, key))
  const groups = new Map(Object.entries(readKey(lookup, 'app.profiles.group') ?? {}))

  function withGroups(names: readonly string[]): string[] {
    const found = new Set<string>()
    const waiting = names.toReversed()
    for (let name = waiting.pop(); name !== undefined; name = waiting.pop()) {
      if (found.has(name)) continue
      found.add(name)
      const members = checked(tidy(groups.get(name)), originIn(lookup, `app.profiles.group.${name}`))
      for (const member of members.toReversed()) waiting.push(member)
    }
    return [...found]
  }

  const active = withGroups([
    ...checked(fromCode, () => 'profiles given in code'),
    ...lookup.sources.flatMap((source) => read(lookup.within(source), 'app.profiles.include')),
    ...(readsActive ? read(lookup, 'app.profiles.active') : []),
  ])
  if (active.length > 0) return { active, inForce: active }
  const hasOwnDefault = readKey(lookup, 'app.profiles.default') !== undefined
  return { active, inForce: withGroups(hasOwnDefault ? read(lookup, 'app.profiles.default') : ['default']) }
}
