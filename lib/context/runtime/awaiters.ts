/**
 * Finds out which calls in flight are awaiting the code that asks. A close needs that, as it would otherwise wait for
 * work that is waiting for the close. Async context cannot tell: it shows where a call came from, not who awaits it.
 *
 * So each call is awaited by a function that is named after the call's label, and the answer is read from the async
 * stack trace. Only this file knows that. It misses a wait that goes through a callback, and Bun has no such traces,
 * so nothing new should rest on it.
 */

/** Awaits a promise, and so appears in the async stack trace of the code behind that promise. */
type Follower = <Value, Result>(
  promise: PromiseLike<Value>,
  onValue: (value: Value) => Result,
  onError: (error: unknown) => Result,
) => Promise<Result>

const DEEPEST_TRACE = 200

/** The label of the search itself. A trace without it comes from a runtime that does not show who awaits. */
const SEARCH = 'search'

/** Stack traces span all applications in a process, so the numbers in names must be unique across them. */
let lastSerial = 0

const isUnique = (label: string): boolean => /\d$/.test(label)

export class Awaiters {
  /** The start of this application's function names. A child's extends its parent's. */
  readonly #prefix: string
  readonly #sharedFollowers = new Map<string, Follower>()
  /** How many calls have begun and not yet returned their promise, in a parent and all its children. */
  readonly #beginning: { count: number }

  constructor(parent: Awaiters | undefined) {
    this.#prefix = `${parent ? parent.#prefix : 'runnerbean_'}${++lastSerial}_`
    this.#beginning = parent ? parent.#beginning : { count: 0 }
  }

  /** A label for one call alone. It costs a new function, so calls that need not be told apart share a plain word. */
  uniqueLabel(word: string): string {
    return `${word}${++lastSerial}`
  }

  /** Calls a function whose promise will be given to `follow`. */
  begin<Result>(work: () => Result): Result {
    this.#beginning.count++
    try {
      return work()
    } finally {
      this.#beginning.count--
    }
  }

  /** Whether the code that asks runs inside `begin`, in a call that has no label yet. */
  get isCallBeginning(): boolean {
    return this.#beginning.count > 0
  }

  /** As `promise.then(onValue, onError)`, but `find` gives this label to the code that the promise waits for. */
  follow<Value, Result>(
    label: string,
    promise: PromiseLike<Value>,
    onValue: (value: Value) => Result,
    onError: (error: unknown) => Result,
  ): Promise<Result> {
    let follower = this.#sharedFollowers.get(label)
    if (follower === undefined) {
      follower = followerNamed(this.#prefix + label)
      if (!isUnique(label)) this.#sharedFollowers.set(label, follower)
    }
    return follower(promise, onValue, onError)
  }

  /**
   * The labels of the calls that await the result, directly or not, or `undefined` if the runtime cannot tell. A shared
   * label counts only if it is this application's or a child's. It never rejects.
   */
  find(): Promise<string[] | undefined> {
    const labelsIn = (trace: string): string[] | undefined => {
      const labels = [...trace.matchAll(/runnerbean_[\d_]+([a-z]+\d*)/g)]
        .filter(([name]) => name.startsWith(this.#prefix) || isUnique(name))
        .map(([, label = '']) => label)
      return labels.includes(SEARCH) ? labels.filter((label) => label !== SEARCH) : undefined
    }
    return this.follow(SEARCH, asyncStackTrace(), labelsIn, () => undefined)
  }
}

function followerNamed(name: string): Follower {
  const follower: Follower = async (promise, onValue, onError) => {
    let value
    try {
      value = await promise
    } catch (error) {
      return onError(error)
    }
    return onValue(value)
  }
  return Object.defineProperty(follower, 'name', { value: name })
}

/** The trace is in the runtime's own format and depth, whatever the program has set. */
async function asyncStackTrace(): Promise<string> {
  // An async function that returns our promise, and does not await it, takes three ticks to be linked to it.
  for (let ticks = 0; ticks < 3; ticks++) await undefined
  const { stackTraceLimit, prepareStackTrace } = Error
  try {
    Reflect.set(Error, 'stackTraceLimit', DEEPEST_TRACE)
    Reflect.set(Error, 'prepareStackTrace', undefined)
    return String(new Error().stack)
  } finally {
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit)
    Reflect.set(Error, 'prepareStackTrace', prepareStackTrace)
  }
}
