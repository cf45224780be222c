import * as E from 'fp-ts/lib/Either.js'
import { pipe } from 'fp-ts/lib/function.js'
import * as TE from 'fp-ts/lib/TaskEither.js'
import type { Container } from '../context/container.js'
import type { Context } from '../descriptors/contracts/context.js'
import type { Plan } from '../descriptors/contracts/plan.js'
import { readKey } from '../environment/framework-keys.js'
import { writeFile } from '../node/files.js'
import { describePlan } from '../plan/describe.js'
import type { StartupError } from '../problems/errors.js'
import { messageOf } from '../problems/text.js'
import { Launch } from './launch.js'
import type { Mode } from './mode.js'
import { rejectProblems } from './load-and-sort.js'
import type { StartOptions } from './options.js'
import { planning, running } from './pipeline.js'
import type { Recipe } from './recipe.js'

/** Writes the page that `app.startup.report` asks for. Failing to is no reason to stop an application. */
export async function writeStartupReport({ files, startup }: Launch, { context, parts }: Container): Promise<void> {
  const file = readKey(parts.blueprint.environment.lookup, 'app.startup.report')
  if (file === undefined || files === undefined) return
  try {
    const { reportPage } = await import('../views/report/page.js')
    writeFile(files.resolve(file), reportPage(context))
    startup.logger.info(`Wrote the start-up report to ${file}`)
  } catch (error) {
    startup.logger.warn(`Could not write the start-up report (${messageOf(error)}). Check app.startup.report.`)
  }
}

export function planApplication(
  recipe: Recipe,
  options: StartOptions,
  mode?: Mode,
): Promise<E.Either<StartupError, Plan>> {
  const launch = new Launch(recipe, options, { ...mode, isDry: true })
  const { startup } = launch
  return startup.run(
    pipe(
      planning(launch),
      TE.tap(startup.stage(rejectProblems)),
      TE.map(({ blueprint }) => describePlan(blueprint)),
    ),
    (closed) => closed.context.plan,
  )
}

export async function startApplication(recipe: Recipe, options: StartOptions, mode: Mode = {}): Promise<Context> {
  const launch = new Launch(recipe, options, mode)
  const outcome = await launch.startup.run(pipe(planning(launch), TE.flatMap(running)), (closed) => closed)
  if (E.isLeft(outcome)) throw outcome.left
  await writeStartupReport(launch, outcome.right)
  return outcome.right.context
}
