/** Programs that compile against 0.1.0, and that a later addition could break. Use only what 0.1.0 exports. */
import { flow, pipe } from 'fp-ts/lib/function.js'
import * as RTE from 'fp-ts/lib/ReaderTaskEither.js'
import * as TE from 'fp-ts/lib/TaskEither.js'
import * as t from 'io-ts'
import {
  application,
  bean,
  builtins,
  createContext,
  defineModule,
  event,
  failureAnalyzer,
  lifecycle,
  listener,
  onProfile,
  postProcessor,
  runner,
  settings,
  token,
} from 'runnerbean'
import type {
  Application,
  Availability,
  Bean,
  Condition,
  Context,
  ContextEvent,
  Dependencies,
  Events,
  EventType,
  Injected,
  Key,
  Listener,
  Logger,
  Module,
  Runner,
  Scope,
  Scopes,
  Timing,
  Token,
  Tools,
} from 'runnerbean'
import * as fp from 'runnerbean/fp'
import { httpServer, requestScope } from 'runnerbean/http'
import { buildBean, startTest, type TestContext } from 'runnerbean/testing'

const Clock = token('clock').of<{ now(): number }>()
const clock = bean({ name: 'systemClock', provides: Clock, factory: () => ({ now: () => 0 }) })
const stamp = bean({ name: 'stamp', deps: { Clock }, factory: ({ Clock }) => Clock.now() })
const whole = defineModule({ name: 'whole', beans: [clock, stamp] })
const app = application('shop').use(whole)
const context = await app.start()
const placed = event('placed').of<{ id: number }>()

// Hooks that are annotated with `Tools`, and called with a signal alone.
const tools: Tools = { signal: new AbortController().signal }
const open = (_: object, { signal }: Tools) => ({ signal })
const shut = (_: object, __: object, { signal }: Tools) => signal.aborted
const opening = fp.fromTaskEither((_: object, { signal }: Tools) => TE.right({ signal }))
const reading = fp.fromReaderTaskEither(RTE.right(1))
bean({ name: 'a', factory: open, init: shut, start: shut, stop: shut, destroy: shut })
bean({ name: 'b', factory: opening, init: reading, destroy: reading })
listener({ name: 'c', on: placed, handle: shut })
await Promise.all([opening({}, tools), reading({}, tools), reading(1, {}, tools)])

// Factories that can also be called with `new`, or that return some other thenable.
declare const mock: { (): number; new (): number }
declare const thenable: PromiseLike<{ now(): number }>
bean({ name: 'mock', factory: mock, destroy: (it) => it.toFixed() })
bean({ name: 'thenable', provides: Clock, factory: () => thenable, destroy: (it) => it.now() })
export function provideLater<T>(key: Token<T, 'a'>, factory: () => T | PromiseLike<T>): Bean {
  return bean({ name: 'p', provides: key, factory })
}
export function wrap<T>(factory: () => T) {
  return bean({ name: 'wrapped', factory })
}
export const wrapWhole = <F extends () => number>(factory: F): Bean => bean({ name: 'wrapped', factory })
export function provide<T>(key: Token<T, 'a'>, factory: () => Promise<T>) {
  return bean({ name: 'p', provides: key, factory })
}

// Events.
await context.publish(lifecycle.started, { context })
await context.publish(lifecycle.ready, { context })
export const aboutContext: EventType<ContextEvent>[] = [lifecycle.ready, lifecycle.closing]
export const each = [lifecycle.ready, lifecycle.closing].map((on) =>
  listener({ name: on.name, on, handle: (it) => it }),
)
export const explicit = listener<{ id: number }>({ name: 'e', on: placed, handle: ({ id }) => id })
export const annotated = listener({ name: 'f', on: lifecycle.ready, handle: (it: ContextEvent) => it.context })
export function hear<P>(on: EventType<P>, handle: (payload: P) => void) {
  return listener({ name: on.name, on, handle })
}
export const heard: EventType = explicit.on

// Fakes of the released interfaces.
const scope: Scope = {
  get: () => null as never,
  resolve: async () => null as never,
  close: async () => {},
  [Symbol.asyncDispose]: async () => {},
}
const scopes: Scopes = { openScope: () => scope, withScope: async (_, work) => work(scope) }
const consumer = bean({
  name: 'consumer',
  deps: { scopes: builtins.scopes },
  factory: ({ scopes }) => scopes.openScope,
})
bean({ name: 'annotated', deps: { scopes: builtins.scopes }, factory: (deps: { scopes: Scopes }) => deps })
await buildBean(consumer, { scopes })
await buildBean(consumer, { scopes: { openScope: () => scope, withScope: async (_, work) => work(scope) } })
app.override(builtins.scopes, scopes)
app.override(builtins.scopes, { openScope: () => scope, withScope: async (_, work) => work(scope) })
export const real: [Scopes, Scope] = [context, context.openScope()]
await context.withScope([], (given: Scope) => given.get(stamp))
declare const rest: Omit<Context, keyof Scopes>
export const fake: Context = { ...rest, openScope: () => scope, withScope: async (_, work) => work(scope) }
export const fakeScopeOf: typeof requestScope = () => scope
export const passedOn = { open: context.openScope, within: context.withScope, requestScope }
await Promise.resolve('sent').then(context.openScope().close)
export const spied = (real: Scope, seen: unknown[]): Scope => ({
  ...real,
  close: (outcome) => (seen.push(outcome), real.close(outcome)),
})
export const forwarded = (real: Scope): Scope => ({ ...real, close: (...given) => real.close(...given) })
export const annotatedFake: Scope = { ...scope, close: async (_outcome?: 'completed' | 'failed' | 'aborted') => {} }
export const keptOpen = flow(context.openScope, (opened) => opened.waitUntil(Promise.resolve()))
export const events: Events = { publish: async () => {} }
export const availability: Availability = { liveness: 'live', readiness: 'accepting', set: async () => {} }
export const timing: Timing = { name: 'a', kind: 'bean', start: 0, duration: 1 }
export const lookup: Pick<Context, 'has'>[] = [{ has: () => true }, context]
declare const logger: Logger
app.logger(logger)

// Asking for a key takes nothing away from the context or the key.
export async function ask(plain: Context, first: Key, second: Key, keys: Key[]) {
  const known = await app.start()
  if (!known.has(stamp)) await known.close()
  if (!plain.has(stamp)) await plain.close()
  if (known.has(first) && !known.has(second)) known.get(stamp).toFixed(second.name.length)
  if (known.has(Clock) && !known.has(Clock)) await known.close()
  for (const key of keys) {
    const isThere = known.has(key)
    if (!isThere || !known.has(first)) continue
    const value = known.get(stamp)
    if (value > 1) break
  }
  return known.has(first) ? known : undefined
}
export const narrower: Context<'stamp'> = context
export const fromPlain: Context<'stamp'> = context as Context
export const fromTest: [Context, TestContext, Context<'stamp'>] = [
  await startTest(app),
  await startTest(app),
  await startTest(app),
]
export const inGeneric = <Names extends string>(given: Context<Names>): [boolean, Context] => [given.has(stamp), given]

// Type arguments that are written out, and functions that are passed on.
type Gives = 'systemClock' | 'clock' | 'stamp'
await createContext<Gives, 'clock'>(whole)
await startTest<Gives, 'clock'>(app)
fp.start<Gives, 'clock'>(app)
app.override<{ now(): number }, 'clock'>(Clock, { now: () => 1 })
export const piped = pipe(
  app,
  fp.start,
  TE.map((it) => it.get(stamp).toFixed()),
)
export const mapped = [whole].map((module) => createContext(module))
export const either = createContext(Math.random() > 0.5 ? whole : defineModule({ name: 'other', beans: [clock] }))
export function replace<T>(key: Key<T>, value: T) {
  return app.override(key, value)
}
// eslint-disable-next-line @typescript-eslint/no-explicit-any
app.override(token('anything').of<any>(), 1)
export const keep = <G extends string, N extends string>(given: Application<G, N>): Application<G, N> =>
  given.banner(false)

// Annotations, also where they leave a dependency unchecked.
const Nameless: Token<number> = token('nameless').of<number>()
const inProduction: Condition = onProfile('prod')
export const user: Bean<number, 'user', 'user', never> = bean({ name: 'user', deps: { Nameless }, factory: () => 1 })
export const task: Runner<never> = runner({ name: 'task', deps: { Nameless }, run() {} })
export const ear: Listener<never> = listener({ name: 'ear', on: placed, deps: { Nameless }, handle() {} })
const quiet = defineModule({ name: 'quiet', when: inProduction, listeners: [explicit] })
export const quietly: Module<never, never> = quiet
export const named: Application<Gives, 'clock'> = app.use(quiet)
let growing = app
growing = growing.use(quiet).override(stamp, 1)
let shrinking = growing.override(stamp, 1).use(quiet)
await shrinking.start()
shrinking = app
await shrinking.start()

// Generic functions whose results go into a declaration file.
export function database<const Name extends string>(name: Name) {
  const config = bean({ name: `${name}Config`, factory: () => 1 })
  const pool = bean({ name, deps: { config }, factory: () => 1 })
  return { pool, module: defineModule({ name, beans: [config, pool] }) }
}
export const needing = <Name extends string>(key: Key<number, Name>) =>
  defineModule({
    name: 'm',
    beans: [bean({ name: 'b', deps: { key }, factory: () => 1 })],
    runners: [runner({ name: 'r', deps: { key }, run() {} })],
    listeners: [listener({ name: 'l', on: placed, deps: { key }, handle() {} })],
  })
export const withDeps = <D extends Dependencies>(deps: D) => bean({ name: 'b', deps, factory: () => 1 })
export const importing = <M extends Module>(module: M) => defineModule({ name: 'm', imports: [module] })
export const listing = <B extends Bean>(item: B) => defineModule({ name: 'm', beans: [item] })
export const running = <M extends Module>(module: M) => application('a').use(module)
export const faking = <T, Name extends string>(key: Key<T, Name>, value: T) => app.override(key, value)
export const exact = <G extends string, N extends string>(module: Module<G, N>): Application<G, N> =>
  application('a').use(defineModule({ name: 'm', imports: [module] }))
export const exported = { ready: lifecycle.ready, consumer, quiet, growing, scope: context.openScope() }

// Wrappers that are typed by a function's parameters.
type BeanSpec = Parameters<typeof bean>[0]
export const renamed = (spec: Omit<BeanSpec, 'name'>) => bean({ name: 'b', ...spec })
export const traced = (spec: BeanSpec) => bean({ ...spec, factory: (deps, given) => spec.factory(deps, given) })
export const prefixed = (spec: Parameters<typeof httpServer>[0]) => httpServer({ ...spec, prefix: 'admin' })
export const ordered = (spec: Omit<Parameters<typeof runner>[0], 'order'>) => runner({ ...spec, order: 1 })

// The other descriptors.
const db = settings({ name: 'db', prefix: 'db', codec: t.type({ size: t.number }), defaults: { size: 1 } })
settings<{ size: number }, 'db'>({ name: 'db', prefix: 'db', codec: t.type({ size: t.number }) })
export function bind<T>(codec: t.Type<T, unknown>) {
  return settings({ name: 'bound', prefix: 'bound', codec })
}
export function withOptions<T>(options: t.Type<T, unknown>) {
  return runner({ name: 'r', options, run() {} })
}
runner<{ db: typeof db }, { limit: number }>({
  name: 'r',
  deps: { db },
  options: t.type({ limit: t.number }),
  run: ({ options }, { db }) => options.limit + db.size,
})
export const kindOf = ({ kind }: Runner): 'runner' | 'commandLineRunner' => kind
postProcessor({ name: 'p', for: Clock, afterInit: (it) => it })
failureAnalyzer({ name: 'f', analyze: () => ({ description: 'a', action: 'b' }) })
const webDeps = { db }
httpServer({
  name: 'web',
  deps: webDeps,
  handler: (deps: Injected<typeof webDeps>) => (request, response) => {
    const given: Scope = requestScope(request)
    response.end(String(given.get(db).size + deps.db.size))
  },
})

// A logger may have a level of its own: a function, as bunyan's is, or a number.
type WithLevel<Level> = Omit<Logger, 'level' | 'child'> & { level: Level; child(fields: object): WithLevel<Level> }
declare const likeBunyan: WithLevel<() => number>
declare const numbered: WithLevel<number>
export const loggersWithLevels: Logger[] = [likeBunyan, numbered]
logger.level = 'debug'
