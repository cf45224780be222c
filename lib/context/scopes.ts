import type { ManagedScope } from '../descriptors/contracts/context.js'
import type { Outcome } from '../descriptors/contracts/tools.js'
import { describeFound, isObject, isThenable } from '../descriptors/fields.js'
import type { Current, Key } from '../descriptors/keys.js'
import type { ScopeValue } from '../descriptors/values.js'
import { Life, type Node } from '../plan/node.js'
import { ShutdownError } from '../problems/errors.js'
import { callOf, isNonEmpty, type Problem, type Subject } from '../problems/problem.js'
import { messageOf, quote } from '../problems/text.js'
import type { CallKind, Matcher } from './calls.js'
import { NO_DEPS } from './deps-object.js'
import { beginCall } from './frames.js'
import { Instance, Lifetime, Unavailable } from './lifetime.js'
import type { Lookups } from './lookups.js'
import { isBefore } from './phase.js'
import type { AsyncStorage } from './platform.js'

/** A scope that code is running in, and the one around it. */
interface Entered {
  readonly lookups: Lookups
  readonly lifetime: Lifetime
  readonly outer: Entered | undefined
}

/** What the scopes of one context share. */
export interface ScopeSet {
  readonly lookups: Lookups
  readonly open: OpenScope[]
  /** Shared with parents and children. It has a storage only if one of them uses `current`. */
  readonly family: { storage?: AsyncStorage<Entered> | undefined }
}

const CLOSED_CLEANLY = Promise.resolve()
const isWork: Matcher = (kind) => kind === 'work' || kind === 'hold'
const isHold: Matcher = (kind) => kind === 'hold'

export class OpenScope implements ManagedScope {
  readonly #set: ScopeSet
  readonly #lifetime: Lifetime
  /** Whose work it is, for messages. */
  readonly #opener: Subject
  /** Its place among the open scopes. */
  #position: number
  /** Whether its work has ended with nothing more to come, or while a close was waiting for it. */
  #isDone = false
  /** How many of its promises are unsettled, those that a close has stopped waiting for included. */
  #unsettled = 0
  /** Whether its close waits for the functions that run in it, which a plain `close()` may have come from. */
  #awaitsRuns = false
  /** Whether its context has closed it as completed, ahead of its owner. */
  #isTaken = false
  #closing: Promise<void> | undefined

  constructor(set: ScopeSet, opener: Subject, inputs: readonly ScopeValue[]) {
    const { singletons, blueprint } = set.lookups.builder
    const { runtime } = singletons
    if (singletons.state !== 'open' || (runtime.isClosing && !isBefore(runtime.phase.name, 'destroying'))) {
      throw new Unavailable('Cannot open a scope: its context is closed.')
    }
    this.#set = set
    this.#opener = opener
    this.#lifetime = new Lifetime(runtime, blueprint.scopedCount, true)
    for (let index = 0; index < inputs.length; index++) this.#give(inputs[index])
    this.#position = set.open.push(this) - 1
  }

  #give(given: ScopeValue | undefined): void {
    if (!isObject(given) || given.input === undefined) {
      throw new TypeError(`openScope() takes input.with(value), but got ${describeFound(given)}.`)
    }
    const node = this.#set.lookups.nodeFor(given.input)
    // An override has taken the input's place.
    if (node.life !== Life.Scoped) return
    const { instances } = this.#lifetime
    if (instances[node.slot]) throw new TypeError(`openScope() got two values for ${quote(node.name)}. Pass one.`)
    const instance = (instances[node.slot] = new Instance(node, this.#lifetime, 'lookup', undefined, NO_DEPS))
    instance.value = given.value
    instance.built = true
  }

  #asCurrent<Result>(work: () => Result): Result {
    const { lookups, family } = this.#set
    const outer = family.storage?.getStore()
    if (family.storage === undefined || outer?.lifetime === this.#lifetime) return work()
    return family.storage.run({ lookups, lifetime: this.#lifetime, outer }, work)
  }

  get<T>(key: Key<T>): T {
    const { lookups } = this.#set
    return this.#asCurrent(() => lookups.get(lookups.nodeFor(key), this.#lifetime)) as T
  }

  async resolve<T>(key: Key<T>): Promise<T> {
    const { lookups } = this.#set
    return this.#asCurrent(() => lookups.resolve(lookups.nodeFor(key), this.#lifetime)) as Promise<T>
  }

  run<Result>(work: () => Result): Result {
    if (typeof work !== 'function') throw new TypeError(`scope.run() takes a function, but got ${describeFound(work)}.`)
    return this.#run(work, 'scope.run')
  }

  #run<Result>(work: () => Result, hook: string): Result {
    this.#checkOpen(hook)
    try {
      const result = this.#lifetime.runtime.isClosing ? beginCall(() => this.#asCurrent(work)) : this.#asCurrent(work)
      if (isThenable(result)) return this.#follow(result, 'work', hook) as Result
      this.#isDone ||= hook === 'withScope'
      return result
    } catch (error) {
      this.#conclude('failed')
      throw error
    }
  }

  waitUntil(promise: PromiseLike<unknown>): void {
    if (!isThenable(promise))
      throw new TypeError(`scope.waitUntil() takes a promise, but got ${describeFound(promise)}.`)
    this.#checkOpen('scope.waitUntil')
    this.#follow(promise, 'hold', 'scope.waitUntil').catch(() => undefined)
  }

  #checkOpen(call: string): void {
    if (this.#lifetime.state !== 'open') throw new Unavailable(`${call}() came too late: its scope is closed.`)
  }

  /** The error of a promise that nobody awaits is left for the close to report. */
  #follow(promise: PromiseLike<unknown>, kind: CallKind, hook: string): Promise<unknown> {
    const lifetime = this.#lifetime
    const onValue = (): void => {
      this.#unsettled--
      this.#isDone ||= hook === 'withScope' || lifetime.runtime.phase.name === 'draining'
    }
    const onProblem = (problem: Problem): void => {
      this.#unsettled--
      const hasThrown = problem._tag === 'HookFailed'
      this.#conclude(hasThrown ? 'failed' : 'aborted')
      if (!hasThrown || kind === 'hold') lifetime.report(problem)
    }
    this.#unsettled++
    return lifetime.calls.follow(promise, { call: callOf(this.#opener, hook), kind, onValue, onProblem })
  }

  /** The first bad outcome stands. */
  #conclude(outcome: Outcome): void {
    const lifetime = this.#lifetime
    if (lifetime.state !== 'open') return this.#isTaken ? this.#warnOfLateOutcome(outcome) : undefined
    if (lifetime.outcome === 'completed') lifetime.outcome = outcome
    if (outcome !== 'aborted') return
    this.#awaitsRuns = true
    lifetime.signals.cancel('The scope was aborted')
  }

  #warnOfLateOutcome(outcome: Outcome): void {
    const fault = `A scope of ${quote(this.#opener.name)} ended as ${outcome} after a close had completed it`
    this.#lifetime.runtime.host.log.warn(`${fault}. Run all its work in withScope() or scope.run().`)
  }

  close(outcome?: Outcome): Promise<void> {
    const lifetime = this.#lifetime
    if (outcome === 'failed' || outcome === 'aborted') this.#conclude(outcome)
    if (outcome === 'aborted' && lifetime.isBusy(isWork)) void lifetime.calls.settle(isWork, lifetime.runtime.limits)
    if (this.#closing !== undefined) return this.#closing
    // A destroy hook or an abort listener is calling from inside the first call, which has yet to return.
    if (lifetime.state !== 'open') return CLOSED_CLEANLY.then(() => this.#closing)
    return (this.#closing = this.#closeAfterWork())
  }

  #closeAfterWork(): Promise<void> {
    const lifetime = this.#lifetime
    const awaited = this.#awaitsRuns ? isWork : isHold
    if (lifetime.isBusy(awaited)) return lifetime.calls.settle(awaited).then(() => this.#closeAfterWork())
    return lifetime.dispose('The scope is closing')?.then(() => this.#finish()) ?? this.#finish()
  }

  #finish(): Promise<void> {
    const { open } = this.#set
    const last = open.pop()!
    if (last !== this) open[(last.#position = this.#position)] = last
    const { problems = [] } = this.#lifetime
    if (!isNonEmpty(problems)) return CLOSED_CLEANLY
    return Promise.reject(new ShutdownError('A scope did not close cleanly', problems))
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  static async using<Result>(
    set: ScopeSet,
    opener: Subject,
    inputs: readonly ScopeValue[],
    work: (scope: ManagedScope) => Result | PromiseLike<Result>,
  ): Promise<Result> {
    if (!Array.isArray(inputs) || typeof work !== 'function') {
      throw new TypeError('withScope() takes a list of inputs, which may be empty, and then a function.')
    }
    const scope = new OpenScope(set, opener, inputs)
    let result: Result
    try {
      result = await scope.#run(() => work(scope), 'withScope')
    } catch (error) {
      scope.#awaitsRuns = true
      await scope.close().catch((closing: unknown) => Promise.reject(bothFailed(error, closing)))
      throw error
    }
    scope.#awaitsRuns = true
    await scope.close()
    return result
  }

  /** Scopes know nothing of each other, so they close side by side. */
  static async closeAll({ open }: ScopeSet): Promise<Problem[]> {
    return (await Promise.all(open.toReversed().map((scope) => scope.#closeWithContext()))).flat()
  }

  async #closeWithContext(): Promise<readonly Problem[]> {
    const { runtime, calls } = this.#lifetime
    // Work that began as the close's own wait was ending gets a wait of its own.
    if (calls.has(isWork)) await calls.settle(isWork, runtime.limits)
    if (this.#unsettled > 0) {
      const remedy = 'Call builtins.shutdown there, so that the work can end first.'
      runtime.host.log.warn(`A scope of ${quote(this.#opener.name)} is aborted, as its work awaits close(). ${remedy}`)
    }
    const isDone = (this.#isDone || this.#closing !== undefined) && this.#unsettled === 0
    this.#isTaken = isDone && this.#closing === undefined && this.#lifetime.outcome === 'completed'
    return this.close(isDone ? 'completed' : 'aborted').then(
      () => [],
      (error: ShutdownError) => error.problems,
    )
  }
}

/** The failure of some work and the failure of the close that followed it. */
export const bothFailed = (first: unknown, closing: unknown): AggregateError =>
  new AggregateError([first, closing], `${messageOf(first)}\nClosing failed as well: ${messageOf(closing)}`, {
    cause: first,
  })

/** Makes the value of a `current(key)` node. Scopes of contexts that lack the bean are passed over. */
export function currentOf({ lookups, family }: ScopeSet, target: Node): Current<unknown> {
  const owner = lookups.builder.ownerOf(target)
  function innermost(): Entered | undefined {
    let entered = family.storage?.getStore()
    while (entered !== undefined && entered.lookups.builder.lineage[target.depth] !== owner) entered = entered.outer
    return entered
  }
  function required(): Entered {
    const remedy = 'Call it inside withScope(), scope.run() or a request, or use find().'
    const entered = innermost()
    if (entered !== undefined) return entered
    throw new Unavailable(`current(${quote(target.name)}) is used outside any scope. ${remedy}`)
  }
  let inputs: Node[] | undefined
  const lacksInput = ({ lookups: { builder }, lifetime }: Entered): boolean =>
    (inputs ??= builder.reach(target).filter(({ form }) => form === 'input')).some(
      (input) => builder.existing(input, lifetime) === undefined,
    )
  const getIn = (entered: Entered): unknown => entered.lookups.get(target, entered.lifetime)
  return {
    get: () => getIn(required()),
    async resolve() {
      const entered = required()
      return entered.lookups.resolve(target, entered.lifetime)
    },
    find() {
      const entered = innermost()
      if (entered === undefined) return undefined
      const { lifetime, lookups } = entered
      const instance = lookups.builder.existing(target, lifetime)
      if (lifetime.state === 'open') return instance === undefined && lacksInput(entered) ? undefined : getIn(entered)
      const isUsable = instance && lifetime.state !== 'disposed' && lookups.builder.isUsable(instance, lifetime)
      return isUsable ? instance.value : undefined
    },
  }
}
