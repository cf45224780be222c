import * as E from 'fp-ts/lib/Either.js'
import type { TaskEither } from 'fp-ts/lib/TaskEither.js'
import { isService } from '../../plan/blueprint.js'
import { failedToStart, Fault, StartupError } from '../../problems/errors.js'
import { type Call, isNonEmpty, type Problem, type Problems } from '../../problems/problem.js'
import { describeCall } from '../../problems/render.js'
import { quote } from '../../problems/text.js'
import { close, type Closable, startProblems } from './close.js'
import { Container, type ContainerParts } from '../container.js'
import { ApplicationContext } from '../context.js'
import { EventBus } from './events.js'
import { Unavailable } from '../building/lifetime.js'
import { type Host, Runtime } from '../runtime/runtime.js'
import type { Timer } from '../../async/timers.js'

/** Why the pipeline has stopped short of its end. */
export type StartFailure =
  /** The plan is unsound, or a hook has failed. */
  | { readonly _tag: 'Failed'; readonly problems: Problems }
  /** Something was thrown that no step has made a problem of. */
  | { readonly _tag: 'Crashed'; readonly error: unknown }
  /** The close has begun, and whoever began it has said why. */
  | { readonly _tag: 'CloseRequested' }

/** A part of the pipeline. */
export type StartTask<Result> = TaskEither<StartFailure, Result>

/** Brings the result of a pure step into the pipeline. */
export const orFail =
  <Result>(result: E.Either<Problems, Result>): StartTask<Result> =>
  async () =>
    E.isLeft(result) ? E.left({ _tag: 'Failed', problems: result.left }) : result

const CLOSE_REQUESTED: StartFailure = { _tag: 'CloseRequested' }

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
  /** The names of the runners that have finished. It is unset until the first has begun. */
  finishedRunners: string[] | undefined = undefined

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

  /** Makes a stage of the pipeline from a plain step. It is skipped once a close has begun, and it never rejects. */
  stage<In, Out>(step: (input: In) => Out | Promise<Out>): (input: In) => StartTask<Out> {
    return (input) => async () => {
      try {
        return this.isClosing ? E.left(CLOSE_REQUESTED) : E.right(await step(input))
      } catch (caught) {
        if (caught instanceof Fault || caught instanceof StartupError)
          return E.left({ _tag: 'Failed', problems: caught.problems })
        return E.left(this.isClosing ? CLOSE_REQUESTED : { _tag: 'Crashed', error: caught })
      }
    }
  }

  private stopOn(failure: StartFailure): void {
    if (failure._tag === 'Failed') this.fail(new Fault(failure.problems))
    else if (failure._tag === 'Crashed') this.fail(failure.error)
  }

  /** A job whose runners have begun has done part of its work, so its report says which part. */
  startErrorOf(problems: Problems): StartupError {
    const { host, container, finishedRunners } = this
    if (finishedRunners === undefined || isService(container!.blueprint)) return failedToStart(host.name, problems)
    const error = new StartupError(`${host.name} failed`, problems)
    if (finishedRunners.length === 0) return error
    const message = `${error.message}\n\nRunners that had finished: ${finishedRunners.map(quote).join(', ')}.`
    return Object.assign(error, { stack: error.stack?.replace(error.message, () => message), message })
  }

  /**
   * If the pipeline fails or is interrupted, everything is rolled back before this resolves. A request to close that
   * came late enough to be no failure gives `undefined`.
   */
  async supervise<Result>(pipeline: StartTask<Result>): Promise<E.Either<StartupError, Result | undefined>> {
    const endSequence = this.steps.beginSequence('start')
    const stopWatching = this.watchStart()
    const outcome = await Promise.race([this.asyncContext.runInAsyncScope(pipeline), this.closeRequested.promise])
    stopWatching()
    if (outcome !== undefined && E.isLeft(outcome)) this.stopOn(outcome.left)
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
    const error = hasNews && isNonEmpty(problems) ? this.startErrorOf(problems) : this.startError
    endSequence(error)
    return error === undefined ? E.right(undefined) : E.left(error)
  }

  /** Closes after a job that has ended well. The listeners of its own events first get `stop-timeout` to finish. */
  async endJob(): Promise<void> {
    const problems = await this.calls.waitFor((kind) => kind === 'event', this.limits)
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
