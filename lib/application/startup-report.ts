import { readKey } from '../environment/framework-keys.js'
import { writeFile } from '../node/files.js'
import type { StartupError } from '../problems/errors.js'
import { messageOf } from '../problems/text.js'
import type { Launch } from './launch.js'

async function pageOf({ supervisor, appSpec, output }: Launch, error: StartupError | undefined): Promise<string> {
  const { earlyFailurePage, reportPage } = await import('../views/report/page.js')
  const failure = error && { message: output.mask(error.message), culprit: error.problems[0].bean }
  const { container } = supervisor
  return container ? reportPage(container.context, failure) : earlyFailurePage(appSpec.name, failure!)
}

/** Writes the page that `app.startup.report` asks for. Failing to is no reason to stop an application. */
export async function writeStartupReport(launch: Launch, error: StartupError | undefined): Promise<void> {
  const { files, output, supervisor, mode } = launch
  const hasTriedToStart = supervisor.container !== undefined || (error !== undefined && !mode.isDry)
  // A bad value is among the problems of the plan.
  const file = hasTriedToStart ? readKey(output.properties(), 'app.startup.report', []) : undefined
  if (file === undefined || files === undefined) return
  try {
    writeFile(files.resolve(file), await pageOf(launch, error))
    output.log.info(`Wrote the start-up report to ${file}`)
  } catch (caught) {
    output.log.warn(`Could not write the start-up report (${messageOf(caught)}). Check app.startup.report.`)
  }
}
