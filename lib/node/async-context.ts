import type { AsyncContext, AsyncStorage, Platform } from '../context/runtime/platform.js'
import { now } from './clock.js'

type AsyncHooks = typeof import('node:async_hooks')

/** For a browser or a worker, which have none. */
const NO_CONTEXT: AsyncContext = { runInAsyncScope: (work) => work() }

let asyncHooks: Partial<AsyncHooks> | undefined

/** Each is made on first use, as before Node 24 a storage slows every promise of the program. */
const storages: { scope?: AsyncStorage<unknown>; transaction?: AsyncStorage<unknown> } = {}

const loadHooks = (): Partial<AsyncHooks> =>
  (asyncHooks ??= globalThis.process?.getBuiltinModule?.('node:async_hooks') ?? {})

function captureContext(): AsyncContext {
  const { AsyncResource } = loadHooks()
  return AsyncResource === undefined ? NO_CONTEXT : new AsyncResource('runnerbean')
}

function storageOf<Store>(name: keyof typeof storages): AsyncStorage<Store> | undefined {
  const { AsyncLocalStorage } = loadHooks()
  return (storages[name] ??= AsyncLocalStorage && new AsyncLocalStorage()) as AsyncStorage<Store> | undefined
}

const outside = <Result>(storage: AsyncStorage<unknown> | undefined, work: () => Result): Result =>
  storage?.getStore() === undefined ? work() : storage.run(undefined, work)

/** Where the caller's transactions are kept. `undefined` if the runtime has no async context. */
export const transactionStorage = <Store>(): AsyncStorage<Store> | undefined => storageOf('transaction')

/** Calls a function outside the caller's transactions. The current scope stays. */
export const outsideTransactions = <Result>(work: () => Result): Result => outside(storages.transaction, work)

/** Calls a function outside the caller's scope and transactions. */
export const detached = <Result>(work: () => Result): Result => outside(storages.scope, () => outsideTransactions(work))

function share(signal: AbortSignal): void {
  try {
    globalThis.process?.getBuiltinModule?.('node:events')?.setMaxListeners(0, signal)
  } catch {
    // jsdom's signals are not Node's, and have no limit.
  }
}

/** The JavaScript runtime that the program is on. */
export const platform: Platform = {
  now,
  captureContext,
  captureUnscoped: () => detached(captureContext),
  scopeStorage: () => storageOf('scope'),
  outsideTransactions,
  share,
}
