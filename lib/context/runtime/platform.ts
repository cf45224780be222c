/** The async context of some moment, in which code can be run later. */
export interface AsyncContext {
  runInAsyncScope<Result>(work: () => Result): Result
}

/** The part of `AsyncLocalStorage` that `current` needs. */
export interface AsyncStorage<Store> {
  getStore(): Store | undefined
  run<Result>(store: Store | undefined, work: () => Result): Result
}

/** What a context needs from the JavaScript runtime, beyond timers. */
export interface Platform {
  /** Milliseconds on a steady clock. */
  now(): number
  /** The caller's async context, less any transaction that has ended by the time it is used. */
  captureContext(): AsyncContext
  /** The same, but outside any scope and any transaction. */
  captureUnscoped(): AsyncContext
  /** Where the current scope is kept. `undefined` if the runtime has no async context. */
  scopeStorage<Store>(): AsyncStorage<Store> | undefined
  /** Calls a function outside the caller's transactions. The current scope stays. */
  outsideTransactions<Result>(work: () => Result): Result
  /** Stops Node from warning of a leak when more than ten listen to a signal. */
  share(signal: AbortSignal): void
}
