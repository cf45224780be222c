/** What `main()` prints in place of starting: `--version`, `--help` and `--app.inspect`. */
import * as E from 'fp-ts/lib/Either.js'
import { parseArguments } from '../arguments/parse.js'
import type { Module } from '../descriptors/module.js'
import { readKey } from '../environment/framework-keys.js'
import { commandLineOf, replyTo } from '../plan/command.js'
import { consumerNode } from '../plan/node.js'
import { survey } from '../plan/survey.js'
import type { StartupError } from '../problems/errors.js'
import type { Problem } from '../problems/problem.js'
import type { Launch } from './launch.js'
import { invocationOf, type Planned } from './planning.js'

/** The text to print, and the problems that still have to be reported. */
export interface Answer {
  readonly output: string
  readonly problems: readonly Problem[]
}

/** Answers `--help` or `--version` from the runners that some modules list, whatever their conditions. */
async function answerFrom(modules: readonly Module[], launch: Launch): Promise<Answer | undefined> {
  const args = parseArguments(launch.argv)
  if (E.isLeft(args)) return undefined
  const nodes = modules.flatMap(({ name, runners }) => runners.map((runner) => consumerNode(runner, name)))
  const invocation = await invocationOf(launch, args.right, false)
  const commandLine = commandLineOf([...new Map(nodes.map((node) => [node.name, node])).values()], invocation)
  // Runners that are never on together may contradict each other here. It is for the plan to judge them.
  const output = E.isLeft(commandLine) ? undefined : replyTo(launch.appSpec.name, invocation, commandLine.right)
  return output === undefined ? undefined : { output, problems: [] }
}

/** `--version` waits for the plan only if a runner might yet take that name. */
export async function answerAtOnce(launch: Launch): Promise<Answer | undefined> {
  const { appSpec, argv, isInstalled } = launch
  if (appSpec.version === undefined || appSpec.discovers || !argv.includes('--version')) return undefined
  const { candidates } = survey(appSpec.modules, undefined, isInstalled)
  return candidates.some(({ initializers }) => initializers.length > 0) ? undefined : answerFrom(candidates, launch)
}

/** Help must work on a machine that lacks the configuration, so a failure to plan leaves it to what is known. */
export async function answerDespite(launch: Launch, { problems }: StartupError): Promise<Answer | undefined> {
  const isPastHelp = launch.supervisor.container !== undefined || problems.some(({ _tag }) => _tag === 'Aborted')
  return isPastHelp ? undefined : answerFrom(launch.candidates, launch)
}

export async function answerFromPlan({ blueprint, environment: { lookup } }: Planned): Promise<Answer | undefined> {
  if (blueprint.reply !== undefined) return { output: blueprint.reply, problems: [] }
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
