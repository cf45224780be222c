import type { Arguments } from '../descriptors/contracts/arguments.js'
import type { Files } from './config/files.js'
import { loadConfig } from './config/load.js'
import { LayeredEnvironment, type Profiles } from './environment.js'
import { namesIn } from './formats/dotenv.js'
import { limitsFor } from '../properties/limits.js'
import { Lookup } from '../properties/lookup.js'
import { decideProfiles } from './profiles.js'
import { randomSource } from '../properties/random.js'
import { type Branch, type Entry, placeOf, Source } from '../properties/source.js'
import { argumentsSource } from '../properties/source-factories.js'
import { variablePrefix, type Variables, variablesSource } from './variables.js'
import { Usage } from '../properties/usage.js'

interface EnvironmentInputs {
  readonly name: string
  readonly args: Arguments
  readonly argumentsAsProperties: boolean
  readonly variables: Variables
  readonly envPrefix: string | undefined
  /** Without it, no config files are read. */
  readonly files: Files | undefined
  /** Strongest first, as is `defaults`. */
  readonly properties: readonly Source[]
  readonly defaults: readonly Source[]
  readonly profiles: readonly string[]
  readonly parent: LayeredEnvironment | undefined
}

/** Only the strongest inline JSON counts. */
async function inlineJson(lookup: Lookup): Promise<Source[]> {
  const entry = lookup.entriesFor('app.application.json').find(({ text }) => text.trim() !== '')
  if (entry === undefined) return []
  const { readJson } = await import('./formats/json.js')
  const entries: Entry[] = []
  const ignore = (): void => undefined
  readJson(entry.text, {
    originOf: () => entry.origin,
    add: (each) => void (each.setsNothing || entries.push(each)),
    endDocument: ignore,
    warn: ignore,
    passedLimit: () => undefined,
  })
  return [new Source('inline JSON', entries)]
}

const ACTIVE = 'app.profiles.active'

/**
 * A child has its parent's profiles. An `app.profiles.active` in the child's own arguments, variables or properties
 * replaces them. One that the parent has seen too is ignored, as the parent may have had a stronger one.
 */
function childProfiles(
  lookup: Lookup,
  fromCode: readonly string[],
  parent: LayeredEnvironment,
  above: readonly Source[],
): Profiles {
  const written = (branch: Branch): string => JSON.stringify(branch.entries())
  const parents = new Set(placeOf(parent.lookup.root, ACTIVE).map(written))
  const [choice] = placeOf(lookup.root, ACTIVE)
  const isOwn = choice !== undefined && !parents.has(written(choice))
  if (isOwn && above.includes(choice.source)) return decideProfiles(lookup, fromCode)
  const { active, inForce } = decideProfiles(lookup, [...parent.activeProfiles, ...fromCode], isOwn)
  const hasOwnDefault = placeOf(lookup.root, 'app.profiles.default').length > 0
  return active.length > 0 || hasOwnDefault ? { active, inForce } : parent.profiles
}

/** Builds an application's environment, with its sources in the documented order. Throws a `Fault`. */
export async function assembleEnvironment(inputs: EnvironmentInputs): Promise<LayeredEnvironment> {
  const { name, files, properties, defaults, parent } = inputs
  const usage = new Usage(parent?.lookup.usage, files && limitsFor(files.heapMegabytes))
  const given = [...properties, argumentsSource(inputs.args, inputs.argumentsAsProperties)]
  const variableTraits = {
    prefix: variablePrefix(inputs.envPrefix),
    readFile: files && ((path: string): string => files.read(files.resolve(path))),
    namesInDotenv: files && ((): string[] => namesIn(files.peek(files.resolve('.env')) ?? '')),
  }
  const variables = variablesSource(inputs.variables, variableTraits)
  const inline = await inlineJson(new Lookup([...given, variables, ...defaults]))
  const above = [...given, ...inline, variables, randomSource()]
  const ownName = { key: 'app.application.name', text: name, origin: 'application()', literal: true }
  const below = [...defaults, new Source('application name', [ownName])]
  const chooseProfiles = (lookup: Lookup): Profiles =>
    parent === undefined
      ? decideProfiles(lookup, inputs.profiles)
      : childProfiles(lookup, inputs.profiles, parent, above)

  const { sources, profiles } =
    files === undefined
      ? { sources: [...above, ...below], profiles: chooseProfiles(new Lookup([...above, ...below])) }
      : await loadConfig({ files, above, below, variableTraits, chooseProfiles, usage })
  return new LayeredEnvironment(sources, profiles, usage).above(parent)
}
