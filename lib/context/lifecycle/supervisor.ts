import * as E from 'fp-ts/lib/Either.js'
import type { TaskEither } from 'fp-ts/lib/TaskEither.js'
import { failedToStart, type StartupError } from '../../problems/errors.js'
import { type Call, isNonEmpty, type Problem } from '../../problems/problem.js'
import { describeCall } from '../../problems/render.js'
import { quote } from '../../problems/text.js'
import { close, type Closable, startProblems } from './close.js'
import { Container, type ContainerParts } from '../container.js'
import { ApplicationContext } from '../context.js'
import { EventBus } from './events.js'
import { Unavailable } from '../building/lifetime.js'
import { type Host, Runtime } from '../runtime/runtime.js'
import type { Timer } from '../runtime/timers.js'

const SLOW_START = 10_000

/** A timer that keeps no process alive. A worker allows none at its top level, and does without. */
function repeat(milliseconds: number, action: () => void): Timer | undefined {
  try {
    const timer = setInterval(action, milliseconds)
    timer.unref?.()
    return timer
  } catch {
    return undefined
  }
}

const contextOf = (container: Container): ApplicationContext => new ApplicationContext(container)

/** Runs an application: its start-up pipeline, and then, when it fails or is asked to, its close. */
export class Supervisor extends Runtime implements Closable {
  readonly bus: EventBus
  bootstrap: Container | undefined = undefined
  container: Container | undefined = undefined
  announcement: Promise<Problem[]> | undefined = undefined
  startError: StartupError | undefined = undefined

  constructor(
    host: Host,
    private readonly parentContainer: Container | undefined,
  ) {
    super(host, parentContainer?.runtime)
    this.bus = new EventBus(this, parentContainer?.bus)
  }

  /** Makes a container for the application's beans or its bootstrap beans, and takes on the duty to close it. */
  open(role: 'container' | 'bootstrap', parts: ContainerParts): Container {
    const parent = this.parentContainer
    if (parent?.runtime.isClosing) {
      throw new Unavailable(`The parent context ${quote(parent.context.name)} is closed. Start a new one.`)
    }
    this.throwIfClosing()
    this[role] = new Container(parts, this, this.bus, parent, contextOf, role === 'bootstrap')
    this.parent?.children.add(this)
    return this[role]
  }

  /** Makes a pipeline stage that is skipped once start-up has ended, and that turns any throw into a Left. */
  stage<In, Out>(work: (input: In) => Out | Promise<Out>): (input: In) => TaskEither<unknown, Out> {
    return (input) => async () => {
      try {
        return this.isClosing ? E.left(undefined) : E.right(await work(input))
      } catch (caught) {
        return E.left(caught)
      }
    }
  }

  /**
   * If the pipeline fails or is interrupted, everything is rolled back before this resolves. A request to close that
   * came late enough to be no failure gives `undefined`.
   */
  async supervise<Result>(pipeline: TaskEither<unknown, Result>): Promise<E.Either<StartupError, Result | undefined>> {
    const endSequence = this.steps.beginSequence('start')
    const stopWatching = this.watchStart()
    const outcome = await Promise.race([this.asyncContext.runInAsyncScope(pipeline), this.closeRequested.promise])
    stopWatching()
    if (outcome !== undefined && E.isLeft(outcome)) this.fail(outcome.left)
    void this.closeRequested.promise.then(() => close(this))

    if (outcome !== undefined && E.isRight(outcome) && !this.isClosing) {
      this.enter('running')
      // It has only planned, or answered a query.
      if (this.container === undefined) this.parent?.children.delete(this)
      endSequence(undefined)
      return outcome
    }
    const closing = await this.closed.promise
    const announced = this.startError?.problems ?? []
    const problems = [...new Set([...announced, ...startProblems(this), ...(await this.announcement!), ...closing])]
    const hasNews = problems.length > announced.length
    const error = hasNews && isNonEmpty(problems) ? failedToStart(this.host.name, problems) : this.startError
    endSequence(error)
    return error === undefined ? E.right(undefined) : E.left(error)
  }

  /** Closes after a job that has ended well. The listeners of its own events first get `stop-timeout` to finish. */
  async endJob(): Promise<void> {
    const problems = await this.calls.settle((kind) => kind === 'event', this.limits)
    this.close('the end of the job')
    for (const problem of problems) this.container?.singletons.report(problem)
  }

  /** Follows the abort signal, and warns of slow steps. Gives the function that stops both. */
  private watchStart(): () => void {
    const { signal, name, log } = this.host
    const onAbort = (): void => void this.abort('its abort signal', signal?.reason)
    if (signal?.aborted) onAbort()
    signal?.addEventListener('abort', onAbort)
    const warned = new WeakSet<Call>()
    const warnings = repeat(SLOW_START, () => {
      // A job's runner may well take hours.
      for (const call of this.awaitedCalls().filter((each) => each.hook !== 'run' && !warned.has(each))) {
        warned.add(call)
        const seconds = Math.round(this.elapsed() / 1000)
        log.warn(`${name} is still starting after ${seconds} s, waiting for ${describeCall(call)}`)
      }
    })
    return () => {
      signal?.removeEventListener('abort', onAbort)
      clearInterval(warnings)
      clearTimeout(this.startupTimer)
    }
  }
}
