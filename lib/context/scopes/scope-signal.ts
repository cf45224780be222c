import type { Scope } from '../../descriptors/contracts/context.js'

export const ABORT_SIGNAL = Symbol('runnerbean.abortSignal')

/** Aborts the signal that a scope's beans were given. The scope stays open, and its work still decides its outcome. */
export function abortSignalOf(scope: Scope & { [ABORT_SIGNAL]?(reason: string): void }, reason: string): void {
  scope[ABORT_SIGNAL]?.(reason)
}
