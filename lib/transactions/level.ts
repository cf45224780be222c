/** A transaction, or a savepoint in one. */
export class Level<Tx> {
  /** It is `ending` from when its work is over until the database has answered the commit or the rollback. */
  state: 'open' | 'ending' | 'kept' | 'undone' = 'open'
  /** The level that a commit ends. It is this one, unless this is a nested run. */
  readonly outermost: Level<Tx>
  /** Why it must not be kept, even if its own work succeeds. */
  doom: Error | undefined
  /** The runs inside it that have not ended. */
  inner: Set<Promise<unknown>> | undefined
  /** The `afterCommit` calls of an outermost level and of its savepoints, in order. */
  callbacks: { readonly level: Level<Tx>; readonly callback: () => unknown }[] | undefined

  constructor(
    readonly tx: Tx,
    readonly parent?: Level<Tx>,
  ) {
    this.outermost = parent?.outermost ?? this
  }

  /** This level, or else the nearest one around it, that can still take work. */
  get nearestOpen(): Level<Tx> | undefined {
    return this.state === 'open' ? this : this.parent?.nearestOpen
  }

  get isUndone(): boolean {
    return this.state === 'undone' || this.parent?.isUndone === true
  }

  /** Keeps the level open until a run inside it has ended. */
  async include<Result>(run: Promise<Result>): Promise<Result> {
    ;(this.inner ??= new Set()).add(run)
    try {
      return await run
    } finally {
      this.inner.delete(run)
    }
  }
}
