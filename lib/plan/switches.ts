import { FRAMEWORK_KEYS, type FrameworkKey, readKey, readNames } from '../environment/framework-keys.js'
import type { Lookup } from '../properties/lookup.js'
import { placeOf } from '../properties/source.js'
import type { Problem } from '../problems/problem.js'

/** The framework properties that shape a plan. */
export interface Switches {
  readonly allowOverriding: boolean
  readonly lazyByDefault: boolean
  readonly excluded: readonly string[]
}

/** A bad value reads as unset here; `checkFrameworkKeys` reports it. */
export const readSwitches = (lookup: Lookup): Switches => ({
  allowOverriding: readKey(lookup, 'app.main.allow-bean-definition-overriding', []) ?? false,
  lazyByDefault: readKey(lookup, 'app.main.lazy-initialization', []) ?? false,
  excluded: readNames(lookup, 'app.autoconfigure.exclude', []),
})

/** Keys that the loader has read already, and `logging.*`, which may be meant for the user's own logger. */
const CHECKED_ELSEWHERE = /^(?:app\.(?:config|profiles|application\.json)|logging)/

export function checkFrameworkKeys(lookup: Lookup, problems: Problem[]): void {
  // All the keys that are checked here start with `app`.
  if (placeOf(lookup.root, 'app').length === 0) return
  for (const key of Object.keys(FRAMEWORK_KEYS) as FrameworkKey[])
    if (!CHECKED_ELSEWHERE.test(key)) readKey(lookup, key, problems)
}
