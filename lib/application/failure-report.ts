import type { FailureAnalysis, FailureAnalyzer } from '../descriptors/extensions.js'
import { inspectError } from '../node/terminal.js'
import { givesAdvice, type ShutdownError, type StartupError } from '../problems/errors.js'
import { printable } from '../problems/printable.js'
import type { Problem } from '../problems/problem.js'
import { causeChain, failuresIn, fieldOf, isError, messageOf, oneLine, summaryOf, traceOf } from '../problems/text.js'
import type { Mask } from '../properties/usage.js'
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

/** The first analysis of the error or its causes, or else of what a tagged `Left` among them holds. */
function analyze({ candidates }: Pick<Launch, 'candidates'>, error: unknown): FailureAnalysis | undefined {
  const analyzers = extensionsOf(candidates, (module) => module.failureAnalyzers).map(({ extension }) => extension)
  const all = [...analyzers, PORT_IN_USE]
  return firstAnalysis(all, causeChain(error)) ?? firstAnalysis(all, failuresIn(error).slice(causeChain(error).length))
}

/** An analyzer that throws is skipped. */
function firstAnalysis(
  analyzers: readonly FailureAnalyzer[],
  failures: readonly unknown[],
): FailureAnalysis | undefined {
  for (const analyzer of analyzers) {
    for (const link of failures) {
      try {
        const analysis = analyzer.analyze(link)
        // The copy reads its getters here, where a throw is caught.
        if (typeof analysis?.description === 'string')
          return { description: analysis.description, action: analysis.action, exitCode: analysis.exitCode }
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

/** What the problem's own sentence leaves out: the stacks in a failure, and its fields. */
function detailsOf(failure: unknown, mask: Mask): string[] {
  const isToldInFull = isError(failure) ? givesAdvice(failure) : isFlat(failure)
  return isToldInFull ? [] : [inspectFailure(failure, mask)]
}

/** `util.inspect` calls the failure's own code, which must not cost the report. */
function inspectFailure(failure: unknown, mask?: Mask): string {
  try {
    return inspectError(printable(failure, mask))
  } catch {
    return traceOf(failure, mask).join('\n')
  }
}

/** Whether its message says all that there is to say of it. */
const isFlat = (failure: unknown): boolean =>
  typeof failure !== 'object' || (traceOf(failure).length === 1 && messageOf(failure) === summaryOf(failure))

const stacksOf = ({ output }: Launch, problems: readonly Problem[]): string[] =>
  problems.flatMap((problem) => (problem._tag === 'HookFailed' ? detailsOf(problem.cause, output.mask) : []))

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
  if (analysis === undefined) return [error.message, ...stacksOf(launch, error.problems)].join('\n\n')
  const advice = [analysis.description, ...(analysis.action ? [`Action: ${analysis.action}`] : [])]
  return [error.message, ...advice, ...stacksOf(launch, error.problems.slice(1))].join('\n\n')
}

export const describeCrash = (name: string, error: unknown): string =>
  `${name} is closing because of an uncaught error:\n\n${inspectFailure(error)}`
