import type { PropertyTree } from '../descriptors/contracts/environment.js'
import { LayeredEnvironment } from './environment.js'
import { Lookup } from '../properties/lookup.js'
import { Usage } from '../properties/usage.js'
import { decideProfiles } from './profiles.js'
import { treeSource } from '../properties/source-factories.js'

/** An environment of properties given in code, above those of a parent: no files, variables or arguments. */
export function bareEnvironment(
  properties: PropertyTree | undefined,
  profiles: readonly string[],
  parent: LayeredEnvironment | undefined,
): LayeredEnvironment {
  const own = properties === undefined ? [] : [treeSource('properties', properties)]
  const decided = decideProfiles(new Lookup(own), [...(parent?.activeProfiles ?? []), ...profiles])
  return new LayeredEnvironment(own, decided, new Usage(parent?.lookup.usage)).above(parent)
}
