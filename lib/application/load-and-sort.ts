import type { TypedRunner } from '../arguments/option-table.js'
import type { Arguments } from '../descriptors/contracts/arguments.js'
import { readKey } from '../environment/framework-keys.js'
import { type Blueprint, draft } from '../plan/blueprint.js'
import { Fault } from '../problems/errors.js'
import { isNonEmpty, type Problem } from '../problems/problem.js'
import { isBootstrapOverride } from './bootstrap.js'
import type { Configured } from './prepare.js'

export interface Planned extends Configured {
  readonly blueprint: Blueprint
  /** The arguments of the runners that have options, by name. */
  readonly typedArgs: ReadonlyMap<string, Arguments>
}

/** What `main()` prints in place of starting, and the problems that it still has to report. */
export interface Answer {
  readonly output: string
  readonly problems: readonly Problem[]
}

const typedRunners = ({ runners }: Blueprint): (TypedRunner & { description: string | undefined })[] =>
  runners.flatMap(({ name, module, descriptor: { options, aliases, description } }) =>
    options === undefined ? [] : { name, module, options, aliases, description },
  )

/** Loads the factories, sorts them and decodes the runners' options. The blueprint holds every problem found. */
export async function loadAndSort(configured: Configured): Promise<Planned> {
  const { launch, name, environment, args } = configured
  const { recipe, modules, isInstalled, mode, output, parentBlueprint: parent } = launch
  const { overrides, requiredProperties } = recipe
  const { only, withoutRunners } = mode
  const drafted = draft({
    name,
    modules,
    environment,
    isInstalled,
    overrides,
    parent,
    requiredProperties,
    only,
    withoutRunners,
  })

  const runners = typedRunners(drafted)
  const options =
    runners.length === 0
      ? undefined
      : (await import('../arguments/options.js')).decodeOptions(runners, args, environment.lookup)
  const isInspecting = mode.answersQueries && readKey(environment.lookup, 'app.inspect', []) !== undefined
  const optionProblems = mode.ignoresOptions || isInspecting ? [] : (options?.problems ?? [])
  const blueprint = {
    ...drafted,
    problems: [
      ...optionProblems,
      ...drafted.problems.filter((problem) => !isBootstrapOverride(launch, problem)),
      ...output.configure(environment, name),
    ],
    warnings: [...launch.warnings, ...drafted.warnings, ...(options?.warnings ?? [])],
  }
  if (!mode.isDry) for (const warning of blueprint.warnings) output.log.warn(warning)
  return { ...configured, blueprint, typedArgs: options?.args ?? new Map() }
}

/** The answer to `--help` or `--app.inspect`, if either was asked. */
export async function answerQuery({
  name,
  args,
  blueprint,
  environment: { lookup },
}: Planned): Promise<Answer | undefined> {
  const runners = typedRunners(blueprint)
  const help = runners.length === 0 ? undefined : (await import('../arguments/help.js')).helpFor(name, runners, args)
  if (help !== undefined) return { output: help, problems: [] }
  const view = readKey(lookup, 'app.inspect', [])
  if (view === undefined) return undefined
  const { inspect } = await import('../views/inspect.js')
  return {
    output: inspect(view, readKey(lookup, 'app.inspect.format', []) ?? 'text', blueprint),
    problems: blueprint.problems,
  }
}

export function rejectProblems({ blueprint: { problems } }: Planned): void {
  if (isNonEmpty(problems)) throw new Fault(problems)
}
