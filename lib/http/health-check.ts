import * as t from 'io-ts'
import type { NeedsOf, Unchecked } from '../descriptors/wiring.js'
import {
  aFunction,
  aTimeout,
  describeBean,
  fieldChecker,
  partOf,
  PLACEMENT_FIELDS,
  required,
  rule,
  seal,
  someDependencies,
  withRole,
} from '../for-add-ons.js'
import {
  type Bean,
  bean,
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
import { httpLogger } from './server-deps.js'

/** Under the one second that Kubernetes gives a probe. */
const DEFAULT_TIMEOUT = 800

/** The entries that a check adds to the user's `deps`. */
const SETTINGS = 'runnerbean.settings'
const LOGGER = 'runnerbean.logger'
const ENVIRONMENT = 'runnerbean.environment'

const { name: aName, order, when } = PLACEMENT_FIELDS
const checkFields = fieldChecker('healthCheck', {
  name: aName,
  order,
  when,
  deps: someDependencies,
  check: required(aFunction),
  timeout: rule(
    "a number of milliseconds above 0, or a duration such as '2s'",
    (value) => typeof value === 'string' || aTimeout.accepts(value),
  ),
  probe: rule("'readiness' or 'liveness'", (value) => value === 'readiness' || value === 'liveness'),
})

const timing = t.type({ timeout: t.refinement(duration, (time) => time > 0, 'duration above 0, such as 500ms or 2s') })

/** Describes a check that every `httpServer` runs for its readiness probe, or for its liveness probe. */
export function healthCheck<
  const Name extends string,
  D extends Dependencies = NoDependencies,
  Guards extends string = never,
>(spec: {
  readonly name: Name
  readonly deps?: D
  /**
   * Fails by throwing, by outlasting `timeout`, which aborts `tools.signal`, or by giving `false`, an error, a `Left`
   * or a `Response` that is not ok. It may be async.
   */
  readonly check: (deps: Injected<NoInfer<D>>, tools: Tools) => unknown
  /** Milliseconds, or a duration that may hold placeholders. Defaults to 800. `app.health.<name>.timeout` outranks it. */
  readonly timeout?: number | string
  /** Defaults to `'readiness'`. */
  readonly probe?: 'readiness' | 'liveness'
  readonly order?: number
  readonly when?: When<Guards>
}): NoInfer<Bean<HealthCheck, Name, Name, NeedsOf<D, Guards>> & Unchecked<D, Guards>> {
  checkFields(spec)
  const { name, check, order, when, timeout = DEFAULT_TIMEOUT, probe = 'readiness' } = spec
  const prefix = `app.health.${name.replace(/[^\p{L}\p{N}]+/gu, '-')}`
  const limits = settings({ name: `${name}.settings`, prefix, codec: timing, defaults: { timeout } })
  const described = bean({
    name,
    order,
    when,
    provides: healthChecks,
    deps: { ...spec.deps, [SETTINGS]: limits, [LOGGER]: builtins.logger, [ENVIRONMENT]: builtins.environment },
    factory({ [SETTINGS]: bound, [LOGGER]: logger, [ENVIRONMENT]: environment, ...deps }, { defer }): HealthCheck {
      const call = (tools: Tools): unknown => check(deps as Injected<D>, tools)
      const runs = new CheckRuns(name, call, bound.timeout, httpLogger(logger, environment))
      // A run outlives a probe whose client has gone, and its dependencies must outlive the run.
      defer(() => runs.verdict)
      return { name, probe, passes: () => runs.passes() }
    },
  })
  return seal(withRole('health check', describeBean(described, undefined, [partOf(name, limits)])))
}
