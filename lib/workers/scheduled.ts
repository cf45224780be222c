import type { NeedsOf, Unchecked } from '../descriptors/wiring.js'
import {
  addOnChecker,
  aFunction,
  aString,
  describeFound,
  hostOf,
  quote,
  refuse,
  required,
  rule,
} from '../for-add-ons.js'
import { bean } from '../index.js'
import type { Bean, Dependencies, Injected, Key, NoDependencies, Tools, When } from '../index.js'
import type { Coordinator } from './coordinator.js'
import { type Controls, describeWorker, RUN_NOW, type Work } from './describe.js'
import { type JobSettings, jobSettings, prefixOf, timetableIn } from './job-settings.js'
import { JobRuns, type Run } from './scheduled-run.js'
import { adviceOnDays, follow } from './timetable.js'

interface Declared {
  readonly name: string
  readonly isCronJob: boolean
  readonly runKey: Key<Run>
}

function timetableOf(
  { name, isCronJob }: Declared,
  settings: JobSettings,
  { log, skipLog }: Coordinator,
  runs: JobRuns,
): Work['whileActive'] {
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
      run: (scheduledAt) => runs.onTime(activation, scheduledAt),
      onOverrun: () => skipLog.warn(overrun),
    })
}

function workOf(declared: Declared, settings: JobSettings, coordinator: Coordinator): Work {
  const runs = new JobRuns({ ...declared, timeout: settings.timeout ?? Infinity })
  const followTimetable = timetableOf(declared, settings, coordinator, runs)
  // A command that runs the job ends just as the timetable would begin, which would make a second run.
  let isRunByCommand = false
  return {
    whileActive: async (activation) => (isRunByCommand ? undefined : followTimetable(activation)),
    onRequest(activation) {
      isRunByCommand = hostOf(activation.scopes)?.isJob === true
      return runs.now(activation)
    },
  }
}

const aDuration = rule("a duration such as '5m', or milliseconds", (value) =>
  ['string', 'number'].includes(typeof value),
)

const checkFields = addOnChecker('scheduled', ['deps', 'phase'], {
  run: required(aFunction),
  every: aDuration,
  cron: aString,
  timeZone: aString,
  timeout: aDuration,
})

/**
 * Describes a bean that runs a job by a timetable, from when its context first accepts traffic until it stops. Runs
 * never overlap. One that fails is logged, and the next still comes.
 *
 * @example
 * ```ts
 * import { scheduled } from 'runnerbean/workers'
 * declare const sendDigest: (day: Date) => Promise<void>
 * export const digest = scheduled({ name: 'digest', cron: '0 3 * * *', run: (_deps, tools) => sendDigest(tools.scheduledAt) })
 * ```
 */
export function scheduled<
  const Name extends string,
  D extends Dependencies = NoDependencies,
  Guards extends string = never,
>(
  spec: {
    /** Unique in the application. The properties under `app.scheduled.<name>` outrank its timetable. */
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
    /** It exists only if all of these hold. */
    readonly when?: When<Guards>
  } & (
    | {
        /** From the start of one run to that of the next; the first is at once. It may hold placeholders. */
        readonly every: string | number
        readonly cron?: undefined
        readonly timeZone?: undefined
      }
    | {
        /** Five fields, six with seconds first, or a name such as `@daily`. It may hold placeholders. */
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
    factory: (injected, { signal }): Run => ({ call: run.bind(undefined, injected), signal }),
  })
  return describeWorker(spec, {
    role: 'scheduled job',
    deps: { timetable },
    parts: [timetable, runKey],
    prepare: (own: { timetable: JobSettings }, coordinator) =>
      workOf({ name, isCronJob: cron !== undefined, runKey }, own.timetable, coordinator),
  })
}

/**
 * Makes one run of a scheduled job as its timetable would, outside any transaction, with `scheduledAt` now. It gives
 * the run's result, or rejects with its error, which is not logged. It waits for a run in progress, and works on a job
 * that is switched off. It is refused from the job's own run, and with an `AbortError` once the close has begun.
 *
 * @param job - The value of a `scheduled` bean, from `deps` or `context.get`.
 * @example
 * ```ts
 * import { command } from 'runnerbean'
 * import { runNow, scheduled } from 'runnerbean/workers'
 * const prune = scheduled({ name: 'prune', cron: '@daily', run: () => console.log('Pruned') })
 * export const pruneNow = command({ name: 'prune-now', deps: { prune }, run: (_args, { prune }) => runNow(prune) })
 * ```
 */
export async function runNow(job: unknown): Promise<unknown> {
  const controls = job as Partial<Controls> | null | undefined
  const request = controls?.[RUN_NOW]
  if (request !== undefined) return request()
  const found =
    typeof job === 'object' && job !== null && RUN_NOW in job
      ? 'that of a worker, which has no single run'
      : describeFound(job)
  throw new TypeError(
    `runNow() takes the value of a scheduled job, but got ${found}. Take the job from deps, or with context.get(job).`,
  )
}
