import type { FailureAnalysis, FailureAnalyzer } from '../descriptors/extensions.js'
import { inspectError } from '../node/terminal.js'
import { givesAdvice } from '../problems/advice.js'
import type { ShutdownError, StartupError } from '../problems/errors.js'
import type { Problem } from '../problems/problem.js'
import { causeChain, fieldOf, isError, oneLine } from '../problems/text.js'
import { formatJsonLine } from '../logging/log-line.js'
import { extensionsOf } from './extensions.js'
import type { Launch } from './launch.js'

/** Wiring and settings problems carry their own advice, so this is the only analyzer that has to look at an error. */
const PORT_IN_USE: FailureAnalyzer = {
  name: 'portInUse',
  analyze(error) {
    if (fieldOf(error, 'code') !== 'EADDRINUSE') return undefined
    const setting = fieldOf(error, 'setting')
    const change = typeof setting === 'string' ? `set ${setting} to a free port` : 'configure another port'
    const port = fieldOf(error, 'port')
    if (typeof port !== 'number' || port < 0) {
      return {
        description: `The address ${String(fieldOf(error, 'address') ?? 'to listen on')} is already in use.`,
        action: 'Stop the process that is listening on it, or remove the socket file if it was left behind.',
      }
    }
    return {
      description: `Port ${port} is already in use.`,
      action: `Stop the process that is listening on it, or ${change}.`,
    }
  },
}

/** The first analysis that any analyzer gives of any link of the cause chain. One that throws is skipped. */
function analyze({ candidates }: Pick<Launch, 'candidates'>, error: unknown): FailureAnalysis | undefined {
  const analyzers = extensionsOf(candidates, (module) => module.failureAnalyzers).map(({ extension }) => extension)
  for (const analyzer of [...analyzers, PORT_IN_USE]) {
    for (const link of causeChain(error)) {
      try {
        const analysis = analyzer.analyze(link)
        if (typeof analysis?.description === 'string') return analysis
      } catch {
        continue
      }
    }
  }
  return undefined
}

/** The code that an analyzer maps an error to: that of a failed start or close, or one that nothing caught. */
export function analysedExitCode(launch: Pick<Launch, 'candidates'>, error: unknown): number | undefined {
  const code = analyze(launch, error)?.exitCode
  return code !== undefined && Number.isInteger(code) && code >= 1 && code <= 255 ? code : undefined
}

const stacksOf = (problems: readonly Problem[]): string[] =>
  problems.flatMap((problem) =>
    problem._tag === 'HookFailed' && isError(problem.cause) && !givesAdvice(problem.cause)
      ? inspectError(problem.cause)
      : [],
  )

/** Writes a report to standard error, whatever the log level: as text, or as one line if the logs are JSON. */
export function printReport({ output }: Pick<Launch, 'output'>, unmasked: string): void {
  output.flush()
  const { logging, terminal } = output
  const report = output.mask(unmasked)
  terminal.writeError(
    logging?.format === 'json'
      ? formatJsonLine({ time: new Date(), level: 'fatal', name: 'runnerbean', message: report, fields: {} })
      : `\n${report.split(/\r?\n/).map(oneLine).join('\n')}\n`,
  )
}

/** The message, and then the stack of each error from user code. An analysis takes the place of the first stack. */
export function describeFailure(launch: Launch, error: StartupError | ShutdownError): string {
  const analysis = analyze(launch, error)
  if (analysis === undefined) return [error.message, ...stacksOf(error.problems)].join('\n\n')
  const advice = [analysis.description, ...(analysis.action ? [`Action: ${analysis.action}`] : [])]
  return [error.message, ...advice, ...stacksOf(error.problems.slice(1))].join('\n\n')
}

export const describeCrash = (name: string, error: unknown): string =>
  `${name} is closing because of an uncaught error:\n\n${inspectError(error)}`
