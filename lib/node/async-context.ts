import type { AsyncContext, AsyncStorage, Platform } from '../context/runtime/platform.js'
import { now } from './platform.js'

type AsyncHooks = typeof import('node:async_hooks')

/** For a browser or a worker, which have none. */
const NO_CONTEXT: AsyncContext = { runInAsyncScope: (work) => work() }

let asyncHooks: Partial<AsyncHooks> | undefined

/** Each is made on first use, as before Node 24 a storage slows every promise of the program. */
const storages: { scope?: AsyncStorage<unknown>; transaction?: AsyncStorage<unknown> } = {}

const loadHooks = (): Partial<AsyncHooks> =>
  (asyncHooks ??= globalThis.process?.getBuiltinModule?.('node:async_hooks') ?? {})

export function captureContext(): AsyncContext {
  const { AsyncResource } = loadHooks()
  return AsyncResource === undefined ? NO_CONTEXT : new AsyncResource('runnerbean')
}

function storageOf<Store>(name: keyof typeof storages): AsyncStorage<Store> | undefined {
  const { AsyncLocalStorage } = loadHooks()
  return (storages[name] ??= AsyncLocalStorage && new AsyncLocalStorage()) as AsyncStorage<Store> | undefined
}

const outside = <Result>(storage: AsyncStorage<unknown> | undefined, work: () => Result): Result =>
  storage?.getStore() === undefined ? work() : storage.run(undefined, work)

/** The transactions that some code is in. */
export interface Transactions {
  /** Those of them that have not ended. */
  stillOpen(): Transactions | undefined
}

/** A bean may be built inside a transaction that ends before its scope does. Its clean-ups then run outside that one. */
function captureForCleanUps(): AsyncContext {
  const context = captureContext()
  const storage = storages.transaction
  const transactions = storage?.getStore() as Transactions | undefined
  if (storage === undefined || transactions === undefined) return context
  return { runInAsyncScope: (work) => context.runInAsyncScope(() => storage.run(transactions.stillOpen(), work)) }
}

/** Where the caller's transactions are kept. `undefined` if the runtime has no async context. */
export const transactionStorage = <Store extends Transactions>(): AsyncStorage<Store> | undefined =>
  storageOf('transaction')

/** Calls a function outside the caller's transactions. The current scope stays. */
export const outsideTransactions = <Result>(work: () => Result): Result => outside(storages.transaction, work)

/** Calls a function outside the caller's scope and transactions. */
export const detached = <Result>(work: () => Result): Result => outside(storages.scope, () => outsideTransactions(work))

/** A storage that is needed only at times. Before Node 24 one slows every promise, until it is told to `rest`. */
export function newAsyncStorage<Store>(): (AsyncStorage<Store> & { rest(): void }) | undefined {
  const { AsyncLocalStorage } = loadHooks()
  if (AsyncLocalStorage === undefined) return undefined
  const storage = new AsyncLocalStorage<Store>()
  function rest(): void {
    try {
      storage.disable()
    } catch {
      // workerd refuses the call, and its storages cost nothing.
    }
  }
  return Object.assign(storage, { rest })
}

/** Lets a signal have any number of listeners, with no warning from Node. */
export function share(signal: AbortSignal): void {
  try {
    globalThis.process?.getBuiltinModule?.('node:events')?.setMaxListeners(0, signal)
  } catch {
    // jsdom's signals are not Node's, and have no limit.
  }
}

/** The JavaScript runtime that the program is on. */
export const platform: Platform = {
  now,
  captureContext: captureForCleanUps,
  captureUnscoped: () => detached(captureContext),
  scopeStorage: () => storageOf('scope'),
  outsideTransactions,
  share,
}
