import { appSpecOf } from '../application/builder.js'
import { START_FIELDS } from '../application/options.js'
import { startApplication } from '../application/start.js'
import { aBoolean, aListOf, fieldChecker, rule } from '../descriptors/fields.js'
import { aKey, isKey } from '../descriptors/keys.js'
import type { IfWired } from '../descriptors/wiring.js'
import { treeSource } from '../properties/source-factories.js'
import type { Application, Context, EventType, Key } from '../index.js'
import type { Transactional } from '../transactions/contract.js'
import type { LogLine } from '../logging/log-line.js'
import { LeakWatch } from './leaks.js'
import { rollBackModule } from './roll-back.js'

/** What a test lets into its application. */
export interface TestOptions<Only = readonly Key[] | undefined> {
  /** Builds just these beans and what they need. The faults and settings of the others do not matter. */
  readonly only?: Only
  /** Whether the runners run. Defaults to false. */
  readonly runners?: boolean
  /** Whether workers and scheduled jobs start. Defaults to false. It sets `app.workers.enabled`. */
  readonly workers?: boolean
  /** A `transactional` or `postgres` bean. All that goes through it is one transaction, which the close rolls back. */
  readonly rollBack?: Key<Pick<Transactional<unknown>, 'afterCommit'>>
  /**
   * Makes the close reject if a handle would still keep the process alive half a second later. A handle counts if a
   * bean has opened it or holds it, or if it is a socket, server or child process that was opened since the start. The
   * error names the bean where it can. It needs Node, and is not for concurrent tests.
   */
  readonly leaks?: boolean
  /** The command line. Defaults to none. */
  readonly argv?: readonly string[]
  /** The environment variables. Defaults to none. */
  readonly env?: Readonly<Record<string, string | undefined>>
  /** A folder to read config files from. Without it none are read. */
  readonly cwd?: string
  /** Aborts start-up. */
  readonly signal?: AbortSignal
}

/** One event, as it was published. */
export interface PublishedEvent {
  /** The name of its type. */
  readonly name: string
  /** The event type itself, to compare by identity. */
  readonly type: EventType
  /** What the listeners got. */
  readonly payload: unknown
}

/** A context that remembers what it has published and logged. */
export interface TestContext<Names extends string = string> extends Context<Names> {
  /** Every event so far, lifecycle events included, in order. */
  readonly events: readonly PublishedEvent[]
  /** Every log line so far that passed its `logging.level.*`. */
  readonly logs: readonly LogLine[]
  /** The payloads so far of one type of event. */
  published<Payload>(type: EventType<unknown, Payload>): Payload[]
}

const checkOptions = fieldChecker('startTest', {
  ...START_FIELDS,
  only: aListOf('a token or a bean', isKey),
  runners: aBoolean,
  workers: aBoolean,
  leaks: aBoolean,
  rollBack: rule(aKey.expected, isKey),
})

/**
 * Starts an application sealed off from the machine: no config files, variables, signals, console output, runners or
 * workers unless asked for. Close it when the test ends. With `only`, the compiler does not ask for the whole wiring.
 *
 * @example
 * ```ts
 * import { application, bean, defineModule } from 'runnerbean'
 * import { startTest } from 'runnerbean/testing'
 * const prices = bean({ name: 'prices', factory: () => new Map([['kettle', 30]]) })
 * const app = application('shop').use(defineModule({ name: 'shop', beans: [prices] }))
 * await using context = await startTest(app, { leaks: true })
 * console.log(context.get(prices).get('kettle'))
 * ```
 */
export function startTest<
  Gives extends string,
  Needs extends string,
  Only extends readonly Key[] | undefined = undefined,
  Marks = never,
>(
  application: IfWired<Gives, [Only] extends [undefined] ? Needs : never, Application<Gives, Needs, Marks>, Marks>,
  options?: TestOptions<Only>,
): Promise<TestContext<Gives>>
export async function startTest(application: Application, options: TestOptions = {}): Promise<TestContext> {
  const appSpec = appSpecOf('startTest', application)
  checkOptions(options)
  const { only, runners = false, workers = false, argv, env = {}, cwd, signal } = options
  const rollBack = options.rollBack === undefined ? [] : [rollBackModule(options.rollBack)]
  const events: PublishedEvent[] = []
  const logs: LogLine[] = []
  const watch = options.leaks === true ? new LeakWatch() : undefined
  const starting = startApplication(
    {
      ...appSpec,
      modules: [...rollBack, ...appSpec.modules],
      properties: [treeSource('startTest', { 'app.workers.enabled': workers }), ...appSpec.properties],
    },
    { argv, env, cwd, signal },
    {
      only: only && [...rollBack.flatMap(({ beans }) => beans), ...only],
      withoutRunners: !runners,
      withoutFiles: cwd === undefined,
      aroundCall: watch?.aroundCall,
      onPublish: (type, payload) => events.push({ name: type.name, type, payload }),
      onLog: (line) => logs.push(line),
    },
  )
  const context = await (watch?.follow(starting) ?? starting)
  const published = <Payload>(type: EventType<unknown, Payload>): Payload[] =>
    events.filter((event) => event.type === type).map(({ payload }) => payload as Payload)
  return Object.assign(context, { events, logs, published })
}
