/** The state that all parts of one application share while it starts, runs and closes. */
import { after, deferred, type Timer } from '../../async/timers.js'
import type { Logger } from '../../descriptors/contracts/logger.js'
import type { EventType } from '../../descriptors/events.js'
import { isThenable } from '../../descriptors/fields.js'
import type { Lookup } from '../../properties/lookup.js'
import { fault, Fault, StartupError } from '../../problems/errors.js'
import { type Call, callOf, type Problem, type Subject } from '../../problems/problem.js'
import { renderProblems } from '../../problems/render.js'
import { isAbort } from '../../problems/text.js'
import { Awaiters } from './awaiters.js'
import { Calls, giveUp, hookFailed, type KindFilter, type Tracking } from './calls.js'
import { Cancellation } from './cancellation.js'
import { lostResultFields, warningForHook } from './ignored-results.js'
import { DEFAULT_LIMITS, type Limit, readLimits, timedOut } from './limits.js'
import { advance, FIRST_PHASE, type PhaseName, type Reason } from './phase.js'
import type { AsyncContext, Platform } from './platform.js'
import { Steps } from './steps.js'

export type AroundCall = (subject: Subject, hook: string, call: () => unknown) => unknown

/** What the program that runs an application gives it. */
export interface Host {
  readonly name: string
  readonly log: Logger
  readonly platform: Platform
  readonly signal?: AbortSignal | undefined
  readonly onPublish?: ((event: EventType, payload: unknown) => void) | undefined
  /** Makes each call of a factory, hook, runner or listener, so that a test can tell whose code opens what. */
  readonly aroundCall?: AroundCall | undefined
  /** Awaited between steps, so that a signal is seen even if every hook is synchronous. */
  readonly turnEventLoop?: (() => Promise<void>) | undefined
  /** Given by `main()`, so that the code can be published while there are listeners. */
  readonly exitCodeOf?: ((error: StartupError | undefined) => number) | undefined
}

const holdsUpStart: KindFilter = (kind) => kind === 'step' || kind === 'build'

/** One application, from its first step to its close: its phase, its calls in flight, and why it ends. */
export class Runtime {
  phase = FIRST_PHASE
  limits = DEFAULT_LIMITS
  readonly awaiters: Awaiters
  readonly calls: Calls
  readonly steps: Steps
  readonly children = new Set<this>()
  /** The outermost parent, or else this one. */
  readonly root: Runtime
  /** Counted in the root: how many builds of singletons have failed, in it and in all its children. */
  failedBuilds = 0
  /** The async context of the start. Singletons' hooks run in it, whoever asks for them. */
  readonly asyncContext: AsyncContext
  /** The parent of the signals of hooks and background listeners. */
  hookSignals = new Cancellation()
  /** The parent of the signals of scopes and awaited listeners. */
  workSignals = new Cancellation()
  /** The parent of the signals of the scopes that open during start-up. */
  private readonly earlyScopeSignals = new Cancellation(this.workSignals)
  /** What has gone wrong with the start, the first failure first. */
  readonly failures: Problem[] = []
  /** The first code other than 0 that was given to `shutdown()`. */
  requestedCode = 0
  readonly closeRequested = deferred()
  /** The problems of the close. */
  readonly closed = deferred<readonly Problem[]>()
  startupTimer: Timer | undefined = undefined
  private readonly beganAt: number
  private warnings: Set<string> | undefined = undefined

  constructor(
    readonly host: Host,
    readonly parent: Runtime | undefined,
  ) {
    this.beganAt = host.platform.now()
    this.root = parent?.root ?? this
    this.awaiters = new Awaiters(parent?.awaiters)
    this.calls = new Calls(this, parent?.calls)
    this.steps = new Steps(host.name, this, host.log)
    this.asyncContext = host.platform.captureUnscoped()
  }

  /** Milliseconds since start-up began. */
  elapsed(): number {
    return this.host.platform.now() - this.beganAt
  }

  /** Gives a function that tells the milliseconds since this call. */
  stopwatch(): () => number {
    const began = this.elapsed()
    return () => this.elapsed() - began
  }

  get isClosing(): boolean {
    return this.phase.reason !== undefined
  }

  get hasStarted(): boolean {
    return this.phase.reached === 'running'
  }

  /** The parent of a new scope's signal. During start-up it aborts early, as a runner may be waiting for the scope. */
  get scopeSignals(): Cancellation {
    return this.hasStarted || this.isClosing ? this.workSignals : this.earlyScopeSignals
  }

  /** Entering a phase of closing aborts signals. Whatever begins afterwards gets a fresh one. */
  enter(name: PhaseName, reason?: Reason): void {
    const before = this.phase
    this.phase = advance(before, name, reason)
    if (this.phase === before || !this.isClosing) return
    const { hookSignals, workSignals } = this
    this.hookSignals = new Cancellation()
    if (name !== 'stopping') this.workSignals = new Cancellation()
    const why = this.phase.reason === 'failure' ? 'Start-up was aborted' : 'The application is closing'
    hookSignals.cancel(why)
    if (!this.hasStarted) this.earlyScopeSignals.cancel(why)
    if (name !== 'stopping') workSignals.cancel(why)
  }

  /** Asks for the close. A start that is under way is cut short. */
  close(by: string): void {
    this.beginClosing(this.abortedBy(by))
    this.closeRequested.resolve()
  }

  /** Children begin to close too. A started one is closed later by its parent, and any other rolls back at once. */
  private beginClosing(reason: Reason): void {
    if (this.isClosing) return
    this.enter('stopping', reason)
    for (const child of this.children) child.beginClosing(child.abortedBy('close()'))
    if (!this.hasStarted) this.closeRequested.resolve()
  }

  private abortedBy(by: string, cause?: unknown): Exclude<Reason, string> {
    return { _tag: 'Aborted', ...this.awaitedCalls()[0], by, ...(cause !== undefined && { cause }) }
  }

  /** Fails the start. A later failure is reported after the first, unless it only repeats it or is an abort. */
  fail(caught: unknown): void {
    const isKnown = caught instanceof Fault || caught instanceof StartupError
    if (this.hasStarted || (this.isClosing && !isKnown)) return
    const isNews = (problem: Problem): boolean =>
      !this.failures.includes(problem) &&
      (problem._tag !== 'HookFailed' || !isAbort(problem.cause)) &&
      (problem._tag !== 'HookFailed' || !(problem.cause instanceof StartupError) || problem.cause.problems.some(isNews))
    const problems = isKnown ? caught.problems : [this.abortedBy('an error', caught)]
    const news = this.isClosing ? problems.filter(isNews) : problems
    for (const problem of news) this.failures.push(problem)
    if (this.phase.name === 'closed') this.logProblems('A bean that an abandoned start had asked for has failed', news)
    this.beginClosing('failure')
  }

  /** Fails the start as aborted. Gives false if start-up has ended already. */
  abort(by: string, cause?: unknown): boolean {
    if (this.isClosing || this.hasStarted) return false
    this.fail(fault(this.abortedBy(by, cause)))
    return true
  }

  /** What start-up is waiting for: its own calls, or else the lazy beans that a parent is building. */
  awaitedCalls(): Call[] {
    const own = this.calls.list(holdsUpStart)
    const calls = own.length > 0 ? own : (this.parent?.calls.list((kind) => kind === 'build') ?? [])
    return own.length + calls.length > 0
      ? calls.map(({ tracking }) => tracking.call)
      : (this.parent?.awaitedCalls() ?? [])
  }

  /** Fails the start with a problem for each call that it waits for, and gives up on the calls of these kinds. */
  failInFlight(kinds: KindFilter, problemOf: (call: Partial<Call>) => Problem): void {
    if (this.isClosing || this.hasStarted) return
    const problems = new Map(this.awaitedCalls().map((call) => [call, problemOf(call)]))
    const [first = problemOf({}), ...rest] = problems.values()
    const pending = this.calls.list(kinds)
    this.fail(new Fault([first, ...rest]))
    for (const each of pending) giveUp(each, problems.get(each.tracking.call) ?? problemOf(each.tracking.call))
  }

  applyLimits(lookup: Lookup): void {
    this.limits = readLimits(lookup)
    this.steps.lookup = lookup
    const limit = this.limits.startup
    clearTimeout(this.startupTimer)
    if (limit === undefined || this.isClosing) return
    const expire = (): void => this.failInFlight(holdsUpStart, (call) => timedOut(call, limit))
    this.startupTimer = after(limit.milliseconds - this.elapsed(), expire)
  }

  /** Call it right before a step of start-up, with no `await` between. */
  throwIfClosing(): void {
    if (this.isClosing) throw new Error('Start-up was interrupted')
  }

  /** Calls user code, by way of the host's `aroundCall` if it has one. */
  call(subject: Subject, hook: string, work: () => unknown): unknown {
    return this.host.aroundCall === undefined ? work() : this.host.aroundCall(subject, hook, work)
  }

  /** Calls user code as a step that observers see. It rejects with a `Fault` as soon as the call fails or is given up. */
  attempt(subject: Subject, hook: string, work: () => unknown, options: Omit<Tracking, 'call'>): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const call = callOf(subject, hook)
      const record = this.steps.begin(subject, hook)
      const onValue = (value: unknown): void => {
        this.steps.end(record)
        this.ignoreResult(subject, hook, value)
        options.onValue?.(value)
        resolve(value)
      }
      const onProblem = (problem: Problem): void => {
        this.steps.end(record, problem)
        options.onProblem?.(problem)
        reject(fault(problem))
      }
      try {
        const result = this.call(subject, hook, work)
        if (isThenable(result)) this.calls.watch(result, { ...options, call, onValue, onProblem })
        else onValue(result)
      } catch (cause) {
        onProblem(hookFailed(call, cause))
      }
    })
  }

  /** Runs a step of start-up, whose failure is the start's. */
  async perform(
    subject: Subject,
    hook: string,
    work: (tools: Cancellation) => unknown,
    limit?: Limit,
  ): Promise<unknown> {
    if (this.host.turnEventLoop !== undefined) await this.host.turnEventLoop()
    this.throwIfClosing()
    const tools = new Cancellation(this.hookSignals)
    const onProblem = (problem: Problem): void => this.fail(fault(problem))
    return this.attempt(subject, hook, () => work(tools), { kind: 'step', limit, tools, onProblem })
  }

  /** Takes the awaited result of a call that nobody reads, and warns if that loses a task or a `Left`. */
  ignoreResult(subject: Subject, hook: string, result: unknown): void {
    const warning = result === undefined ? undefined : warningForHook(result, subject, hook)
    if (warning !== undefined) this.warnOnce(warning, lostResultFields(result))
  }

  warnOnce(message: string, fields?: object): void {
    if (this.warnings?.has(message)) return
    ;(this.warnings ??= new Set()).add(message)
    if (fields === undefined) this.host.log.warn(message)
    else this.host.log.warn(fields, message)
  }

  /** Logs problems that no caller is left to receive. */
  logProblems(headline: string, problems: readonly Problem[]): void {
    const [first] = problems
    if (first === undefined) return
    this.host.log.error('cause' in first ? { err: first.cause } : {}, renderProblems(headline, problems))
  }
}
