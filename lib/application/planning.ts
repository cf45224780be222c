/** The effects on either side of an application's pure plan: what it is made from, and what the application adds. */
import { pipe } from 'fp-ts/lib/function.js'
import * as TE from 'fp-ts/lib/TaskEither.js'
import { orFail, type StartTask } from '../context/lifecycle/supervisor.js'
import type { Arguments } from '../descriptors/contracts/arguments.js'
import { readKey } from '../environment/framework-keys.js'
import { misspeltProfiles } from '../environment/profiles.js'
import { sourceWarnings } from '../environment/warnings.js'
import { describeProcess } from '../node/terminal.js'
import type { Blueprint, Invocation, PlanRequest } from '../plan/blueprint.js'
import { readsCommandLine } from '../plan/command.js'
import { withImports } from '../plan/modules.js'
import type { Problem } from '../problems/problem.js'
import type { AppSpec } from './app-spec.js'
import { isBootstrapOverride } from './bootstrap.js'
import type { Launch } from './launch.js'
import { logConditions } from './output.js'
import { makePlan } from './pipeline.js'
import { type Configured, prepare } from './prepare.js'

/** An application with its plan, which may have problems. */
export interface Planned extends Configured {
  readonly blueprint: Blueprint
}

/** Loads the code that reads a command line, if any runner may need it. */
export async function invocationOf(launch: Launch, args: Arguments, isCheck: boolean): Promise<Invocation> {
  const { argv, modules } = launch
  const { parent, version } = launch.appSpec
  const isRead = withImports(modules).some(({ runners }) => runners.some(readsCommandLine))
  const read = isRead ? (await import('../arguments/command-line.js')).readCommandLine : undefined
  const parentRunners = argv === parent?.blueprint.args.source ? parent.blueprint.runners : []
  return { args, read, parentRunners, isCheck, version }
}

async function requestOf({ launch, name, environment, args }: Configured): Promise<PlanRequest> {
  const { modules, isInstalled, mode, parentBlueprint: parent } = launch
  const { overrides, requiredProperties, logFields } = launch.appSpec
  const { only, withoutRunners, answersQueries, ignoresOptions } = mode
  const isInspecting = answersQueries === true && readKey(environment.lookup, 'app.inspect', []) !== undefined
  const invocation = await invocationOf(launch, args, ignoresOptions === true || isInspecting)
  return {
    name,
    modules,
    environment,
    isInstalled,
    overrides,
    parent,
    invocation,
    requiredProperties,
    logFields,
    only,
    withoutRunners,
  }
}

function warningsAboutAppSpec({ hasUse, parent, discovers, overrides }: AppSpec): string[] {
  if (hasUse || parent !== undefined || discovers || overrides.size > 0) return []
  const remedy = 'keep the result of .use(), as in application(name).use(module).main().'
  return [`The application has no module. Each call on the builder returns a new application, so ${remedy}`]
}

/** A key may be missing because `discover()` has read another package.json than the user thinks. */
function withDiscoveryRemedy({ discovery }: Launch, problem: Problem): Problem {
  if (discovery === undefined || problem._tag !== 'MissingDependency' || problem.skipped.length > 0) return problem
  const found = discovery.starters.length === 0 ? 'no starter' : `only ${discovery.starters.join(', ')}`
  return {
    ...problem,
    remedy: `discover() found ${found} in ${discovery.manifest}. List its starter under dependencies there`,
  }
}

/** What the debug log says beside the steps. The process is at `info`, as a plain start's `debug` lines are its steps. */
function logDetails({ name, launch }: Configured, blueprint: Blueprint): void {
  const { appSpec, output } = launch
  output.log.info(`${name}${appSpec.version === undefined ? '' : ` ${appSpec.version}`} runs as ${describeProcess()}`)
  logConditions(output.log, blueprint)
}

/** Adds the problems and warnings that concern the application as a whole, and logs the warnings. */
function review(configured: Configured, drafted: Blueprint): Planned {
  const { launch, name } = configured
  const { appSpec, mode, output } = launch
  const { environment, args, claimedOptions, reply } = drafted
  const ofSources = [
    ...sourceWarnings(environment.lookup, claimedOptions),
    ...misspeltProfiles(environment, launch.modules, launch.parentBlueprint?.environment.activeProfiles),
  ]
  const problems = [
    ...drafted.problems
      .filter((each) => !isBootstrapOverride(launch, each))
      .map((each) => withDiscoveryRemedy(launch, each)),
    ...output.configure(environment, name),
  ]
  if (problems.length === 0) problems.push(...(configured.bootstrap?.problemsWith(drafted) ?? []))
  const warnings = [...warningsAboutAppSpec(appSpec), ...launch.warnings, ...drafted.warnings, ...ofSources]
  const isReplying = mode.answersQueries === true && reply !== undefined
  if (!mode.isDry && !isReplying) {
    if (output.isDebugging()) logDetails(configured, drafted)
    for (const warning of warnings) output.log.warn(warning)
  }
  return { ...configured, environment, args, blueprint: { ...drafted, problems, warnings } }
}

/** Prepares the environment, and makes the plan from it. */
export function planning(launch: Launch): StartTask<Planned> {
  const { supervisor } = launch
  const planFor = (configured: Configured): StartTask<Planned> =>
    pipe(
      supervisor.stage(requestOf)(configured),
      TE.flatMap(supervisor.stage(makePlan)),
      TE.flatMap(orFail),
      TE.flatMap(supervisor.stage((drafted) => review(configured, drafted))),
    )
  return pipe(prepare(launch), TE.flatMap(planFor))
}
