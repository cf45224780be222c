import * as E from 'fp-ts/lib/Either.js'
import { parseArguments } from '../arguments/parse.js'
import type { Arguments } from '../descriptors/contracts/arguments.js'
import { describeFound } from '../descriptors/fields.js'
import { type EnvironmentEvent, lifecycle } from '../descriptors/lifecycle.js'
import type { EnvironmentProcessor, Initializer } from '../descriptors/extensions.js'
import { isModule } from '../descriptors/module.js'
import { assembleEnvironment } from '../environment/assemble.js'
import type { LayeredEnvironment } from '../environment/environment.js'
import { readKey } from '../environment/framework-keys.js'
import { Source } from '../environment/source.js'
import { discoverModules } from '../node/discovery.js'
import { survey } from '../plan/survey.js'
import { invalidDefinition } from '../problems/errors.js'
import { callOf } from '../problems/problem.js'
import { oneLine, quote } from '../problems/text.js'
import { printBanner } from './banner.js'
import { type Bootstrap, needsBootstrap, openBootstrap } from './bootstrap.js'
import { EarlyEvents } from './early-events.js'
import { extensionsOf, processorsOf, withUniqueNames } from './extensions.js'
import type { Launch } from './launch.js'

interface Inputs {
  readonly args: Arguments
  readonly environment: LayeredEnvironment
}

/** The state of the pipeline before the arguments and config files are known to be sound. */
export interface Booted {
  readonly launch: Launch
  readonly events: EarlyEvents
  readonly bootstrap: Bootstrap | undefined
  /** Parses the arguments and loads the config files, once. */
  readonly readInputs: () => Promise<Inputs>
}

export interface Configured extends Booted, Inputs {
  readonly name: string
  /** The environment processors that have run. */
  readonly processors: ReadonlySet<EnvironmentProcessor>
}

async function loadInputs({ recipe, argv, variables, files, startup, output }: Launch): Promise<Inputs> {
  const parsed = parseArguments(argv)
  if (E.isLeft(parsed)) throw parsed.left
  const args = parsed.right
  const parent = recipe.parent?.parts.blueprint.environment
  const environment = await assembleEnvironment({ ...recipe, args, variables, files, parent })
  startup.applyLimits(environment.lookup)
  output.configure(environment, recipe.name)
  return { args, environment }
}

/** Finds out which modules and listeners take part, as far as is known. */
function reconsider(
  { launch, events }: Pick<Booted, 'launch' | 'events'>,
  environment?: LayeredEnvironment,
): Promise<void> {
  const { candidates, listeners } = survey(launch.modules, environment, launch.isInstalled)
  launch.candidates = candidates
  return events.admit(listeners)
}

export async function buildBootstrapBeans(launch: Launch): Promise<Booted> {
  const events = new EarlyEvents(launch.startup, launch.mode.isDry === true)
  if (launch.recipe.discovers) launch.modules = [...launch.modules, ...(await discoverModules(launch.cwd))]
  await reconsider({ launch, events })
  let reading: Promise<Inputs> | undefined
  const readInputs = (): Promise<Inputs> => (reading ??= loadInputs(launch))
  // Bootstrap beans may have settings and conditions. Bad inputs are reported in their turn, after `starting`.
  const inputs = needsBootstrap(launch.candidates) ? await readInputs().catch(() => undefined) : undefined
  if (inputs !== undefined) await reconsider({ launch, events }, inputs.environment)
  launch.startup.throwIfInterrupted()
  return {
    launch,
    events,
    readInputs,
    bootstrap: inputs && (await openBootstrap(launch, inputs.environment, inputs.args)),
  }
}

export const announceStarting = ({ launch, events }: Booted): Promise<void> =>
  events.publish(lifecycle.starting, { name: launch.recipe.name })

/** Builds the environment, and passes it through the environment processors. */
export async function buildEnvironment(booted: Booted): Promise<Configured> {
  const { launch, bootstrap } = booted
  const { startup } = launch
  const inputs = await booted.readInputs()
  let { environment } = inputs
  await reconsider(booted, environment)
  const processors = processorsOf(launch.candidates)
  for (const processor of processors) {
    const deps = bootstrap?.depsOf(processor.extension) ?? {}
    const sources: unknown = await startup.perform(callOf(processor, 'process'), (tools) =>
      processor.extension.process(environment, deps, tools),
    )
    if (sources === undefined) continue
    if (!Array.isArray(sources) || !sources.every((source) => source instanceof Source)) {
      const example = '[propertySource(name, values), ...environment.sources]'
      throw invalidDefinition(
        processor,
        `returned ${describeFound(sources)}. Return property sources, as in ${example}.`,
      )
    }
    environment = environment.withSources(sources)
    startup.applyLimits(environment.lookup)
  }
  const name = readKey(environment.lookup, 'app.application.name', []) ?? launch.recipe.name
  launch.output.configure(environment, name)
  launch.output.settle(environment)
  return {
    ...booted,
    args: inputs.args,
    environment,
    name,
    processors: new Set(processors.map(({ extension }) => extension)),
  }
}

export const environmentEvent = ({ name, environment, args }: Configured): EnvironmentEvent => ({
  name,
  environment,
  args,
})

export async function announceEnvironment(configured: Configured): Promise<void> {
  await reconsider(configured, configured.environment)
  await configured.events.publish(lifecycle.environmentPrepared, environmentEvent(configured))
}

export function showBanner({ launch, environment, args }: Configured): void {
  const isQuery = args.has('help') || readKey(environment.lookup, 'app.inspect', []) !== undefined
  if (!launch.mode.isDry && !(launch.mode.answersQueries && isQuery)) printBanner(launch, environment)
}

function warnOfLateProcessors({ launch, processors }: Configured): void {
  for (const { name, module, extension } of processorsOf(launch.candidates)) {
    if (processors.has(extension)) continue
    const cause = 'its module came in after the environment was built. Make the module independent of other extensions.'
    launch.warnings.push(oneLine(`The environment processor ${quote(name)} (module ${module}) did not run: ${cause}`))
  }
}

/** Runs each initializer once, those of the modules that initializers add included. */
export async function runInitializers(configured: Configured): Promise<void> {
  const { launch, environment, events } = configured
  const done = new Set<Initializer>()
  for (;;) {
    const initializers = withUniqueNames(extensionsOf(launch.candidates, (module) => module.initializers))
    const next = initializers.find(({ extension }) => !done.has(extension))
    if (next === undefined) break
    done.add(next.extension)
    const result: unknown = await launch.startup.perform(callOf(next, 'initialize'), (tools) =>
      next.extension.initialize(environment, tools),
    )
    const added = [result].flat().filter(isModule)
    if (Array.isArray(result) && added.length > 0 && added.length < result.length) {
      throw invalidDefinition(
        next,
        'returned a list in which some items are no modules. A circular import is the likely cause.',
      )
    }
    if (added.length === 0) continue
    launch.modules = [...launch.modules, ...added]
    await reconsider(configured, environment)
  }
  warnOfLateProcessors(configured)
  await events.publish(lifecycle.contextInitialized, environmentEvent(configured))
}

export const closeBootstrapBeans = ({ bootstrap }: Configured): Promise<void> | undefined => bootstrap?.close()
