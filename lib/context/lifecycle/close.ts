/** The whole of closing, which is also how a failed start is rolled back. */
import { after } from '../../async/timers.js'
import { lifecycle } from '../../descriptors/lifecycle.js'
import { closeHeadline, withoutRepeatedTimeouts } from '../../problems/add-on-names.js'
import { ShutdownError, type StartupError } from '../../problems/errors.js'
import { isNonEmpty, type Problem, type Problems } from '../../problems/problem.js'
import { concealed } from '../../properties/concealed.js'
import type { Container } from '../container.js'
import { anyKind, type KindFilter } from '../runtime/calls.js'
import type { Limit } from '../runtime/limits.js'
import { isBefore } from '../runtime/phase.js'
import type { Runtime } from '../runtime/runtime.js'
import { OpenScope } from '../scopes/open-scope.js'
import type { EventBus } from './events.js'
import { RunningBeans } from './running.js'

/** An application, with what it has opened so far. */
export interface Closable extends Runtime {
  readonly bus: EventBus
  readonly bootstrap: Container | undefined
  readonly container: Container | undefined
  /** The first step of the close. It is shared, as this application's close and its parent's may both take it. */
  announcement: Promise<Problem[]> | undefined
  /** The error that `failed` has published. */
  startError: StartupError | undefined
  startErrorOf(problems: Problems): StartupError
}

/** The part of `shutdown-timeout` that the steps before the destroy hooks may use. */
const EARLY_SHARE = 0.75

const isStep: KindFilter = (kind) => kind === 'step'

/** An application and all its descendants, parents first. */
const familyOf = (app: Closable): Closable[] => [app, ...[...app.children].flatMap(familyOf)]

const containersOf = ({ bootstrap, container }: Closable): Container[] => [bootstrap ?? [], container ?? []].flat()

/** Closes an application and its children. Each step gives its problems and none throws, so none is skipped. */
export async function close(app: Closable): Promise<void> {
  const family = familyOf(app)
  const problems: Problem[] = []
  const liftTimeout = applyShutdownTimeout(app, problems)
  const endSequence = app.hasStarted ? app.steps.beginSequence('close') : undefined

  // 1. Publish that it is closing. A child's own close, and a start that has failed, report their listeners' problems.
  for (const member of family) {
    const found = await (member.announcement ??= announce(member))
    if (member === app && app.hasStarted) problems.push(...found)
  }
  // 2. Run the stop hooks, once no start hook is in flight.
  problems.push(...(await app.calls.waitFor(isStep, app.limits)))
  const running = family.flatMap(containersOf).map((container) => container.running)
  problems.push(...(await RunningBeans.stop(running.reverse())))
  // 3. Abort the signals of the work in flight, and wait for it.
  for (const member of family) member.enter('draining')
  problems.push(...(await app.calls.waitFor(anyKind, app.limits)))
  // 4. Destroy children, scopes and singletons.
  app.enter('destroying')
  // `family` still has a child that has closed itself meanwhile, so its problems are reported too.
  for (const child of family.filter(({ parent }) => parent === app).reverse()) {
    child.close('close()')
    problems.push(...(await child.closed.promise))
  }
  for (const container of containersOf(app).reverse()) problems.push(...(await destroy(container)))

  liftTimeout()
  app.enter('closed')
  app.parent?.children.delete(app)
  report(app, withoutRepeatedTimeouts([...new Set(problems)]), endSequence)
}

/** Publishes `exitCode`, `failed` and `closing`, as far as they apply. A start that was cut short is waited for first. */
async function announce(app: Closable): Promise<Problem[]> {
  const { bus, host, phase } = app
  if (!app.hasStarted) await app.calls.waitFor(isStep, app.limits)
  bus.dropQueue()
  const failures = startProblems(app)
  const error = (app.startError = isNonEmpty(failures) ? app.startErrorOf(failures) : undefined)
  const context = app.container?.context
  const code = host.exitCodeOf?.(error) ?? 0
  const problems = code === 0 ? [] : await bus.announceToAll(lifecycle.exitCode, { code, context })
  if (error !== undefined) problems.push(...(await bus.announceToAll(lifecycle.failed, { error, context })))
  if (context === undefined || isBefore(phase.reached, 'refreshed')) return problems
  problems.push(...(await bus.announceToAll(lifecycle.availability, { context, state: 'refusing' })))
  return [...problems, ...(await bus.announceToAll(lifecycle.closing, { context }))]
}

/** Why the start has failed, if it has. A request to close counts only before `refreshed`, and if no hook has failed. */
export function startProblems({ failures, phase: { reached, reason } }: Runtime): readonly Problem[] {
  const isCutShort = typeof reason === 'object' && isBefore(reached, 'refreshed')
  return isCutShort && failures.every(({ _tag }) => _tag === 'Timeout') ? [reason, ...failures] : failures
}

/** Destroys a container's open scopes and then its singletons. */
export async function destroy({ scopes, singletons, finder, runtime }: Container): Promise<Problem[]> {
  const problems = scopes.open.length > 0 ? await OpenScope.closeAll(scopes) : []
  if (runtime.isClosing && startProblems(runtime).length > 0) singletons.outcome = 'failed'
  finder.forgetRecent()
  await singletons.dispose('The context is closing')
  return [...problems, ...(singletons.problems ?? [])]
}

/** Applies `shutdown-timeout` to the calls in flight and to those to come. Gives the function that lifts it. */
function applyShutdownTimeout(app: Runtime, problems: Problem[]): () => void {
  const { calls, limits } = app
  const limit = limits.shutdown
  if (limit === undefined) return () => undefined
  const elapsed = app.stopwatch()
  const leftOf = (share: number): Limit => ({ ...limit, remaining: limit.milliseconds * share - elapsed() })
  const deadline: typeof calls.deadline = (kind) => leftOf(kind === 'undo' ? 1 : EARLY_SHARE)
  calls.deadline = deadline
  const early = { ...limit, remaining: limit.milliseconds * EARLY_SHARE }
  const timers = [
    after(early.remaining, () => problems.push(...calls.expire((kind) => kind !== 'undo', early))),
    after(limit.milliseconds, () => problems.push(...calls.expire(anyKind, limit))),
  ]
  return () => {
    timers.forEach(clearTimeout)
    calls.deadline = undefined
  }
}

/** Gives the problems to the observers and to the callers of `close()`. */
function report(app: Closable, problems: Problem[], endSequence?: (error: unknown) => void): void {
  const headline = closeHeadline(app.container?.context.name ?? app.host.name, problems)
  const { reason } = app.phase
  const lookup = app.container?.blueprint.environment.lookup
  endSequence?.(isNonEmpty(problems) ? concealed(new ShutdownError(headline, problems), lookup) : undefined)
  // Nobody awaits `shutdown()`, so log its problems, unless `main()` is going to print them.
  const hasNoCaller = app.hasStarted && typeof reason === 'object' && reason.by === 'shutdown()' && !app.host.exitCodeOf
  if (hasNoCaller) app.logProblems(headline, problems)
  app.closed.resolve(problems)
}
