import type { NeedsOf, Unchecked } from '../descriptors/wiring.js'
import { aString, fieldChecker, quote, refuse, rule } from '../for-add-ons.js'
import { bean } from '../index.js'
import type { Bean, Dependencies, Injected, Key, NoDependencies, Tools, When } from '../index.js'
import type { Coordinator } from './coordinator.js'
import { adviceOnDays } from './cron.js'
import { COMMON_FIELDS, describeWorker, type Work } from './describe.js'
import { type JobSettings, jobSettings, prefixOf, timetableIn } from './job-settings.js'
import { type Run, runOnce } from './scheduled-run.js'
import { follow } from './timetable.js'

interface Declared {
  readonly name: string
  readonly isCronJob: boolean
  readonly runKey: Key<Run>
}

function workOf({ name, isCronJob, runKey }: Declared, settings: JobSettings, { log, skipLog }: Coordinator): Work {
  const { enabled = true, timeout = Infinity } = settings
  if (!enabled) {
    log.info(`The scheduled job ${quote(name)} does not run, as ${prefixOf(name)}.enabled is false`)
    return async () => undefined
  }
  const timetable = timetableIn(settings, isCronJob)
  const advice = 'every' in timetable ? undefined : adviceOnDays(timetable.cron)
  if (advice !== undefined) log.warn(`The scheduled job ${quote(name)} may run more often than you mean. ${advice}`)
  const remedy = `Run it less often, or give it a ${timeout === Infinity ? '' : 'shorter '}timeout and follow tools.signal.`
  const overrun = `A run of ${quote(name)} has lasted until the next is due. The schedule skips until it has ended. ${remedy}`
  return (activation) =>
    follow(timetable, {
      signal: activation.ending,
      run: (scheduledAt) => runOnce(activation, { name, runKey, timeout }, scheduledAt),
      onOverrun: () => skipLog.warn(overrun),
    })
}

const aDuration = rule("a duration such as '5m', or milliseconds", (value) =>
  ['string', 'number'].includes(typeof value),
)

const checkFields = fieldChecker('scheduled', {
  ...COMMON_FIELDS,
  every: aDuration,
  cron: aString,
  timeZone: aString,
  timeout: aDuration,
})

/**
 * Describes a bean that runs a job by a timetable, from when its context first accepts traffic until it stops. Runs
 * never overlap. One that fails is logged, and the next still comes.
 */
export function scheduled<
  const Name extends string,
  D extends Dependencies = NoDependencies,
  Guards extends string = never,
>(
  spec: {
    readonly name: Name
    /** Resolved for each run in a scope of its own, so they may be scoped. */
    readonly deps?: D
    /** One run. `tools.signal` aborts on a stop, which waits for it, and at `timeout`. */
    readonly run: (
      deps: Injected<NoInfer<D>>,
      tools: Tools & {
        /** The planned time, on which replicas agree. For `every` it is rounded down to a multiple of the interval. */
        readonly scheduledAt: Date
      },
    ) => unknown
    /** A duration, or milliseconds, after which a run's signal aborts. It may hold placeholders. */
    readonly timeout?: string | number
    /** Defaults to 1073741823: it stops after the servers, and before ordinary beans. */
    readonly phase?: number
    readonly when?: When<Guards>
  } & (
    | {
        /** From the start of one run to that of the next; the first is at once. It may hold placeholders. */
        readonly every: string | number
        readonly cron?: undefined
        readonly timeZone?: undefined
      }
    | {
        /** Five fields, or six with seconds first. It may hold placeholders. */
        readonly cron: string
        /** Such as `Europe/Paris`. Defaults to the machine's. It may hold placeholders. */
        readonly timeZone?: string
        readonly every?: undefined
      }
  ),
): NoInfer<Bean<unknown, Name, Name, NeedsOf<D, Guards>> & Unchecked<D, Guards>> {
  checkFields(spec)
  const { name, deps, every, cron, timeZone, timeout, run } = spec
  if ((every === undefined) === (cron === undefined)) {
    refuse('scheduled', name, "it needs either every, such as '5m', or cron, such as '0 3 * * *', and not both.")
  }
  if (cron === undefined && timeZone !== undefined) {
    refuse('scheduled', name, 'timeZone means nothing to every. Remove it, or use cron.')
  }
  const timetable = jobSettings(name, { every, cron, timeZone, timeout })
  const runKey = bean({
    name: `${name}.run`,
    scope: 'scoped',
    deps,
    factory: (injected): Run => run.bind(undefined, injected),
  })
  return describeWorker(spec, {
    role: 'scheduled job',
    deps: { timetable },
    innerBeans: [timetable, runKey],
    prepare: (own: { timetable: JobSettings }, coordinator) =>
      workOf({ name, isCronJob: cron !== undefined, runKey }, own.timetable, coordinator),
  })
}
