import type { IncomingMessage, ServerResponse } from 'node:http'
import { type Availability, type Token, token } from '../index.js'
import { answer, pathOf } from './answer.js'
import type { ServerSettings } from './settings.js'

/** The bean that `healthCheck` makes. */
export interface HealthCheck {
  readonly name: string
  readonly probe: 'readiness' | 'liveness'
  /** Runs the check, or joins the run that is under way. It never rejects. */
  passes(): Promise<boolean>
}

export const healthChecks: Token<HealthCheck, 'healthCheck'> = token('healthCheck').of()

export interface Probed {
  readonly settings: ServerSettings
  readonly availability: Availability
  readonly checks: readonly HealthCheck[]
}

const isUp = (state: string): boolean => state === 'live' || state === 'accepting'

async function failingAmong(checks: readonly HealthCheck[]): Promise<string[]> {
  const results = await Promise.allSettled(checks.map(async (check) => check.passes()))
  const hasPassed = results.map((result) => result.status === 'fulfilled' && result.value)
  return checks.filter((_, index) => !hasPassed[index]).map(({ name }) => name)
}

/** False if the request is no probe. */
export function answerProbe(probed: Probed, request: IncomingMessage, response: ServerResponse): boolean {
  const { settings, availability } = probed
  const path = pathOf(request)
  const isProbe = path !== '' && (path === settings.livenessPath || path === settings.readinessPath)
  if (!isProbe || (request.method !== 'GET' && request.method !== 'HEAD')) return false
  const probe = path === settings.livenessPath ? 'liveness' : 'readiness'
  // The state is read again after the checks, as a close may have begun meanwhile.
  function conclude(failing: readonly string[]): void {
    const state = availability[probe]
    if (failing.length > 0) answer(response, 503, `failing: ${failing.join(', ')}\n`)
    else answer(response, isUp(state) ? 200 : 503, `${state}\n`)
  }
  const checks = isUp(availability[probe]) ? probed.checks.filter((check) => check.probe === probe) : []
  if (checks.length === 0) conclude([])
  else void failingAmong(checks).then(conclude)
  return true
}
