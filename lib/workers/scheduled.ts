import { aString, fieldChecker, refuse, rule } from '../descriptors/fields.js'
import type { NeedsOf, Unchecked } from '../descriptors/wiring.js'
import { bean } from '../index.js'
import type { Bean, Dependencies, Injected, Key, NoDependencies, Scope, Tools, When } from '../index.js'
import { quote } from '../problems/text.js'
import { COMMON_FIELDS, describeWorker, hasGivenWay, isOver, type Shift, withTools } from './shift.js'
import { follow, type Timetable, timetableIn, timetableSettings } from './timetable.js'

type Run = (tools: Tools) => unknown

/** A stop gives up a run whose beans are still being built, and tells their factories so. */
async function prepare({ stopping }: Shift, scope: Scope, key: Key<Run>): Promise<Run> {
  const giveUp = (): void => void scope.close('aborted').catch(() => undefined)
  stopping.addEventListener('abort', giveUp)
  try {
    const run = await scope.resolve(key)
    stopping.throwIfAborted()
    return run
  } finally {
    stopping.removeEventListener('abort', giveUp)
  }
}

async function runOnce(shift: Shift, name: string, key: Key<Run>): Promise<void> {
  const { crew, scopes } = shift
  try {
    if (isOver(shift)) return
    // A run that never looks at its signal cannot have ended early because of it.
    let hasLooked = false
    const watched = (tools: Tools): Tools => ({
      get signal() {
        hasLooked = true
        return tools.signal
      },
    })
    await scopes.withScope([], async (scope) => {
      const run = await prepare(shift, scope, key)
      await withTools(shift, (tools) => run(watched(tools)))
    })
    if (!hasLooked || !shift.stopping.aborted) return
    const remedy = 'If it has left work undone, throw with signal.throwIfAborted().'
    crew.log.info(`A run of ${quote(name)} returned after its signal aborted, and counts as completed. ${remedy}`)
  } catch (err) {
    // An AggregateError tells of a clean-up that has failed as well.
    const isQuiet = hasGivenWay(shift, err) && !(err instanceof AggregateError)
    if (!isQuiet) crew.log.error({ err }, `A run of ${quote(name)} has failed`)
  }
}

const checkFields = fieldChecker('scheduled', {
  ...COMMON_FIELDS,
  every: rule("a duration such as '5m', or milliseconds", (value) => ['string', 'number'].includes(typeof value)),
  cron: aString,
  timeZone: aString,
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
    /** One run. `tools.signal` aborts on a stop, which waits for it. */
    readonly run: (deps: Injected<NoInfer<D>>, tools: Tools) => unknown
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
  const { name, deps, every, cron, timeZone, run } = spec
  if ((every === undefined) === (cron === undefined)) {
    refuse('scheduled', name, "it needs either every, such as '5m', or cron, such as '0 3 * * *', and not both.")
  }
  if (cron === undefined && timeZone !== undefined) {
    refuse('scheduled', name, 'timeZone means nothing to every. Remove it, or use cron.')
  }
  const timetable = timetableSettings(name, { every, cron, timeZone })
  const prepared = bean({
    name: `${name}.run`,
    scope: 'scoped',
    deps,
    factory: (injected): Run => run.bind(undefined, injected),
  })
  return describeWorker(spec, { timetable }, [timetable, prepared], (shift, own: { timetable: Timetable }) =>
    follow(timetableIn(own.timetable, cron !== undefined), shift.ending, () => runOnce(shift, name, prepared)),
  )
}
