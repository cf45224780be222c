/**
 * The `tools` of each sort of hook. One is made for nearly every call, so each is a thin wrapper: subclasses of
 * `Cancellation` made a scope half as slow again.
 */
import type { BuildTools, CleanUpTools, Outcome } from '../../descriptors/contracts/tools.js'
import type { EventType, ListenerTools } from '../../descriptors/events.js'
import { describeFound } from '../../descriptors/fields.js'
import type { Cancellation } from '../runtime/cancellation.js'
import type { Platform } from '../runtime/platform.js'

interface Owner {
  readonly cancellation: Cancellation
  defer(cleanUp: (tools: CleanUpTools) => unknown): void
}

/** For the factory and `init` of a singleton or scoped bean. */
export class InstanceTools implements BuildTools {
  readonly #owner: Owner

  constructor(owner: Owner) {
    this.#owner = owner
  }

  get signal(): AbortSignal {
    return this.#owner.cancellation.signal
  }

  get defer(): BuildTools['defer'] {
    return (cleanUp) => {
      if (typeof cleanUp === 'function') return this.#owner.defer(cleanUp)
      throw new TypeError(`tools.defer() takes a function, but got ${describeFound(cleanUp)}.`)
    }
  }
}

/** Prototypes share one signal, which may therefore have any number of listeners. */
export class PrototypeTools implements BuildTools {
  readonly #cancellation: Cancellation
  readonly #platform: Platform

  constructor(cancellation: Cancellation, platform: Platform) {
    this.#cancellation = cancellation
    this.#platform = platform
  }

  get signal(): AbortSignal {
    this.#platform.share(this.#cancellation.signal)
    return this.#cancellation.signal
  }

  defer(): never {
    const remedy = "Use scope: 'scoped'."
    throw new TypeError(`tools.defer() is refused in a prototype, as nothing would run the clean-up. ${remedy}`)
  }
}

/** For `destroy` and deferred clean-ups. It tells the lifetime when the outcome is read. */
export class DestroyTools implements CleanUpTools {
  readonly #cancellation: Cancellation
  readonly #outcome: Outcome
  readonly #lifetime: { isOutcomeUsed: boolean }

  constructor(cancellation: Cancellation, outcome: Outcome, lifetime: { isOutcomeUsed: boolean }) {
    this.#cancellation = cancellation
    this.#outcome = outcome
    this.#lifetime = lifetime
  }

  get outcome(): Outcome {
    this.#lifetime.isOutcomeUsed = true
    return this.#outcome
  }

  get signal(): AbortSignal {
    return this.#cancellation.signal
  }
}

export class EventTools implements ListenerTools {
  readonly #cancellation: Cancellation

  constructor(
    readonly event: EventType,
    cancellation: Cancellation,
  ) {
    this.#cancellation = cancellation
  }

  get signal(): AbortSignal {
    return this.#cancellation.signal
  }
}
