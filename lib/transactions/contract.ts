/** The options of `run` that every `transactional` bean takes. */
export interface RunOptions {
  /** Makes the run a savepoint of the caller's transaction, so that its failure undoes only its own writes. */
  readonly nested?: boolean
  /** Begins a new transaction, whatever the caller is in. */
  readonly separate?: boolean
  /** If it has aborted when the work ends, the transaction is rolled back and `run` rejects with its reason. */
  readonly signal?: AbortSignal
}

/** The bean that `transactional` makes. `Options` are those of the database library, such as an isolation level. */
export interface Transactional<Client, Tx = Client, Options = unknown> {
  /**
   * Calls `work` in a transaction, and resolves only if that has committed. Inside another `run` it joins that one,
   * and its failure then rolls back the whole.
   */
  run<Result>(work: (tx: Tx) => Result | PromiseLike<Result>, options?: RunOptions & Partial<Options>): Promise<Result>
  /** The caller's transaction, or the client outside any. It throws once the caller's transaction has ended. */
  current(): Client | Tx
  /** Calls `callback` after the outermost commit, or at once outside any transaction. Its error is logged. */
  afterCommit(callback: () => unknown): void
}

/** `Then` if a bean's value fits the type of its token. Otherwise a message, which the compiler prints. */
export type IfProvides<Value, Provided, Then> = [Value] extends [Provided]
  ? Then
  : 'The bean does not have the type of its token'
