/** Loads the config files into a tree of documents and their imports, which decides the rank of each. */
import { badConfig, Fault } from '../../problems/errors.js'
import type { Profiles } from '../environment.js'
import { readKey, readNames } from '../framework-keys.js'
import { LIMITS } from '../../properties/limits.js'
import { Lookup } from '../../properties/lookup.js'
import type { Source } from '../../properties/source.js'
import type { VariableTraits } from '../variables.js'
import type { Usage } from '../../properties/usage.js'
import { Budget, pastLimit } from './budget.js'
import { appliesTo, checkProfileKeys, hasPlaceholder, IMPORT, isConditional, requestsIn, sets } from './directives.js'
import type { Files } from './files.js'
import { findResources, type Request, type Resource, type Search } from './locations.js'
import { Neighbours } from './neighbours.js'
import { readResource } from './resources.js'

const DEFAULT_LOCATIONS = 'optional:./;optional:./config/;optional:./config/*/'

/** Each further attempt settles one more import whose placeholder depends on the file that another has brought. */
const ATTEMPTS = 5

interface LoadInputs {
  readonly files: Files
  /** The sources that beat every file, strongest first. */
  readonly above: readonly Source[]
  /** The sources that every file beats. */
  readonly below: readonly Source[]
  readonly variableTraits: VariableTraits
  readonly chooseProfiles: (lookup: Lookup) => Profiles
  readonly usage: Usage
}

interface Loaded {
  readonly sources: readonly Source[]
  readonly profiles: Profiles
}

/** By document, what its imports with placeholders resolved to when they were followed. */
type Followed = Map<Source, readonly Request[]>

/** A loaded document, or a location given outside any file, with what it imports. */
interface Contributor {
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

const locationContributor = (request: Request): Contributor => ({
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
const sourcesOf = (roots: readonly Contributor[]): Source[] =>
  roots.flatMap(ranked).flatMap(({ source }) => source ?? [])

function searchFor(outside: Lookup, files: Files): Search {
  const baseNames = readNames(outside, 'app.config.name')
  return {
    files,
    baseNames: baseNames.length > 0 ? baseNames : ['application'],
    ignoreMissing: readKey(outside, 'app.config.on-not-found') === 'ignore',
    neighbours: new Neighbours(files, outside.usage.profilesInFiles),
  }
}

/** The locations given outside any file, weakest first. */
function firstRequests(outside: Lookup, cwd: string): Request[] {
  const locations = requestsIn(outside, 'app.config.location', cwd)
  return [
    ...(locations.length > 0 ? locations : [{ text: DEFAULT_LOCATIONS, origin: cwd, folder: cwd }]),
    ...requestsIn(outside, 'app.config.additional-location', cwd),
    ...requestsIn(outside, IMPORT, cwd),
  ]
}

/**
 * Loads the config files in two rounds: those that may choose the profiles, then those that the profiles choose.
 *
 * @param previous - The properties that the previous attempt ended with. The placeholders of imports look there first.
 */
async function loadOnce(
  { files, above, below, usage, chooseProfiles }: LoadInputs,
  read: (resource: Resource) => Promise<readonly Source[]>,
  previous: Lookup | undefined,
): Promise<Loaded & { followed: Followed }> {
  const outside = new Lookup([...above, ...below], usage)
  const search = searchFor(outside, files)
  const roots = firstRequests(outside, files.cwd).reverse().map(locationContributor)
  const loaded = new Set<string>()
  const followed: Followed = new Map()

  /** All that is active so far. It is gathered only for a placeholder, and again only after a change. */
  let gathered: Lookup | undefined
  const everything = (): Lookup => (gathered ??= new Lookup([...above, ...sourcesOf(roots), ...below], usage))

  function importsOf(document: Source, folder: string): Request[] {
    if (!sets(document, IMPORT)) return []
    if (!hasPlaceholder(document, IMPORT)) return requestsIn(new Lookup([document], usage), IMPORT, folder)
    const sources = previous && [...previous.sources, ...everything().sources]
    return requestsIn((sources ? new Lookup(sources, usage) : everything()).within(document), IMPORT, folder)
  }

  function contributorOf(document: Source, { path, profileSpecific }: Resource, depth: number): Contributor {
    const requests = (): readonly Request[] => followed.get(document) ?? importsOf(document, files.resolve(path, '..'))
    const isActive = !isConditional(document)
    return { source: document, requests, profileSpecific, depth, isActive, early: [], late: [] }
  }

  /** `profiles` is `undefined` in the first round. */
  async function importInto(parent: Contributor, profiles: readonly string[] | undefined): Promise<void> {
    const { source, depth } = parent
    if (!parent.isActive) {
      if (source === undefined || profiles === undefined || !appliesTo(source, profiles, everything, usage)) return
      parent.isActive = true
      gathered = undefined
    }
    for (const resource of resourcesOf(parent, profiles).reverse()) {
      const identity = files.identity(resource.path)
      if (loaded.has(identity)) continue
      loaded.add(identity)
      if (depth > LIMITS.importDepth) {
        const origin = parent.requests()[0]?.origin ?? IMPORT
        throw pastLimit(origin, `imports nest more than ${LIMITS.importDepth} deep`, 'List them in one file.')
      }
      const imported = profiles === undefined ? parent.early : parent.late
      for (const document of (await read(resource)).toReversed()) {
        checkProfileKeys(document, profiles !== undefined)
        imported.push(contributorOf(document, resource, depth + 1))
      }
      gathered = undefined
    }
    for (const child of [...parent.late, ...parent.early]) await importInto(child, profiles)
  }

  /** An import whose placeholder leads nowhere in the first round gets another chance, as a profile may set it. */
  function resourcesOf(parent: Contributor, profiles: readonly string[] | undefined): Resource[] {
    const { source } = parent
    const isOpen = source !== undefined && hasPlaceholder(source, IMPORT)
    try {
      const requests = parent.requests()
      const resources = requests.flatMap((request) => findResources(request, profiles ?? [], search))
      if (isOpen) followed.set(source, requests)
      return resources
    } catch (caught) {
      if (caught instanceof Fault && isOpen && profiles === undefined) return []
      throw caught
    }
  }

  for (const root of roots) await importInto(root, undefined)
  const profiles = chooseProfiles(everything())
  for (const root of roots) await importInto(root, profiles.inForce)
  search.neighbours.warnOfOtherCases(loaded)
  return { sources: everything().sources, profiles, followed }
}

/**
 * Loads the config files. A later file may change the value of a placeholder in an import that has been followed
 * already. Then the loading starts again with that value, so that the import brings one file, and the right one.
 */
export async function loadConfig(inputs: LoadInputs): Promise<Loaded> {
  const { files, variableTraits, usage } = inputs
  const reading = { files, variableTraits, budget: new Budget(usage.passedLimit) }
  // A pipe can be read only once.
  const documents = new Map<string, readonly Source[]>()
  async function read(resource: Resource): Promise<readonly Source[]> {
    const known = documents.get(resource.path) ?? (await readResource(resource, reading))
    documents.set(resource.path, known)
    return known
  }

  let outcome: Lookup | undefined
  for (let attempt = 1; ; attempt++) {
    const { sources, profiles, followed } = await loadOnce(inputs, read, outcome)
    const final = (outcome = new Lookup(sources, usage))
    const changed = [...followed].find(
      ([document, requests]) =>
        readNames(final.within(document), IMPORT).join() !== requests.map(({ text }) => text).join(),
    )
    if (changed === undefined) return { sources, profiles }
    if (attempt < ATTEMPTS) continue
    const reason = 'the files that this import brings change its own placeholder. Set that value outside them.'
    throw badConfig(changed[1][0]?.origin ?? changed[0].name, reason)
  }
}
