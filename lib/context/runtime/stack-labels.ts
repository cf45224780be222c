/**
 * A close must not wait for work that is itself awaiting that close. Async context tells only where a call came from,
 * and not whether it is awaited. So each call in flight is awaited by a function whose name says whose call it is, and
 * a caller is recognised by those names in its async stack trace.
 */
export interface StackLabels {
  /** A child's prefix begins with its parent's. */
  readonly prefix: string
  readonly byKind: Map<string, Follow>
}

type Follow = <Value, Result>(
  promise: PromiseLike<Value>,
  onValue: (value: Value) => Result,
  onError: (error: unknown) => Result,
) => Promise<Result>

const DEEPEST_TRACE = 200

/** A trace that lacks this label cannot show who awaits. */
const PROBE = 'probe'

let lastSerial = 0

export const stackLabelsOf = (parent: StackLabels | undefined): StackLabels => ({
  prefix: `${parent?.prefix ?? 'runnerbean_'}${++lastSerial}_`,
  byKind: new Map(),
})

/** A label for one call alone. It costs a function, so calls that need not be told apart go by their kind. */
export const ownLabel = (kind: string): string => `${kind}${++lastSerial}`

/** A `then` whose name shows in the stack traces of the code that it waits for. */
export function followerOf({ prefix, byKind }: StackLabels, label: string, isShared: boolean): Follow {
  const known = byKind.get(label)
  if (known !== undefined) return known
  const follow: Follow = async (promise, onValue, onError) => {
    let value
    try {
      value = await promise
    } catch (error) {
      return onError(error)
    }
    return onValue(value)
  }
  if (isShared) byKind.set(label, follow)
  return Object.defineProperty(follow, 'name', { value: prefix + label })
}

let beginning = 0

/** Makes a call, which can be followed only once it has given its promise. */
export function beginCall<Result>(work: () => Result): Result {
  beginning++
  try {
    return work()
  } finally {
    beginning--
  }
}

/** Whether the code that asks is in a call that is not followed yet. */
export const isCallBeginning = (): boolean => beginning > 0

/** The trace in the runtime's own format, whatever the program has set. */
async function traceOfAwaiters(): Promise<string> {
  // A caller that returns the promise from an async function takes three ticks to be awaiting it.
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

/**
 * The labels of the calls that are awaiting the result, directly or not. It gives `undefined` where the runtime has no
 * async stack traces, and never rejects.
 */
export function awaitingLabels(stackLabels: StackLabels): Promise<string[] | undefined> {
  function labelsIn(trace: string): string[] | undefined {
    const labels = [...trace.matchAll(/runnerbean_[\d_]+([a-z]+\d*)/g)]
      .filter(([name]) => name.startsWith(stackLabels.prefix) || /\d$/.test(name))
      .map(([, label = '']) => label)
    return labels.includes(PROBE) ? labels.filter((label) => label !== PROBE) : undefined
  }
  return followerOf(stackLabels, PROBE, true)(traceOfAwaiters(), labelsIn, () => undefined)
}
