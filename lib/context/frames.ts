/**
 * A close must not wait for work that is itself awaiting that close. Async context could tell, but would slow every
 * promise of the program. So each call in flight is awaited by a function whose name says whose call it is, and a
 * caller of `close()` is recognised by those names in its async stack trace.
 */
export interface Frames {
  /** A child's prefix begins with its parent's. */
  readonly prefix: string
  readonly byKind: Map<string, Follow>
  readonly app: { readonly isClosing: boolean }
}

type Follow = <Value, Result>(
  promise: PromiseLike<Value>,
  onValue: (value: Value) => Result,
  onError: (error: unknown) => Result,
) => Promise<Result>

const DEEPEST_TRACE = 200

let lastSerial = 0

export const framesOf = (app: Frames['app'], parent: Frames | undefined): Frames => ({
  prefix: `${parent?.prefix ?? 'runnerbean_'}${++lastSerial}_`,
  byKind: new Map(),
  app,
})

/** A function for each call is costly, so until a close begins the calls of a kind go by one label. */
export const labelFor = ({ app }: Frames, kind: string): string => (app.isClosing ? `${kind}${++lastSerial}` : kind)

/** A `then` whose name shows in the stack traces of the code that it waits for. */
export function followerOf({ prefix, byKind, app }: Frames, label: string): Follow {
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
  if (!app.isClosing) byKind.set(label, follow)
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

/** The labels of the calls that are awaiting the async function which calls this. */
export function awaitingLabels({ prefix }: Frames): string[] {
  const { stackTraceLimit } = Error
  Reflect.set(Error, 'stackTraceLimit', DEEPEST_TRACE)
  const { stack = '' } = new Error()
  Reflect.set(Error, 'stackTraceLimit', stackTraceLimit)
  return [...stack.matchAll(new RegExp(`${prefix}[\\d_]*([a-z]+\\d*)`, 'g'))].map(([, label = '']) => label)
}
