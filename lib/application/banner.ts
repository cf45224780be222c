import type { LayeredEnvironment } from '../environment/environment.js'
import { readKey } from '../environment/framework-keys.js'
import type { Lookup } from '../properties/lookup.js'
import { expand, Unresolvable } from '../properties/placeholders.js'
import type { Entry } from '../properties/source.js'
import { problemsOf } from '../problems/errors.js'
import { renderProblems } from '../problems/render.js'
import { oneLine } from '../problems/text.js'
import type { Launch } from './launch.js'

function bannerFile({ files, warnings }: Launch, environment: LayeredEnvironment): string | undefined {
  const location = readKey(environment.lookup, 'app.banner.location', [])
  const path = files?.resolve(location ?? 'banner.txt')
  if (files === undefined || path === undefined) return undefined
  if (files.kind(path) === 'file') return files.read(path)
  if (location !== undefined)
    warnings.push(`There is no banner at ${files.display(path)}. Correct app.banner.location.`)
  return undefined
}

/** Fills in a line's placeholders, with secrets masked. A line that cannot be filled in stays as it is written. */
function fillIn(line: string, lookup: Lookup, warnings: string[]): string {
  let entry: Entry | undefined
  try {
    return expand(line, (key) => {
      entry = lookup.find(key)
      return entry && oneLine(lookup.printable(entry, lookup.resolve(entry)))
    })
  } catch (caught) {
    if (!(caught instanceof Unresolvable)) throw caught
    const fault = entry === undefined ? caught.reason : `uses ${entry.key}, which ${lookup.explain(entry, caught)}`
    warnings.push(oneLine(`The banner ${fault}.`))
    return line
  }
}

// eslint-disable-next-line no-control-regex
const withoutColour = (text: string): string => text.replace(/\x1b\[[\d;:]*m/g, '')

/** Prints the banner, if there is one. A fault in it is only worth a warning. */
export function printBanner(launch: Launch, environment: LayeredEnvironment): void {
  const { appSpec, warnings } = launch
  const { logging, log, terminal } = launch.output
  const mode = readKey(environment.lookup, 'app.main.banner-mode', []) ?? 'console'
  if (mode === 'off' || appSpec.banner === false) return
  let text: string | undefined
  try {
    text = appSpec.banner ?? bannerFile(launch, environment)
  } catch (caught) {
    warnings.push(renderProblems('The banner is faulty', problemsOf(caught)).replaceAll('\n\n', ' '))
  }
  if (text === undefined || text.trim() === '') return
  const lines = text
    .trimEnd()
    .split(/\r\n?|\n/)
    .map((line) => fillIn(line, environment.lookup, warnings))
  // Plain text among JSON lines would break whatever reads them.
  const isLogged = mode === 'log' || launch.mode.onLog !== undefined || logging?.format === 'json'
  if (isLogged) for (const line of lines) log.info(withoutColour(line))
  else terminal.writeError(`${(terminal.hasColour ? lines : lines.map(withoutColour)).join('\n')}\n`)
}
