import { Turns } from '../async/turns.js'
import type { Arguments } from '../descriptors/contracts/arguments.js'
import type { Availability, Context, ManagedScope, Timing } from '../descriptors/contracts/context.js'
import type { Environment } from '../descriptors/contracts/environment.js'
import type { Plan } from '../descriptors/contracts/plan.js'
import type { EventType } from '../descriptors/events.js'
import { mismatch, refuse } from '../descriptors/fields.js'
import { checkKey, type Key } from '../descriptors/keys.js'
import { lifecycle } from '../descriptors/lifecycle.js'
import type { ScopeValue } from '../descriptors/values.js'
import { concealed } from '../properties/concealed.js'
import { describePlan } from '../plan/describe.js'
import { Life } from '../plan/node.js'
import { closeHeadline } from '../problems/add-on-names.js'
import { problemsOf, ShutdownError, StartupError } from '../problems/errors.js'
import { isNonEmpty, type Subject } from '../problems/problem.js'
import { quote } from '../problems/text.js'
import type { Container } from './container.js'
import { type Lifetime, Unavailable } from './building/lifetime.js'
import { type BeanFinder, recentIndexOf } from './building/finder.js'
import { RunningBeans } from './lifecycle/running.js'
import { OpenScope } from './scopes/open-scope.js'

/** The `Context` that users get for a container. Here untyped values take on the types of their keys. */
export class ApplicationContext implements Context {
  readonly #container: Container
  readonly #finder: BeanFinder
  readonly #singletons: Lifetime
  readonly #recent: BeanFinder['recent']
  /** Stands in messages for whoever opens a scope on the context itself. */
  readonly #subject: Subject
  #plan: Plan | undefined
  #turns: Turns | undefined
  #closing: Promise<void> | undefined
  #closeError: ShutdownError | undefined
  readonly name: string
  readonly id: string

  constructor(container: Container) {
    this.#container = container
    this.#finder = container.finder
    this.#singletons = container.singletons
    this.#recent = container.finder.recent
    this.name = container.blueprint.name
    this.id = container.id
    this.#subject = { name: 'context', module: this.name }
  }

  static containerOf(call: string, context: unknown): Container {
    if (typeof context === 'object' && context !== null && #container in context) return context.#container
    return refuse(
      call,
      undefined,
      mismatch('the parent', 'a context, from an awaited start() or createContext()', context),
    )
  }

  get environment(): Environment {
    return this.#container.blueprint.environment
  }

  get args(): Arguments {
    return this.#container.blueprint.args
  }

  get availability(): Availability {
    return this.#container.availability
  }

  get plan(): Plan {
    return (this.#plan ??= describePlan(this.#container.blueprint))
  }

  get timings(): Timing[] {
    const built = new Set<Subject | undefined>(
      this.#singletons.instances.map((it) => (it?.isUnderWay ? undefined : it?.node)),
    )
    return this.#container.runtime.steps.timings((subject) => built.has(subject))
  }

  get<T>(key: Key<T>): T {
    const recent = key === undefined || key === null ? undefined : this.#recent[recentIndexOf(key)]
    return (recent !== undefined && recent.key === key ? recent.value : this.#lookUp(key)) as T
  }

  #lookUp(key: Key): unknown {
    const node = this.#finder.nodeFor(key)
    const value = this.#finder.get(node, this.#singletons)
    if (node.life === Life.Singleton && this.#singletons.state === 'open')
      this.#recent[recentIndexOf(key)] = { key, value }
    return value
  }

  async resolve<T>(key: Key<T>): Promise<T> {
    return this.#finder.resolve(this.#finder.nodeFor(key), this.#singletons) as Promise<T>
  }

  all<T>(token: Key<T>): T[] {
    checkKey('all', token)
    if (this.#singletons.state === 'disposed')
      throw new Unavailable(`Cannot get ${quote(token.name)}: its context is closed.`)
    const providers = this.#container.blueprint.registry.all(token).filter((node) => node.included)
    return providers.map((node) => this.#finder.get(node, this.#singletons) as T)
  }

  has(key: Key): boolean {
    checkKey('has', key)
    return this.#container.blueprint.registry.has(key)
  }

  publish<Payload>(event: EventType<Payload>, payload?: Payload): Promise<void> {
    return this.#container.publish(event, payload)
  }

  openScope(...inputs: readonly ScopeValue[]): ManagedScope {
    return new OpenScope(this.#container.scopes, this.#subject, inputs)
  }

  withScope<Result>(
    inputs: readonly ScopeValue[],
    work: (scope: ManagedScope) => Result | PromiseLike<Result>,
  ): Promise<Result> {
    return OpenScope.withScope(this.#container.scopes, this.#subject, inputs, work)
  }

  #masked<Failure extends Error>(error: Failure): Failure {
    return concealed(error, this.#container.blueprint.environment.lookup)
  }

  #checkOpen(action: string): void {
    if (this.#container.runtime.isClosing)
      throw new Unavailable(`Cannot ${action} ${quote(this.name)}: the context is closed.`)
  }

  /** `start()` and `stop()` take their turns, in the order in which they were called. */
  #inTurn(action: string, work: () => Promise<void>): Promise<void> {
    return (this.#turns ??= new Turns()).run(() => {
      this.#checkOpen(action)
      return work()
    })
  }

  async start(): Promise<void> {
    const { running, runtime } = this.#container
    const undo = async (caught: unknown): Promise<never> => {
      const [first, ...rest] = problemsOf(caught)
      const further = runtime.isClosing ? [] : await RunningBeans.stop([running])
      throw this.#masked(new StartupError(`${this.name} failed to resume`, [first, ...rest, ...further]))
    }
    await this.#inTurn('start', () => running.start(() => this.#checkOpen('start')).catch(undo))
    await this.publish(lifecycle.contextStarted, { context: this })
  }

  async stop(): Promise<void> {
    await this.#inTurn('stop', async () => {
      const problems = await RunningBeans.stop([this.#container.running])
      if (isNonEmpty(problems)) throw this.#masked(new ShutdownError(`${this.name} did not stop cleanly`, problems))
    })
    await this.publish(lifecycle.contextStopped, { context: this })
  }

  /** Calls share one promise, but a caller that may be work in flight needs its own to be recognised by. */
  close(): Promise<void> {
    const { runtime } = this.#container
    runtime.close('close()')
    if (this.#closing !== undefined && !runtime.calls.mayIncludeCaller) return this.#closing
    const closing = this.#awaitClose()
    this.#closing ??= closing
    return closing
  }

  async #awaitClose(): Promise<void> {
    const { calls, closed } = this.#container.runtime
    await calls.excuseCallers()
    const problems = await closed.promise
    if (isNonEmpty(problems))
      throw (this.#closeError ??= this.#masked(new ShutdownError(closeHeadline(this.name, problems), problems)))
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }
}
