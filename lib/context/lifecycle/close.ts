import { lifecycle } from '../../descriptors/lifecycle.js'
import { concealed } from '../../properties/concealed.js'
import { closeHeadline, withoutRepeatedTimeouts } from '../../problems/add-on-names.js'
import { failedToStart, ShutdownError, type StartupError } from '../../problems/errors.js'
import { isNonEmpty, type Problem } from '../../problems/problem.js'
import { anyKind, type Matcher } from '../runtime/calls.js'
import type { Container } from '../container.js'
import type { EventBus } from './events.js'
import type { Limit } from '../runtime/limits.js'
import { isBefore } from '../runtime/phase.js'
import { forgetAll } from '../building/recent-beans.js'
import { RunningBeans } from './running.js'
import type { Runtime } from '../runtime/runtime.js'
import { OpenScope } from '../scopes/open-scope.js'
import { after } from '../runtime/timers.js'

/** An application, with what it has opened so far. */
export interface Closable extends Runtime {
  readonly bus: EventBus
  readonly bootstrap: Container | undefined
  readonly container: Container | undefined
  /** Shared, as its own close and its parent's may both need it. */
  announcement: Promise<Problem[]> | undefined
  /** The error that `failed` has published. */
  startError: StartupError | undefined
}

/** The part of `shutdown-timeout` that the steps before the destroy hooks may use. */
const EARLY_SHARE = 0.75

const isStep: Matcher = (kind) => kind === 'step'

/** Parents first. */
const familyOf = (app: Closable): Closable[] => [app, ...[...app.children].flatMap(familyOf)]

const containersOf = ({ bootstrap, container }: Closable): Container[] => [bootstrap ?? [], container ?? []].flat()

/** The whole of closing. Each step gives its problems and none throws, so none is skipped. */
export async function close(app: Closable): Promise<void> {
  const family = familyOf(app)
  const problems: Problem[] = []
  const endDeadline = keepDeadline(app, problems)
  const endSequence = app.hasStarted ? app.steps.beginSequence('close') : undefined

  // 1. Say so. What goes wrong here in a start that failed is reported by that start.
  for (const member of family) {
    const found = await (member.announcement ??= announce(member))
    if (member === app && app.hasStarted) problems.push(...found)
  }
  // 2. Run the stop hooks, once no start hook is in flight.
  problems.push(...(await app.calls.settle(isStep, app.limits)))
  problems.push(
    ...(await RunningBeans.stop(
      family
        .flatMap(containersOf)
        .map(({ running }) => running)
        .reverse(),
    )),
  )
  // 3. Tell the work in flight to stop, and wait for it.
  for (const member of family) member.enter('draining')
  problems.push(...(await app.calls.settle(anyKind, app.limits)))
  // 4. Destroy children, scopes and singletons.
  app.enter('destroying')
  // A child that has closed itself meanwhile has problems to report as well.
  for (const child of family.filter(({ parent }) => parent === app).reverse()) {
    child.close('close()')
    problems.push(...(await child.closed.promise))
  }
  for (const container of containersOf(app).reverse()) problems.push(...(await destroy(container)))

  endDeadline()
  app.enter('closed')
  app.parent?.children.delete(app)
  report(app, withoutRepeatedTimeouts([...new Set(problems)]), endSequence)
}

/** Waits for the steps of a start that was cut short, and then publishes how it has ended. */
async function announce(app: Closable): Promise<Problem[]> {
  const { bus, host, phase } = app
  if (!app.hasStarted) await app.calls.settle(isStep, app.limits)
  bus.dropQueue()
  const failures = startProblems(app)
  const error = (app.startError = isNonEmpty(failures) ? failedToStart(host.name, failures) : undefined)
  const context = app.container?.context
  const code = host.exitCodeOf?.(error) ?? 0
  const problems = code === 0 ? [] : await bus.announceToAll(lifecycle.exitCode, { code, context })
  if (error !== undefined) problems.push(...(await bus.announceToAll(lifecycle.failed, { error, context })))
  if (context === undefined || isBefore(phase.reached, 'refreshed')) return problems
  problems.push(...(await bus.announceToAll(lifecycle.availability, { context, state: 'refusing' })))
  return [...problems, ...(await bus.announceToAll(lifecycle.closing, { context }))]
}

/** A request to close fails a start only if it came before `refreshed`. */
export function startProblems({ failures, phase: { reached, reason } }: Runtime): readonly Problem[] {
  const isCutShort = typeof reason === 'object' && isBefore(reached, 'refreshed')
  return isCutShort && failures.every(({ _tag }) => _tag === 'Timeout') ? [reason, ...failures] : failures
}

export async function destroy({ scopes, singletons, recent, runtime }: Container): Promise<Problem[]> {
  const problems = scopes.open.length > 0 ? await OpenScope.closeAll(scopes) : []
  if (runtime.isClosing && startProblems(runtime).length > 0) singletons.outcome = 'failed'
  forgetAll(recent)
  await singletons.dispose('The context is closing')
  return [...problems, ...(singletons.problems ?? [])]
}

/** Applies `shutdown-timeout` to the calls in flight and to those to come. Gives the function that lifts it. */
function keepDeadline(app: Runtime, problems: Problem[]): () => void {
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

function report(app: Closable, problems: Problem[], endSequence?: (error: unknown) => void): void {
  const headline = closeHeadline(app.container?.context.name ?? app.host.name, problems)
  const { reason } = app.phase
  const lookup = app.container?.blueprint.environment.lookup
  endSequence?.(isNonEmpty(problems) ? concealed(new ShutdownError(headline, problems), lookup) : undefined)
  // Nobody awaits `shutdown()`, and `main()` prints a report of its own.
  const isUnheard = app.hasStarted && typeof reason === 'object' && reason.by === 'shutdown()' && !app.host.exitCodeOf
  if (isUnheard) app.logProblems(headline, problems)
  app.closed.resolve(problems)
}
