/** The stages of start-up that come before the plan: bootstrap beans, the environment, the banner and initializers. */
import * as E from 'fp-ts/lib/Either.js'
import { pipe } from 'fp-ts/lib/function.js'
import * as TE from 'fp-ts/lib/TaskEither.js'
import { parseArguments } from '../arguments/parse.js'
import { orFail, type StartTask } from '../context/lifecycle/supervisor.js'
import type { Arguments } from '../descriptors/contracts/arguments.js'
import type { EventType } from '../descriptors/events.js'
import { type EnvironmentEvent, lifecycle } from '../descriptors/lifecycle.js'
import type { EnvironmentProcessor } from '../descriptors/extensions.js'
import type { Initializer } from '../descriptors/module.js'
import { assembleEnvironment } from '../environment/assemble.js'
import type { LayeredEnvironment } from '../environment/environment.js'
import { readKey } from '../environment/framework-keys.js'
import { withLateProfiles } from '../environment/profiles.js'
import { lateKeyWarnings } from '../environment/unknown-keys.js'
import { discoverModules } from '../node/discovery.js'
import { byOrder } from '../plan/order.js'
import { type Survey, survey } from '../plan/survey.js'
import { oneLine, quote } from '../problems/text.js'
import { printBanner } from './banner.js'
import { type Bootstrap, needsBootstrap, openBootstrap } from './bootstrap.js'
import {
  additionsFrom,
  extensionsOf,
  ignoredResultWarning,
  processorsOf,
  sourcesFrom,
  withUniqueNames,
} from './extensions.js'
import type { Launch } from './launch.js'
import { stepLog } from '../logging/step-log.js'

interface Inputs {
  readonly args: Arguments
  readonly environment: LayeredEnvironment
}

/** The state of the pipeline before the arguments and config files are known to be sound. */
interface Booted {
  readonly launch: Launch
  readonly bootstrap: Bootstrap | undefined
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

/** Parses the arguments and loads the config files. It does so once, however often it is run. */
function inputsOf(launch: Launch): StartTask<Inputs> {
  const { appSpec, argv, variables, files, parentBlueprint, supervisor } = launch
  async function load(args: Arguments): Promise<Inputs> {
    const parent = parentBlueprint?.environment
    const environment = await assembleEnvironment({ ...appSpec, args, variables, files, parent })
    adopt(launch, environment, appSpec.name)
    return { args, environment }
  }
  const task = pipe(
    parseArguments(argv),
    E.mapLeft(({ problems }) => problems),
    orFail,
    TE.flatMap(supervisor.stage(load)),
  )
  let outcome: ReturnType<typeof task> | undefined
  return () => (outcome ??= task())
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

async function findModules(launch: Launch): Promise<void> {
  if (launch.appSpec.discovers) {
    launch.discovery = await discoverModules(launch.cwd)
    launch.modules = [...launch.modules, ...launch.discovery.modules]
  }
  await reconsider(launch)
}

/** Bootstrap beans may have settings and conditions. Bad inputs are reported in their turn, after `starting`. */
function buildBootstrapBeans(launch: Launch, inputs: StartTask<Inputs>): StartTask<Booted> {
  const without = TE.right({ launch, bootstrap: undefined })
  if (!needsBootstrap(launch.candidates)) return without
  const build = ({ environment, args }: Inputs): StartTask<Booted> =>
    pipe(
      launch.supervisor.stage(() => reconsider(launch, environment))(undefined),
      TE.flatMap(() => openBootstrap(launch, environment, args)),
      TE.map((bootstrap) => ({ launch, bootstrap })),
    )
  return pipe(
    inputs,
    TE.matchE(() => without, build),
  )
}

const announceStarting = ({ launch }: Booted): Promise<void> =>
  announce(launch, lifecycle.starting, { name: launch.appSpec.name })

/** Builds the environment, and passes it through the environment processors. */
async function buildEnvironment(booted: Booted, inputs: Inputs): Promise<Configured> {
  const { launch, bootstrap } = booted
  let { environment } = inputs
  await reconsider(launch, environment)
  const processors = processorsOf(launch.candidates)
  for (const processor of processors) {
    const deps = bootstrap?.depsOf(processor.extension) ?? {}
    const sources: unknown = await launch.supervisor.perform(processor, 'process', (tools) =>
      processor.extension.process(environment, deps, tools),
    )
    if (sources === undefined) continue
    environment = environment.withSources(sourcesFrom(processor, sources))
    adopt(launch, environment, launch.appSpec.name)
  }
  const added = environment.sources.filter((source) => !inputs.environment.sources.includes(source))
  launch.warnings.push(...added.flatMap((source) => lateKeyWarnings(environment, source)).map(oneLine))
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

async function announceEnvironment(configured: Configured): Promise<void> {
  await reconsider(configured.launch, configured.environment)
  await announce(configured.launch, lifecycle.environmentPrepared, environmentEvent(configured))
}

function showBanner({ launch, environment, args }: Configured): void {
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
async function runInitializers(configured: Configured): Promise<Configured> {
  const { launch } = configured
  let { environment } = configured
  const done = new Set<Initializer>()
  for (;;) {
    const initializers = withUniqueNames(extensionsOf(launch.candidates, (module) => module.initializers))
    const next = initializers.find(({ extension }) => !done.has(extension))
    if (next === undefined) break
    done.add(next.extension)
    const result: unknown = await launch.supervisor.perform(next, 'initialize', (tools) =>
      next.extension.initialize(environment, tools),
    )
    const { modules, profiles } = additionsFrom(next, result)
    const warning = ignoredResultWarning(next, result)
    if (warning !== undefined) launch.warnings.push(oneLine(warning))
    if (modules.length + profiles.length === 0) continue
    if (profiles.length > 0) environment = withLateProfiles(environment, profiles, `initializer ${quote(next.name)}`)
    launch.modules = [...launch.modules, ...modules]
    await reconsider(launch, environment)
  }
  warnOfLateProcessors(configured)
  const initialized = { ...configured, environment }
  await announce(launch, lifecycle.contextInitialized, environmentEvent(initialized))
  return initialized
}

const closeBootstrapBeans = ({ bootstrap, launch }: Configured): Promise<void> | undefined =>
  bootstrap?.keepListedIn(launch.candidates)

/** All that an application does before its plan is made. */
export function prepare(launch: Launch): StartTask<Configured> {
  const stage = launch.supervisor.stage.bind(launch.supervisor)
  const inputs = inputsOf(launch)
  return pipe(
    stage(findModules)(launch),
    TE.flatMap(() => buildBootstrapBeans(launch, inputs)),
    TE.tap(stage(announceStarting)),
    TE.flatMap((booted) => pipe(inputs, TE.flatMap(stage((read) => buildEnvironment(booted, read))))),
    TE.tap(stage(announceEnvironment)),
    TE.tap(stage(showBanner)),
    TE.flatMap(stage(runInitializers)),
    TE.tap(stage(closeBootstrapBeans)),
  )
}
