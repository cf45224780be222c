import * as E from 'fp-ts/lib/Either.js'
import { pipe } from 'fp-ts/lib/function.js'
import * as TE from 'fp-ts/lib/TaskEither.js'
import { anyKind } from '../context/runtime/calls.js'
import type { Container } from '../context/container.js'
import type { StartTask } from '../context/lifecycle/supervisor.js'
import { isBefore } from '../context/runtime/phase.js'
import { lifecycle } from '../descriptors/lifecycle.js'
import { readKey, tidy } from '../environment/framework-keys.js'
import type { Lookup } from '../properties/lookup.js'
import * as guard from '../node/process-guard.js'
import { writeOutput } from '../node/terminal.js'
import { isService } from '../plan/blueprint.js'
import { closeHeadline } from '../problems/add-on-names.js'
import { failedToStart, fault, ShutdownError, type StartupError } from '../problems/errors.js'
import { isNonEmpty, type Problem } from '../problems/problem.js'
import { isAbort } from '../problems/text.js'
import { exitCodeOf, isFailure } from './exit-code.js'
import { analysedExitCode, describeCrash, describeFailure, printReport } from './failure-report.js'
import { type Launch, launchOf } from './launch.js'
import type { StartOptions } from './options.js'
import { type Planned, planning } from './planning.js'
import { type Answer, answerAtOnce, answerDespite, answerFromPlan } from './queries.js'
import type { AppSpec } from './app-spec.js'
import { runPipeline, starting } from './start.js'

/** With no event loop left, a hook can end only by its signal, which takes no longer than this. */
const STALLED_GRACE = 500

type Failure = StartupError | ShutdownError | undefined

type Run = StartTask<Answer | Container>

/** The pipeline of `start()`, which an answer to `--help`, `--version` or `--app.inspect` ends early. */
function answeringOrStarting(launch: Launch): Run {
  const { supervisor } = launch
  const unlessAnswered =
    (next: () => Run) =>
    (answer: Answer | undefined): Run =>
      answer === undefined ? next() : TE.right(answer)
  const afterPlanning = (planned: Planned): Run =>
    pipe(supervisor.stage(answerFromPlan)(planned), TE.flatMap(unlessAnswered(() => starting(planned))))
  return pipe(
    supervisor.stage(answerAtOnce)(launch),
    TE.flatMap(unlessAnswered(() => pipe(planning(launch), TE.flatMap(afterPlanning)))),
  )
}

/** An application run as the process, from the first signal listener to the exit code. */
class Main {
  private readonly launch: Launch
  private readonly process: guard.ProcessGuard
  private readonly crashes: unknown[] = []
  private lookup: Lookup | undefined
  private signalCode: number | undefined
  /** The code that `lifecycle.exitCode` has given out, which nothing changes afterwards. */
  private announcedCode = 0
  private hasLostReader = false

  constructor(appSpec: AppSpec, options: StartOptions) {
    this.launch = launchOf(
      appSpec,
      { ...options, argv: options.argv ?? guard.processArguments() },
      {
        answersQueries: true,
        turnEventLoop: guard.turnEventLoop,
        exitCodeOf: (error) => (this.announcedCode = this.exitCode(error)),
        onEnvironment: (lookup) => this.configure(lookup),
      },
    )
    const { log } = this.launch.output
    this.process = guard.guardProcess({
      onSignal: (signal) => this.onSignal(signal),
      onForcedExit: (signal) => log.warn(`Exiting at once on a second signal, ${signal}. The close is unfinished.`),
      onBrokenPipe: () => this.onLostReader(),
      onDisconnect: () => this.onDisconnect(),
      onException: (error) => this.onCrash(error),
      onRejection: (error) => this.onRejection(error),
      onDrained: () => this.onStall(),
    })
  }

  private configure(lookup: Lookup): void {
    this.lookup = lookup
    const names = readKey(lookup, 'app.main.signals', [])
    if (names === undefined) return
    const signals = tidy(names).map((name) => name.toUpperCase())
    const found = signals.find((signal) => !guard.isCatchable(signal))
    if (found === undefined) return this.process.closeOn(signals)
    const expected = 'a list of signals that can be caught, such as SIGTERM,SIGINT'
    throw fault({ _tag: 'BadSetting', key: 'app.main.signals', expected, found })
  }

  private exitCode(error: Failure): number {
    const { announcedCode, signalCode, crashes, launch } = this
    const requestedCode = launch.supervisor.requestedCode || guard.presetExitCode()
    const analysedCodes = [error, ...crashes].map((each) =>
      each === undefined ? undefined : analysedExitCode(launch, each),
    )
    const problems = error?.problems ?? []
    return announcedCode || exitCodeOf({ signalCode, requestedCode, analysedCodes, problems, crashes })
  }

  /** Aborts a start that is not ready, and closes an application that is. Says whether it cut a start short. */
  private stop(by: string, cause?: unknown): boolean {
    const { supervisor } = this.launch
    if (isBefore(supervisor.phase.reached, 'ready')) return supervisor.abort(by, cause)
    supervisor.close(by)
    return false
  }

  private onSignal(signal: string): void {
    this.launch.output.log.info(`Closing ${this.launch.appSpec.name} on ${signal}`)
    if (this.stop(signal)) this.signalCode = guard.exitCodeOfSignal(signal)
  }

  private onDisconnect(): void {
    if (this.launch.supervisor.isClosing) return
    this.launch.output.log.info(`Closing ${this.launch.appSpec.name}, as its cluster has disconnected it`)
    this.stop('a disconnect from its cluster')
  }

  /** A job ends quietly, as in `job | head`. Nobody asked a service to close, so it says why and does not give 0. */
  private onLostReader(): void {
    const { supervisor, appSpec, output } = this.launch
    this.hasLostReader = true
    if (supervisor.isClosing) return
    this.signalCode = guard.exitCodeOfSignal('SIGPIPE')
    if (!this.stop('SIGPIPE')) output.log.warn(`Closing ${appSpec.name} on SIGPIPE: its standard output has no reader`)
  }

  private onRejection(error: unknown): void {
    const isLogged = this.lookup && readKey(this.lookup, 'app.main.unhandled-rejections', []) === 'log'
    if (!isLogged) this.onCrash(error)
    else if (!this.isEcho(error)) this.launch.output.log.error({ err: error }, 'A rejection was not handled')
  }

  /** Work that nobody awaits may reject just because its signal was aborted. */
  private isEcho(error: unknown): boolean {
    return this.launch.supervisor.isClosing && isAbort(error)
  }

  private onCrash(error: unknown): void {
    if (this.isEcho(error)) return
    this.crashes.push(error)
    this.report(() => describeCrash(this.launch.appSpec.name, error), `${this.launch.appSpec.name} has crashed.`)
    this.stop('an uncaught error', error)
  }

  /** Describing a failure runs the user's getters. If one throws, the close and the exit code must still follow. */
  private report(describe: () => string, fallback: string): void {
    printReport(this.launch, E.toUnion(E.tryCatch(describe, () => fallback)))
  }

  private onStall(): void {
    const { supervisor } = this.launch
    supervisor.limits = { ...supervisor.limits, grace: Math.min(supervisor.limits.grace, STALLED_GRACE) }
    supervisor.failInFlight(anyKind, (call) => ({ _tag: 'Stalled', ...call }))
  }

  private isWorthReporting(problem: Problem): boolean {
    if (problem._tag === 'Aborted' && problem.by === 'SIGPIPE') return false
    if (problem._tag === 'HookFailed' && this.hasLostReader && guard.isBrokenPipe(problem.cause)) return false
    return isFailure(problem)
  }

  /** The failure of a start, unless all that was asked for is help that can still be given. */
  private async helpOr(error: StartupError): Promise<Failure> {
    const answer = await answerDespite(this.launch, error)
    if (answer === undefined) return error
    writeOutput(answer.output)
    this.announcedCode = 0
    return undefined
  }

  /** Starts the application and stays until it has closed, or else answers a query such as `--help`. */
  private async live(): Promise<Failure> {
    const { supervisor, appSpec } = this.launch
    const outcome = await runPipeline(this.launch, answeringOrStarting(this.launch))
    if (E.isLeft(outcome)) return this.helpOr(outcome.left)
    if (outcome.right === undefined) return undefined
    if ('output' in outcome.right) {
      const { output, problems } = outcome.right
      writeOutput(output)
      return isNonEmpty(problems) ? failedToStart(appSpec.name, problems) : undefined
    }
    if (!isService(outcome.right.blueprint)) void supervisor.endJob()
    const problems = await guard.holdOpen(supervisor.closed.promise)
    const headline = closeHeadline(outcome.right.context.name, problems)
    return isNonEmpty(problems) ? new ShutdownError(headline, problems) : undefined
  }

  /** Publishes a code that arose during the close, to the listeners whose beans are left. */
  private async announceLateCode(error: Failure): Promise<void> {
    const { supervisor } = this.launch
    const code = this.exitCode(error)
    if (code === this.announcedCode) return
    this.announcedCode = code
    const context = supervisor.container?.context
    const problems = await supervisor.bus.announceToAll(lifecycle.exitCode, { code, context })
    supervisor.logProblems('An event was not handled', problems)
  }

  /** Reports how it has ended, and gives the exit code. */
  private async finish(error: Failure): Promise<number> {
    if (error?.problems.some((problem) => this.isWorthReporting(problem))) {
      this.report(() => describeFailure(this.launch, error), error.message)
    }
    // A rejection that the last hook left unhandled is noticed only when the event loop turns.
    await guard.turnEventLoop()
    await this.announceLateCode(error)
    await this.launch.supervisor.steps.flush()
    await guard.flushOutput()
    return this.exitCode(error)
  }

  async run(): Promise<void> {
    const error = await this.live().catch((defect: unknown) => void this.onCrash(defect))
    // The guard would take a rejection here for one more crash, and the process would then run dry with the code 0.
    const code = await this.finish(error).catch((defect: unknown) => {
      this.onCrash(defect)
      return this.announcedCode || 1
    })
    this.process.exit(code)
  }
}

export const runMain = (appSpec: AppSpec, options: StartOptions): Promise<void> => new Main(appSpec, options).run()
