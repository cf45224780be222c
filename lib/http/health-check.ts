import * as t from 'io-ts'
import type { NeedsOf, Unchecked } from '../descriptors/wiring.js'
import { addOnBean, addOnChecker, addOnLogger, aFunction, aTimeout, required, rule } from '../for-add-ons.js'
import {
  type Bean,
  builtins,
  type Dependencies,
  duration,
  type Injected,
  type NoDependencies,
  settings,
  type Tools,
  type When,
} from '../index.js'
import { CheckRuns } from './check-runs.js'
import { type HealthCheck, healthChecks } from './probes.js'

/** Under the one second that Kubernetes gives a probe. */
const DEFAULT_TIMEOUT = 800

const checkFields = addOnChecker('healthCheck', ['deps', 'order'], {
  check: required(aFunction),
  timeout: rule(
    "a number of milliseconds above 0, or a duration such as '2s'",
    (value) => typeof value === 'string' || aTimeout.accepts(value),
  ),
  probe: rule("'readiness' or 'liveness'", (value) => value === 'readiness' || value === 'liveness'),
})

const timing = t.type({ timeout: t.refinement(duration, (time) => time > 0, 'duration above 0, such as 500ms or 2s') })

/**
 * Describes a check that every server runs for its readiness probe, or for its liveness probe.
 *
 * @example
 * ```ts
 * import { token } from 'runnerbean'
 * import { healthCheck } from 'runnerbean/http'
 * const Cache = token('cache').of<{ ping(): Promise<string> }>()
 * export const cacheUp = healthCheck({ name: 'cacheUp', deps: { cache: Cache }, check: ({ cache }) => cache.ping() })
 * ```
 */
export function healthCheck<
  const Name extends string,
  D extends Dependencies = NoDependencies,
  Guards extends string = never,
>(spec: {
  /** Unique in the application. A failing probe's body has it. */
  readonly name: Name
  /** What `check` receives, by name. */
  readonly deps?: D
  /**
   * Fails by throwing, by outlasting `timeout`, which aborts `tools.signal`, or by giving `false`, an error, a `Left`
   * or a `Response` that is not ok. It may be async.
   */
  readonly check: (deps: Injected<NoInfer<D>>, tools: Tools) => unknown
  /** Milliseconds, or a duration that may hold placeholders. Defaults to 800. `app.health.<name>.timeout` outranks it. */
  readonly timeout?: number | string
  /** Defaults to `'readiness'`. A failing `'liveness'` check gets the process restarted. */
  readonly probe?: 'readiness' | 'liveness'
  /** Lower first. Unset is last. */
  readonly order?: number
  /** It exists only if all of these hold. */
  readonly when?: When<Guards>
}): NoInfer<Bean<HealthCheck, Name, Name, NeedsOf<D, Guards>> & Unchecked<D, Guards>> {
  checkFields(spec)
  const { name, check, timeout = DEFAULT_TIMEOUT, probe = 'readiness' } = spec
  const prefix = `app.health.${name.replace(/[^\p{L}\p{N}]+/gu, '-')}`
  const limits = settings({ name: `${name}.settings`, prefix, codec: timing, defaults: { timeout } })
  return addOnBean(
    { ...spec, provides: healthChecks },
    {
      role: 'health check',
      uses: { limits, logger: builtins.logger, environment: builtins.environment },
      parts: [limits],
      factory({ limits, logger, environment }, deps, { defer }): HealthCheck {
        const log = addOnLogger('runnerbean.http', logger, environment)
        const runs = new CheckRuns(name, (tools) => check(deps, tools), limits.timeout, log)
        // A run outlives a probe whose client has gone, and its dependencies must outlive the run.
        defer(() => runs.verdict)
        return { name, probe, passes: () => runs.passes() }
      },
    },
  )
}
