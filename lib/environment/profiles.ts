/** Decides the profiles, and warns of those that cannot be what was meant. */
import type { Module } from '../descriptors/module.js'
import { badConfig } from '../problems/errors.js'
import { nearest } from '../problems/nearest.js'
import { quote } from '../problems/text.js'
import type { Lookup } from '../properties/lookup.js'
import { isProfileName, PROFILE_NAME_RULE, profilesIn } from '../properties/profile-expression.js'
import { placeOf } from '../properties/source.js'
import { LayeredEnvironment, type Profiles } from './environment.js'
import { readKey, readNames, tidy } from './framework-keys.js'

function checked(names: readonly string[], originOf: () => string): readonly string[] {
  const bad = names.find((name) => !isProfileName(name))
  if (bad === undefined) return names
  throw badConfig(originOf(), `${quote(bad)} is no valid profile name. ${PROFILE_NAME_RULE}.`)
}

const originIn = (lookup: Lookup, key: string) => (): string =>
  placeOf(lookup.root, key)[0]?.entries()[0]?.origin ?? key

/** Each profile once, followed by the members of its group. */
function withGroups(lookup: Lookup, names: readonly string[]): string[] {
  const groups = new Map(Object.entries(readKey(lookup, 'app.profiles.group') ?? {}))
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

/** The active profiles are those added in code, then the included ones, and then those of `app.profiles.active`. */
export function decideProfiles(lookup: Lookup, fromCode: readonly string[], readsActive = true): Profiles {
  const read = (from: Lookup, key: `app.profiles.${'active' | 'default' | 'include'}`): readonly string[] =>
    checked(readNames(from, key), originIn(from, key))
  const active = withGroups(lookup, [
    ...checked(fromCode, () => 'profiles given in code'),
    ...lookup.sources.flatMap((source) => read(lookup.within(source), 'app.profiles.include')),
    ...(readsActive ? read(lookup, 'app.profiles.active') : []),
  ])
  if (active.length > 0) return { active, inForce: active }
  const hasOwnDefault = readKey(lookup, 'app.profiles.default') !== undefined
  return { active, inForce: withGroups(lookup, hasOwnDefault ? read(lookup, 'app.profiles.default') : ['default']) }
}

/** Adds profiles after the config files have been chosen. Throws a `Fault` for one that would have chosen others. */
export function withLateProfiles(
  environment: LayeredEnvironment,
  names: readonly string[],
  origin: string,
): LayeredEnvironment {
  const { lookup, profiles } = environment
  const added = withGroups(
    lookup,
    checked(names, () => origin),
  )
  const { usage } = lookup
  const remedy = 'Activate it with app.profiles.active or .profiles(), or use a profile that only conditions name.'
  for (const name of added.filter((each) => !profiles.inForce.includes(each))) {
    const file = usage.profilesInFiles.get(name)
    if (file === undefined) continue
    throw badConfig(origin, `the profile ${quote(name)} comes too late for ${file}, as the files are chosen. ${remedy}`)
  }
  const active = [...new Set([...profiles.active, ...added])]
  for (const name of profiles.inForce.filter((each) => !active.includes(each) && usage.profilesInFiles.has(each))) {
    const file = usage.profilesInFiles.get(name)!
    usage.warn(`The ${origin} ends the default profile ${quote(name)} too late for ${file}. Set app.profiles.active.`)
  }
  return new LayeredEnvironment(environment.sources, { active, inForce: active }, usage)
}

/** The profiles in the `onProfile` conditions of some modules, whether or not those modules are on. */
function profilesInConditions(roots: readonly Module[]): string[] {
  const modules = new Set(roots)
  for (const module of modules) for (const imported of module.imports) modules.add(imported)
  return [...modules]
    .flatMap((each) => [each, each.beans, each.bootstrap, each.runners, each.listeners, each.postProcessors].flat())
    .flatMap(({ when }) => when.flatMap(({ test }) => (test.on === 'profile' ? profilesIn(test.expression) : [])))
}

/** Names that differ only in a number or a code of two letters, as `prod-eu` and `prod-us` do, are no typos of each other. */
const familyOf = (profile: string): string => profile.replace(/\d+|\b[a-z]{1,2}\b/g, '*')

/**
 * Warns of each active profile that nothing mentions, and that is close to one which something does.
 * @param inherited - The profiles of a parent, which has checked them itself.
 */
export function misspeltProfiles(
  { lookup, activeProfiles }: LayeredEnvironment,
  modules: readonly Module[],
  inherited: readonly string[] = [],
): string[] {
  if (activeProfiles.length === 0) return []
  const { profilesInFiles, profilesAsked } = lookup.usage
  const groups = Object.keys(readKey(lookup, 'app.profiles.group', []) ?? {})
  const mentioned = new Set([...profilesInFiles.keys(), ...profilesAsked, ...groups, ...profilesInConditions(modules)])
  const inactive = [...mentioned].filter((name) => !activeProfiles.includes(name))
  return activeProfiles.flatMap((name) => {
    if (mentioned.has(name) || inherited.includes(name)) return []
    const candidates = inactive.filter((other) => familyOf(other) !== familyOf(name))
    const meant = nearest(name, candidates)
    const cause = 'but no file, document or condition mentions it'
    return meant === undefined ? [] : `The profile ${quote(name)} is active, ${cause}. Did you mean ${quote(meant)}?`
  })
}
