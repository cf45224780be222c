import type { AsyncContext, AsyncStorage, Platform } from '../context/platform.js'
import { now } from './clock.js'

type AsyncHooks = typeof import('node:async_hooks')

/** For a browser or a worker, which have none. */
const NO_CONTEXT: AsyncContext = { runInAsyncScope: (work) => work() }

let asyncHooks: Partial<AsyncHooks> | undefined
let storage: AsyncStorage<unknown> | undefined

const loadHooks = (): Partial<AsyncHooks> =>
  (asyncHooks ??= globalThis.process?.getBuiltinModule?.('node:async_hooks') ?? {})

function captureContext(): AsyncContext {
  const { AsyncResource } = loadHooks()
  return AsyncResource === undefined ? NO_CONTEXT : new AsyncResource('runnerbean')
}

/** The JavaScript runtime that the program is on. */
export const platform: Platform = {
  now,
  captureContext,
  captureUnscoped: () =>
    storage?.getStore() === undefined ? captureContext() : storage.run(undefined, captureContext),
  scopeStorage<Store>() {
    const { AsyncLocalStorage } = loadHooks()
    storage ??= AsyncLocalStorage && new AsyncLocalStorage()
    return storage as AsyncStorage<Store> | undefined
  },
  share: (signal) => globalThis.process?.getBuiltinModule?.('node:events')?.setMaxListeners(0, signal),
}
