import type { Problem } from '../../problems/problem.js'

/** An application passes through these in order. It skips the rest of start-up if a close begins. */
const PHASES = [
  'preparing', // There is no bean yet, besides bootstrap beans.
  'building', // The eager singletons are being built.
  'starting', // The start hooks run.
  'refreshed', // The runners run. From here on, a request to close is no failure.
  'ready', // `ready` is being published. From here on, neither is a signal.
  'running',
  'stopping', // A close has begun: it is announced, and the stop hooks run.
  'draining', // Work in flight has been told to stop, and is waited for.
  'destroying',
  'closed',
] as const

export type PhaseName = (typeof PHASES)[number]

/** Why an application closes: its start has failed, or it was asked to. */
export type Reason = 'failure' | Extract<Problem, { _tag: 'Aborted' }>

/** The one record of how far an application has come. */
export interface Phase {
  readonly name: PhaseName
  /** The last phase before any close. */
  readonly reached: PhaseName
  /** Set from `stopping` on. */
  readonly reason: Reason | undefined
}

export const FIRST_PHASE: Phase = { name: 'preparing', reached: 'preparing', reason: undefined }

export const isBefore = (name: PhaseName, other: PhaseName): boolean => PHASES.indexOf(name) < PHASES.indexOf(other)

/** A phase never goes back, and the first reason to close stands. */
export function advance(phase: Phase, name: PhaseName, reason?: Reason): Phase {
  if (!isBefore(phase.name, name)) return phase
  return { name, reached: isBefore(name, 'stopping') ? name : phase.reached, reason: phase.reason ?? reason }
}
