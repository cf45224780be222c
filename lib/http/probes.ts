import type { IncomingMessage, ServerResponse } from 'node:http'
import { fieldOf, isTraced } from '../for-add-ons.js'
import { type Availability, type Token, token } from '../index.js'
import { answer, pathOf } from './answer.js'
import type { ServerSettings } from './settings.js'

/** The bean that `healthCheck` makes. */
export interface HealthCheck {
  /** As a failing probe's body gives it. */
  readonly name: string
  /** The probe that it can fail. */
  readonly probe: 'readiness' | 'liveness'
  /** Runs the check, or joins the run that is under way. It never rejects. */
  passes(): Promise<boolean>
}

export const healthChecks: Token<HealthCheck, 'healthCheck'> = token('healthCheck').of()

interface Probed {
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

/**
 * OpenTelemetry's HTTP instrumentation wraps `emit` on the server's prototype, which a probe never reaches. Emitting
 * the probe on a stand-in that has none of the server's listeners lets it trace the checks, or suppress their spans.
 */
function underInstrumentation(request: IncomingMessage, response: ServerResponse, work: () => void): void {
  const server = fieldOf(request.socket, 'server')
  const { EventEmitter } = process.getBuiltinModule('node:events')
  if (!isTraced() || !(server instanceof EventEmitter)) return work()
  const standIn: NodeJS.EventEmitter = Object.create(server)
  Reflect.apply(EventEmitter, standIn, [])
  Reflect.apply(Object.getPrototypeOf(server).emit, standIn.once('request', work), ['request', request, response])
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
  else underInstrumentation(request, response, () => void failingAmong(checks).then(conclude))
  return true
}
