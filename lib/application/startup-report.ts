import { readKey } from '../environment/framework-keys.js'
import { writeFile } from '../node/files.js'
import type { StartupError } from '../problems/errors.js'
import { messageOf } from '../problems/text.js'
import type { Launch } from './launch.js'

/** Writes the page that `app.startup.report` asks for. Failing to is no reason to stop an application. */
export async function writeStartupReport(launch: Launch, _failure: StartupError | undefined): Promise<void> {
  const { files, output, supervisor } = launch
  const { container } = supervisor
  const file = container && readKey(container.blueprint.environment.lookup, 'app.startup.report')
  if (container === undefined || file === undefined || files === undefined) return
  try {
    const { reportPage } = await import('../views/report/page.js')
    writeFile(files.resolve(file), reportPage(container.context))
    output.log.info(`Wrote the start-up report to ${file}`)
  } catch (error) {
    output.log.warn(`Could not write the start-up report (${messageOf(error)}). Check app.startup.report.`)
  }
}
