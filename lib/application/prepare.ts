/** The stages of start-up that come before the plan: bootstrap beans, the environment, the banner and initializers. */
import * as E from 'fp-ts/lib/Either.js'
import { parseArguments } from '../arguments/parse.js'
import type { Arguments } from '../descriptors/contracts/arguments.js'
import { describeFound, isKind, isObject } from '../descriptors/fields.js'
import type { EventType } from '../descriptors/events.js'
import { type EnvironmentEvent, lifecycle } from '../descriptors/lifecycle.js'
import type { EnvironmentProcessor } from '../descriptors/extensions.js'
import { type Initializer, isModule } from '../descriptors/module.js'
import { assembleEnvironment } from '../environment/assemble.js'
import type { LayeredEnvironment } from '../environment/environment.js'
import { readKey } from '../environment/framework-keys.js'
import { Source } from '../properties/source.js'
import { discoverModules } from '../node/discovery.js'
import { byOrder } from '../plan/order.js'
import { type Survey, survey } from '../plan/survey.js'
import { invalidDefinition } from '../problems/errors.js'
import { fieldOf, oneLine, quote } from '../problems/text.js'
import { printBanner } from './banner.js'
import { type Bootstrap, needsBootstrap, openBootstrap } from './bootstrap.js'
import { extensionsOf, processorsOf, withUniqueNames } from './extensions.js'
import type { Launch } from './launch.js'
import { stepLog } from '../logging/step-log.js'

interface Inputs {
  readonly args: Arguments
  readonly environment: LayeredEnvironment
}

/** The state of the pipeline before the arguments and config files are known to be sound. */
export interface Booted {
  readonly launch: Launch
  readonly bootstrap: Bootstrap | undefined
  /** Parses the arguments and loads the config files, once. */
  readonly readInputs: () => Promise<Inputs>
}

export interface Configured extends Booted, Inputs {
  readonly name: string
  /** The environment processors that have run. */
  readonly processors: ReadonlySet<EnvironmentProcessor>
}

/** Lets the limits, the logger and the process follow the environment as it grows. */
function adopt({ supervisor, output, mode }: Launch, environment: LayeredEnvironment, name: string): void {
  supervisor.applyLimits(environment.lookup)
  output.configure(environment, name)
  mode.onEnvironment?.(environment.lookup)
}

async function loadInputs(launch: Launch): Promise<Inputs> {
  const { appSpec, argv, variables, files, parentBlueprint } = launch
  const parsed = parseArguments(argv)
  if (E.isLeft(parsed)) throw parsed.left
  const args = parsed.right
  const parent = parentBlueprint?.environment
  const environment = await assembleEnvironment({ ...appSpec, args, variables, files, parent })
  adopt(launch, environment, appSpec.name)
  return { args, environment }
}

/** Brings in the observers, and the listeners without `deps`, that are now sure to be in the application. */
export async function admit(launch: Launch, { listeners, observers }: Omit<Survey, 'candidates'>): Promise<void> {
  const { supervisor, output, mode } = launch
  if (mode.isDry) return
  supervisor.steps.observers = output.isDebugging() ? [stepLog(output.log), ...observers] : observers
  const once = new Map(listeners.toReversed().map((node) => [node.descriptor, node]))
  await supervisor.bus.admit(byOrder(listeners.filter((node) => once.get(node.descriptor) === node)))
}

/** Finds out which modules take part, as far as is known. */
function reconsider(launch: Launch, environment?: LayeredEnvironment): Promise<void> {
  const found = survey(launch.modules, environment, launch.isInstalled)
  launch.candidates = found.candidates
  return admit(launch, found)
}

async function announce<Payload>(
  { supervisor, mode }: Launch,
  event: EventType<Payload>,
  payload: Payload,
): Promise<void> {
  if (!mode.isDry) await supervisor.bus.announce(event, payload)
}

export async function buildBootstrapBeans(launch: Launch): Promise<Booted> {
  if (launch.appSpec.discovers) launch.modules = [...launch.modules, ...(await discoverModules(launch.cwd))]
  await reconsider(launch)
  let reading: Promise<Inputs> | undefined
  const readInputs = (): Promise<Inputs> => (reading ??= loadInputs(launch))
  // Bootstrap beans may have settings and conditions. Bad inputs are reported in their turn, after `starting`.
  const inputs = needsBootstrap(launch.candidates) ? await readInputs().catch(() => undefined) : undefined
  if (inputs !== undefined) await reconsider(launch, inputs.environment)
  return {
    launch,
    readInputs,
    bootstrap: inputs && (await openBootstrap(launch, inputs.environment, inputs.args)),
  }
}

export const announceStarting = ({ launch }: Booted): Promise<void> =>
  announce(launch, lifecycle.starting, { name: launch.appSpec.name })

const isSource = (value: unknown): value is Source =>
  isKind(value, 'propertySource') && isObject(fieldOf(value, 'byKey'))

/** The entries of a source are plain data, so one that another copy of the package has made is built again here. */
const ofThisCopy = (source: Pick<Source, 'name' | 'byKey' | 'traits'>): Source =>
  source instanceof Source ? source : new Source(source.name, source.byKey.values(), source.traits)

/** Builds the environment, and passes it through the environment processors. */
export async function buildEnvironment(booted: Booted): Promise<Configured> {
  const { launch, bootstrap } = booted
  const inputs = await booted.readInputs()
  let { environment } = inputs
  await reconsider(launch, environment)
  const processors = processorsOf(launch.candidates)
  for (const processor of processors) {
    const deps = bootstrap?.depsOf(processor.extension) ?? {}
    const sources: unknown = await launch.supervisor.perform(processor, 'process', (tools) =>
      processor.extension.process(environment, deps, tools),
    )
    if (sources === undefined) continue
    if (!Array.isArray(sources) || !sources.every(isSource)) {
      const example = '[propertySource(name, values), ...environment.sources]'
      throw invalidDefinition(
        processor,
        `returned ${describeFound(sources)}. Return property sources, as in ${example}.`,
      )
    }
    environment = environment.withSources(sources.map(ofThisCopy))
    adopt(launch, environment, launch.appSpec.name)
  }
  const name = readKey(environment.lookup, 'app.application.name', []) ?? launch.appSpec.name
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
  await reconsider(configured.launch, configured.environment)
  await announce(configured.launch, lifecycle.environmentPrepared, environmentEvent(configured))
}

export function showBanner({ launch, environment, args }: Configured): void {
  const isVersion = launch.appSpec.version !== undefined && args.has('version')
  const isQuery = args.has('help') || isVersion || readKey(environment.lookup, 'app.inspect', []) !== undefined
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
  const { launch, environment } = configured
  const done = new Set<Initializer>()
  for (;;) {
    const initializers = withUniqueNames(extensionsOf(launch.candidates, (module) => module.initializers))
    const next = initializers.find(({ extension }) => !done.has(extension))
    if (next === undefined) break
    done.add(next.extension)
    const result: unknown = await launch.supervisor.perform(next, 'initialize', (tools) =>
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
    await reconsider(launch, environment)
  }
  warnOfLateProcessors(configured)
  await announce(launch, lifecycle.contextInitialized, environmentEvent(configured))
}

export const closeBootstrapBeans = ({ bootstrap }: Configured): Promise<void> | undefined => bootstrap?.close()
