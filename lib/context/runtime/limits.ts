/** The timeouts of start-up and closing. */
import { readKey } from '../../environment/framework-keys.js'
import type { Lookup } from '../../properties/lookup.js'
import type { Call, Problem } from '../../problems/problem.js'

/** How long something may take, and the field or property that says so. */
export interface Limit {
  readonly milliseconds: number
  readonly name: string
  /** What is left of it, when calls share it. */
  readonly remaining?: number
}

export interface Limits {
  readonly startup: Limit | undefined
  /** Bounds each stop phase, each destroy hook, and each wait for work in flight. */
  readonly stop: Limit
  readonly shutdown: Limit | undefined
  /** How many milliseconds more a close waits for a call that has timed out. */
  readonly grace: number
}

export const DEFAULT_LIMITS: Limits = {
  startup: undefined,
  stop: { milliseconds: 30_000, name: 'app.lifecycle.stop-timeout' },
  shutdown: undefined,
  grace: 2000,
}

export const limitOf = (milliseconds: number | undefined, name = 'its timeout'): Limit | undefined =>
  milliseconds === undefined ? undefined : { milliseconds, name }

/** A bad value is left for the plan to report. */
export function readLimits(lookup: Lookup): Limits {
  const read = (key: `app.lifecycle.${'startup' | 'stop' | 'shutdown'}-timeout`): Limit | undefined =>
    limitOf(readKey(lookup, key, []), key)
  const stop = read('app.lifecycle.stop-timeout')
  return {
    startup: read('app.lifecycle.startup-timeout'),
    stop: stop ?? DEFAULT_LIMITS.stop,
    shutdown: read('app.lifecycle.shutdown-timeout'),
    grace: stop?.milliseconds ?? DEFAULT_LIMITS.grace,
  }
}

export const timeLeft = ({ milliseconds, remaining = milliseconds }: Limit): number => remaining

export const tighter = (limit: Limit | undefined, other: Limit | undefined): Limit | undefined =>
  limit === undefined || (other !== undefined && timeLeft(other) < timeLeft(limit)) ? other : limit

/** The problem mentions the time that was left only if that was clearly less than the limit. */
export function timedOut(call: Partial<Call>, limit: Limit): Problem {
  const { milliseconds, name } = limit
  const left = timeLeft(limit) < milliseconds * 0.9 && { left: Math.max(0, Math.round(timeLeft(limit))) }
  return { _tag: 'Timeout', ...call, milliseconds, ...left, limit: name }
}
