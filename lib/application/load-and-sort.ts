import type { Choice } from '../arguments/commands.js'
import type { Arguments } from '../descriptors/contracts/arguments.js'
import { readKey } from '../environment/framework-keys.js'
import { missingProperties } from '../environment/required-properties.js'
import { fileWarnings } from '../environment/unknown-keys.js'
import { sourceWarnings } from '../environment/warnings.js'
import { arrange, type Blueprint, define } from '../plan/blueprint.js'
import type { Definitions } from '../plan/definitions.js'
import { narrowedTo } from '../plan/narrow.js'
import { applyOverrides } from '../plan/overrides.js'
import type { PlanRequest } from '../plan/request.js'
import { Fault } from '../problems/errors.js'
import { isNonEmpty } from '../problems/problem.js'
import { isBootstrapOverride } from './bootstrap.js'
import { commandLineOf, replyTo } from './command-line.js'
import type { Mode } from './mode.js'
import type { Configured } from './prepare.js'
import type { AppSpec } from './app-spec.js'

export interface Planned extends Configured {
  readonly blueprint: Blueprint
  /** The arguments of the commands and of the runners that have options, by name. */
  readonly typedArgs: ReadonlyMap<string, Arguments>
  /** What `main()` prints for `--help` or `--version`, if either was asked. */
  readonly reply: string | undefined
}

/** The application as one command sees it. With no choice, it is the whole, with every command. */
function arrangeFor(
  choice: Choice | undefined,
  definitions: Definitions,
  request: PlanRequest,
  { only }: Mode,
): Blueprint {
  const picked = choice?.command?.runner.descriptor
  const runners = definitions.runners.filter(
    ({ descriptor }) => !choice || !descriptor.command || descriptor === picked,
  )
  const isJob = picked?.command?.isJob === true
  const selection = isJob ? narrowedTo(only ?? [], 'on demand') : only && narrowedTo(only, 'left out')
  const blueprint = { ...arrange({ ...definitions, runners }, request, selection), isJob }
  // Until there is a command, nobody can say which settings and beans matter.
  return choice?.problem === undefined ? blueprint : { ...blueprint, problems: [choice.problem] }
}

function warningsAboutAppSpec({ hasUse, parent, discovers, overrides }: AppSpec): string[] {
  if (hasUse || parent !== undefined || discovers || overrides.size > 0) return []
  const remedy = 'keep the result of .use(), as in application(name).use(module).main().'
  return [`The application has no module. Each call on the builder returns a new application, so ${remedy}`]
}

/** Loads the factories, sorts them and decodes the runners' options. The blueprint holds every problem found. */
export async function loadAndSort(configured: Configured): Promise<Planned> {
  const { launch, name } = configured
  const { appSpec, modules, isInstalled, mode, output, parentBlueprint: parent } = launch
  const { overrides, requiredProperties } = appSpec
  const request: PlanRequest = {
    name,
    modules,
    environment: configured.environment,
    isInstalled,
    overrides,
    applyOverrides,
    parent,
    checkRequired: (environment) => missingProperties(environment, requiredProperties),
    logFields: appSpec.logFields,
    checkFiles: fileWarnings,
  }
  function load(): Definitions {
    const defined = define(request)
    return mode.withoutRunners ? { ...defined, runners: [] } : defined
  }
  const definitions = load()
  const commandLine = await commandLineOf(definitions.runners, configured.args, launch)
  const args = commandLine?.args ?? configured.args

  const isInspecting = mode.answersQueries && readKey(request.environment.lookup, 'app.inspect', []) !== undefined
  const isCheck = mode.ignoresOptions === true || isInspecting === true
  const choice = isCheck && commandLine?.choice.operand === undefined ? undefined : commandLine?.choice
  const offered = commandLine?.propertiesOf(request.environment) ?? request.environment
  const first = arrangeFor(choice, definitions, { ...request, environment: offered }, mode)
  // Only binding shows that a setting cannot take a runner's option. The plan is then made again without it.
  const environment = commandLine?.withoutMisfits(offered, first.problems) ?? offered
  const drafted = environment === offered ? first : arrangeFor(choice, load(), { ...request, environment }, mode)
  const options = commandLine?.decode(name, environment.lookup)
  const warnings = [
    ...drafted.warnings,
    ...(options?.warnings ?? []),
    ...sourceWarnings(environment.lookup, options?.claimed),
  ]
  const blueprint = {
    ...drafted,
    problems: [
      ...(isCheck || choice?.problem ? [] : (options?.problems ?? [])),
      ...drafted.problems.filter((problem) => !isBootstrapOverride(launch, problem)),
      ...output.configure(environment, name),
    ],
    warnings: [...warningsAboutAppSpec(appSpec), ...launch.warnings, ...warnings],
  }
  const reply = mode.answersQueries ? replyTo(args, commandLine, { name, version: appSpec.version }) : undefined
  if (!mode.isDry && reply === undefined) for (const warning of blueprint.warnings) output.log.warn(warning)
  return { ...configured, environment, args, blueprint, reply, typedArgs: options?.args ?? new Map() }
}

export function rejectProblems({ blueprint: { problems } }: Planned): void {
  if (isNonEmpty(problems)) throw new Fault(problems)
}
