/** The tree of config documents and their imports, which decides the rank of each. */
import type { Source } from '../../properties/source.js'
import type { Request } from './locations.js'

/** A loaded document, or a location given outside any file, with what it imports. */
export interface Contributor {
  readonly source: Source | undefined
  readonly requests: () => readonly Request[]
  readonly profileSpecific: boolean
  readonly depth: number
  isActive: boolean
  /** Imported before the profiles were known, strongest first. */
  readonly early: Contributor[]
  /** Imported once they were, strongest first. */
  readonly late: Contributor[]
}

export const locationContributor = (request: Request): Contributor => ({
  source: undefined,
  requests: () => [request],
  profileSpecific: false,
  depth: 0,
  isActive: true,
  early: [],
  late: [],
})

/** Imports beat their importer, and profile files beat every plain file that came with them. */
function ranked(contributor: Contributor): Contributor[] {
  if (!contributor.isActive) return []
  const early = contributor.early.flatMap(ranked)
  return [
    ...contributor.late.flatMap(ranked),
    ...early.filter((each) => each.profileSpecific),
    ...early.filter((each) => !each.profileSpecific),
    contributor,
  ]
}

/** The documents that are active, strongest first. */
export const sourcesOf = (roots: readonly Contributor[]): Source[] =>
  roots.flatMap(ranked).flatMap(({ source }) => source ?? [])
