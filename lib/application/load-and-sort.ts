import type { CommandLine } from '../arguments/command-line.js'
import type { Choice } from '../arguments/commands.js'
import type { Arguments } from '../descriptors/contracts/arguments.js'
import { readKey } from '../environment/framework-keys.js'
import { fileWarnings } from '../environment/unknown-keys.js'
import { sourceWarnings } from '../environment/warnings.js'
import { arrange, type Blueprint, define, sortRunners } from '../plan/blueprint.js'
import type { Definitions } from '../plan/definitions.js'
import { narrowedTo } from '../plan/narrow.js'
import type { PlanRequest } from '../plan/request.js'
import { Fault } from '../problems/errors.js'
import { isNonEmpty, type Problem } from '../problems/problem.js'
import { isBootstrapOverride } from './bootstrap.js'
import type { Mode } from './mode.js'
import type { Configured } from './prepare.js'
import type { Recipe } from './recipe.js'

export interface Planned extends Configured {
  readonly blueprint: Blueprint
  /** The arguments of the commands and of the runners that have options, by name. */
  readonly typedArgs: ReadonlyMap<string, Arguments>
  readonly commandLine: CommandLine | undefined
}

/** What `main()` prints in place of starting, and the problems that it still has to report. */
export interface Answer {
  readonly output: string
  readonly problems: readonly Problem[]
}

/** Most services have no runner that reads the command line, and never load the code for it. */
async function commandLineOf(runners: Definitions['runners'], args: Arguments): Promise<CommandLine | undefined> {
  const isRead = runners.some(({ descriptor: own }) => (own.options ?? own.command ?? own.description) !== undefined)
  return isRead ? (await import('../arguments/command-line.js')).readCommandLine(sortRunners(runners), args) : undefined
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

function doubtsAboutRecipe({ hasUse, parent, discovers, overrides }: Recipe): string[] {
  if (hasUse || parent !== undefined || discovers || overrides.size > 0) return []
  const remedy = 'keep the result of .use(), as in application(name).use(module).main().'
  return [`The application has no module. Each call on the builder returns a new application, so ${remedy}`]
}

/** Loads the factories, sorts them and decodes the runners' options. The blueprint holds every problem found. */
export async function loadAndSort(configured: Configured): Promise<Planned> {
  const { launch, name, environment, args } = configured
  const { recipe, modules, isInstalled, mode, output, parentBlueprint: parent } = launch
  const { overrides, requiredProperties } = recipe
  const request = {
    name,
    modules,
    environment,
    isInstalled,
    overrides,
    parent,
    requiredProperties,
    logFields: recipe.logFields,
    checkFiles: fileWarnings,
  }
  const defined = define(request)
  const definitions = mode.withoutRunners ? { ...defined, runners: [] } : defined
  const commandLine = await commandLineOf(definitions.runners, args)

  const isInspecting = mode.answersQueries && readKey(environment.lookup, 'app.inspect', []) !== undefined
  const isCheck = mode.ignoresOptions === true || isInspecting === true
  const choice = isCheck && commandLine?.choice.operand === undefined ? undefined : commandLine?.choice
  const drafted = arrangeFor(choice, definitions, request, mode)
  const options = commandLine?.decode(environment.lookup)
  const warnings = [...drafted.warnings, ...(options?.warnings ?? []), ...sourceWarnings(environment.lookup)]
  const blueprint = {
    ...drafted,
    problems: [
      ...(isCheck || choice?.problem ? [] : (options?.problems ?? [])),
      ...drafted.problems.filter((problem) => !isBootstrapOverride(launch, problem)),
      ...output.configure(environment, name),
    ],
    warnings: [...doubtsAboutRecipe(recipe), ...launch.warnings, ...warnings],
  }
  if (!mode.isDry) for (const warning of blueprint.warnings) output.log.warn(warning)
  return { ...configured, blueprint, commandLine, typedArgs: options?.args ?? new Map() }
}

/** The answer to `--help` or `--app.inspect`, if either was asked. */
export async function answerQuery({
  name,
  commandLine,
  blueprint,
  environment: { lookup },
}: Planned): Promise<Answer | undefined> {
  const help = commandLine?.help(name)
  if (help !== undefined) return { output: help, problems: [] }
  const view = readKey(lookup, 'app.inspect', [])
  if (view === undefined) return undefined
  if (view === 'schema') {
    // It describes the keys and not their values, so it is sound even where those are missing.
    const { editorSchema } = await import('../views/editor-schema/index.js')
    return { output: `${JSON.stringify(editorSchema(blueprint), undefined, 2)}\n`, problems: [] }
  }
  const { inspect } = await import('../views/inspect.js')
  return {
    output: inspect(view, readKey(lookup, 'app.inspect.format', []) ?? 'text', blueprint),
    problems: blueprint.problems,
  }
}

export function rejectProblems({ blueprint: { problems } }: Planned): void {
  if (isNonEmpty(problems)) throw new Fault(problems)
}
