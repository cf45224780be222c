import type { Key, ManagedScope, Outcome } from '../index.js'

/** A request's scope as its handler has it. The server may be waiting for the handler, so it must hear of a `close`. */
export class HandlerScope implements ManagedScope {
  readonly #scope: ManagedScope
  readonly #owner: { closeForHandler(outcome?: Outcome): Promise<void> }

  constructor(scope: ManagedScope, owner: { closeForHandler(outcome?: Outcome): Promise<void> }) {
    this.#scope = scope
    this.#owner = owner
  }

  get<T>(key: Key<T>): T {
    return this.#scope.get(key)
  }

  resolve<T>(key: Key<T>): Promise<T> {
    return this.#scope.resolve(key)
  }

  run<Result>(work: () => Result): Result {
    return this.#scope.run(work)
  }

  waitUntil(promise: PromiseLike<unknown>): void {
    this.#scope.waitUntil(promise)
  }

  close(outcome?: Outcome): Promise<void> {
    return this.#owner.closeForHandler(outcome)
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }
}
