import type { Arguments } from '../descriptors/contracts/arguments.js'
import type { Files } from './config/files.js'
import { loadConfig } from './config/load.js'
import { LayeredEnvironment } from './environment.js'
import { readJson } from './formats/json.js'
import { Lookup } from './lookup.js'
import { Usage } from './usage.js'
import { decideProfiles } from './profiles.js'
import { randomSource } from './random.js'
import { Source } from './source.js'
import { argumentsSource, variablePrefix, type Variables, variablesSource } from './sources.js'

export interface Ingredients {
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
function inlineJson(lookup: Lookup): Source[] {
  const entry = lookup.entriesFor('app.application.json').find(({ text }) => text.trim() !== '')
  if (entry === undefined) return []
  return readJson(entry.text, () => entry.origin).map((entries) => new Source('inline JSON', entries))
}

/** Builds an application's environment, with its sources in the documented order. Throws a `Fault`. */
export async function assembleEnvironment(ingredients: Ingredients): Promise<LayeredEnvironment> {
  const { name, files, properties, defaults, parent } = ingredients
  const usage = new Usage(parent?.lookup.usage)
  const given = [...properties, argumentsSource(ingredients.args, ingredients.argumentsAsProperties)]
  const prefix = variablePrefix(ingredients.envPrefix)
  const variables = variablesSource(ingredients.variables, prefix)
  const above = [...given, ...inlineJson(new Lookup([...given, variables, ...defaults])), variables, randomSource()]
  const ownName = { key: 'app.application.name', text: name, origin: 'application()', literal: true }
  const below = [...defaults, new Source('application name', [ownName])]
  const profilesFromCode = [...(parent?.activeProfiles ?? []), ...ingredients.profiles]

  const { sources, profiles } =
    files === undefined
      ? { sources: [...above, ...below], profiles: decideProfiles(new Lookup([...above, ...below]), profilesFromCode) }
      : await loadConfig({ files, above, below, profilesFromCode, usage })
  return new LayeredEnvironment(sources, profiles, usage).above(parent)
}
