/** Finds the scope that the calling code runs in, for `current(key)`, log fields and listeners. */
import type { Current } from '../../descriptors/keys.js'
import type { Node } from '../../plan/node.js'
import type { Call, Problem } from '../../problems/problem.js'
import { quote } from '../../problems/text.js'
import { type Instance, type Lifetime, Unavailable } from '../building/lifetime.js'
import type { AsyncStorage } from '../runtime/platform.js'
import type { BeanFinder } from '../building/finder.js'

/** Work that a scope waits for. */
export interface Task {
  readonly call: Call
  /** Its unique label from `Awaiters`. A task with none is the owner's own, and is taken to await any `close()`. */
  readonly label?: string | undefined
}

/** What this file needs of a scope. */
interface OpenScope {
  readonly finder: BeanFinder
  readonly lifetime: Lifetime
  join(task: Task): void
  leave(task: Task, problem?: Problem): void
}

/** A scope that code is running in. */
interface Entered {
  readonly scope: OpenScope
  /** A listener, which joins the scope's tasks when it takes a bean that has to be cleaned up. */
  readonly visitor?: Visitor | undefined
}

interface Visitor extends Task {
  isOver: boolean
}

/** What a context shares with its parents and children. It has a storage only if one of them uses `current`. */
export interface ScopeFamily {
  /** The innermost scope of each context that the caller is in, the innermost of all first. */
  storage?: AsyncStorage<readonly Entered[]> | undefined
}

/** Calls a function with a scope as the current one. */
export function enter<Result>({ storage }: ScopeFamily, scope: OpenScope, work: () => Result): Result {
  if (storage === undefined) return work()
  const outer = storage.getStore()
  if (outer === undefined) return storage.run([{ scope }], work)
  if (outer[0]?.scope === scope) return work()
  // Drop the scopes that are hidden or closed, or the list would grow for ever in a job that schedules itself.
  const isVisible = (it: Entered): boolean => it.scope.finder !== scope.finder && it.scope.lifetime.state === 'open'
  return storage.run([{ scope }, ...outer.filter(isVisible)], work)
}

/** The time that a listener spends in its publisher's scopes. */
export interface Visit {
  run<Result>(work: () => Result): Result
  /** A problem counts as a bad result of each scope that the listener has joined. */
  end(problem?: Problem): void
}

/**
 * Lets a listener see the caller's scopes until it ends, or gives `undefined` if the caller is in none. A bean with
 * nothing to clean up stays in its view though the scope closes, so that reading a request's id holds nobody up.
 */
export function visitScopes({ storage }: ScopeFamily, taskOf: () => Task): Visit | undefined {
  const scopes = storage?.getStore()?.map(({ scope }) => scope)
  if (storage === undefined || scopes === undefined) return undefined
  const visitor: Visitor = { ...taskOf(), isOver: false }
  const entered = scopes.map((scope) => ({ scope, visitor }))
  for (const scope of scopes) scope.lifetime.retain()
  return {
    run: (work) => storage.run(entered, work),
    end(problem) {
      if (visitor.isOver) return
      visitor.isOver = true
      for (const scope of scopes) {
        scope.leave(visitor, problem)
        scope.lifetime.release()
      }
    },
  }
}

/** `current(key)`, and a lookup for log lines, which gives `undefined` where `find` would refuse. */
export interface CurrentBean extends Current<unknown> {
  peek(): unknown
}

/** Makes the value of a `current(key)` node. Scopes of contexts that lack the bean are passed over. */
export function currentOf({ finder, family }: { finder: BeanFinder; family: ScopeFamily }, target: Node): CurrentBean {
  const owner = finder.builder.ownerOf(target)
  const hasTarget = ({ scope }: Entered): boolean => scope.finder.builder.lineage[target.depth] === owner
  const innermost = (): Entered | undefined => family.storage?.getStore()?.find(hasTarget)
  let reached: Node[] | undefined
  const needed = (): Node[] => (reached ??= owner.reach(target))
  const existing = ({ finder, lifetime }: OpenScope, node: Node): Instance | undefined =>
    finder.builder.existing(node, lifetime)

  function required(): Entered {
    const remedy = 'Call it inside withScope(), scope.run() or a request, or use find().'
    const entered = innermost()
    if (entered !== undefined) return entered
    throw new Unavailable(`current(${quote(target.name)}) is used outside any scope. ${remedy}`)
  }

  /** Gets the bean. A listener becomes a task of the scope if that bean, or one that it needs, has a clean-up. */
  function take<Result>({ scope, visitor }: Entered, how: 'get' | 'resolve'): Result {
    const result = scope.finder[how](target, scope.lifetime) as Result
    if (visitor === undefined || visitor.isOver) return result
    const mayNeedCleanUp = (it?: Instance): boolean =>
      it?.lifetime === scope.lifetime && (it.cleanUps !== undefined || it.isUnderWay)
    if (needed().some((node) => mayNeedCleanUp(existing(scope, node)))) scope.join(visitor)
    return result
  }

  /** The bean in a scope that has begun to close, if it is built and nothing that it needs is destroyed. */
  function remainsIn(scope: OpenScope): Instance | undefined {
    const instance = existing(scope, target)
    return instance && scope.finder.builder.isUsable(instance, scope.lifetime) ? instance : undefined
  }

  function lookUp<Result>(how: 'get' | 'resolve'): Result {
    const entered = required()
    const remains = entered.scope.lifetime.state === 'open' ? undefined : remainsIn(entered.scope)
    return remains === undefined ? take(entered, how) : (remains.value as Result)
  }

  /** @param ifItWaits - Gives the answer if the bean cannot be had without waiting. */
  function find(ifItWaits: () => undefined): unknown {
    const entered = innermost()
    if (entered === undefined) return undefined
    const { scope } = entered
    if (scope.lifetime.state !== 'open') return remainsIn(scope)?.value
    if (existing(scope, target)?.built) return take(entered, 'get')
    const unbuilt = owner.reach(target, (node) => !existing(scope, node)).filter((it) => !existing(scope, it)?.built)
    if (unbuilt.some(({ form }) => form === 'input')) return undefined
    if (unbuilt.some((node) => owner.isAsync(node) || existing(scope, node))) return ifItWaits()
    try {
      return take(entered, 'get')
    } catch (error) {
      if (unbuilt.some((node) => owner.isAsync(node))) return ifItWaits()
      throw error
    }
  }

  // To give `undefined` would let `find() ?? pool` write outside the scope's transaction, in silence.
  function refuse(): never {
    const cause = 'the bean, or one that it needs, is asynchronous or still being built'
    throw new Unavailable(`current(${quote(target.name)}).find() cannot wait, and ${cause}. Await resolve() first.`)
  }

  return {
    get: () => lookUp('get'),
    resolve: async () => lookUp('resolve'),
    find: () => find(refuse),
    peek: () => find(() => undefined),
  }
}
