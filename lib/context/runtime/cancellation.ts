import type { Tools } from '../../descriptors/contracts/tools.js'

/**
 * The `tools` of a hook, and the means to abort their signal. Most hooks never look at the signal, and one costs more
 * than a whole bean, so it is made, and tied to its parent, on first use.
 */
export class Cancellation implements Tools {
  readonly #parent: Cancellation | undefined
  #controller: AbortController | undefined
  #children: Set<Cancellation> | undefined
  #reason: string | undefined

  constructor(parent?: Cancellation) {
    this.#parent = parent
  }

  get signal(): AbortSignal {
    if (this.#controller === undefined) {
      this.#controller = new AbortController()
      this.#attach()
      if (this.#reason !== undefined) this.#abort(this.#reason)
    }
    return this.#controller.signal
  }

  get isCancelled(): boolean {
    return this.#reason !== undefined || this.#parent?.isCancelled === true
  }

  follows(parent: Cancellation): boolean {
    return this.#parent === parent
  }

  #attach(): void {
    const parent = this.#parent
    if (parent === undefined || this.#reason !== undefined) return
    parent.#attach()
    this.#reason = parent.#reason
    if (this.#reason === undefined) (parent.#children ??= new Set()).add(this)
  }

  #abort(reason: string): void {
    this.#controller?.abort(Object.assign(new Error(reason), { name: 'AbortError' }))
  }

  cancel(reason: string): void {
    if (this.#reason !== undefined) return
    this.#reason = reason
    this.release()
    this.#abort(reason)
    if (this.#children !== undefined) for (const child of this.#children) child.cancel(reason)
  }

  /** Lets the parent forget it. */
  release(): void {
    if (this.#parent !== undefined) this.#parent.#children?.delete(this)
  }
}
