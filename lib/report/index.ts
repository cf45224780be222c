import type { Context } from '../index.js'
import { writeFile } from '../node/files.js'
import { fieldOf } from '../problems/text.js'
import { reportPage } from '../views/report/page.js'

/**
 * One self-contained HTML page about a context, open or closed: its dependency graph, and a waterfall of its start-up
 * with the critical path marked. It holds names and times, and no property values.
 *
 * @example
 * ```ts
 * import type { Context } from 'runnerbean'
 * import { renderReport } from 'runnerbean/report'
 * declare const context: Context
 *
 * const html: string = renderReport(context)
 * ```
 */
export function renderReport(context: Context): string {
  if (!Array.isArray(fieldOf(context, 'timings'))) {
    throw new TypeError('A report needs a context. Pass the result of await app.start() or await createContext().')
  }
  return reportPage(context)
}

/**
 * Writes the page of `renderReport` to a file, making its folder if need be. The property `app.startup.report` does so
 * with no code.
 *
 * @example
 * ```ts
 * import type { Context } from 'runnerbean'
 * import { writeReport } from 'runnerbean/report'
 * declare const context: Context
 *
 * await writeReport(context, 'out/start-up.html')
 * ```
 */
export async function writeReport(context: Context, file: string): Promise<void> {
  writeFile(file, renderReport(context))
}
