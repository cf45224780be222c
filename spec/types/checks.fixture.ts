import * as TE from 'fp-ts/lib/TaskEither.js'
import {
  anyEvent,
  application,
  bean,
  builtins,
  command,
  createContext,
  defineModule,
  event,
  lifecycle,
  listener,
  onBean,
  onProfile,
  postProcessor,
  runner,
  token,
} from 'runnerbean'
import type { Application, Bean, Condition, Context, EventType, Module, Outcome, Token } from 'runnerbean'
import * as fp from 'runnerbean/fp'
import { startTest } from 'runnerbean/testing'

/** Compiles only if the value has exactly this type, so neither `any` nor `never` passes. */
declare const is: <Expected>() => <Actual>(
  value: Actual,
  ...same: (<X>() => X extends Actual ? 1 : 2) extends <X>() => X extends Expected ? 1 : 2 ? [] : [never]
) => TE.TaskEither<never, void>

const Clock = token('clock').of<{ now(): number }>()
const Tax = token('tax').of<number>()
const clock = bean({ name: 'systemClock', provides: Clock, factory: () => ({ now: () => 0 }) })
const stamp = bean({ name: 'stamp', deps: { Clock }, factory: ({ Clock }) => String(Clock.now()) })
const total = bean({ name: 'total', deps: { Tax }, factory: ({ Tax }) => Tax + 1 })
const whole = defineModule({ name: 'whole', beans: [clock, stamp] })
const partial = defineModule({ name: 'partial', beans: [stamp] })
const app = application('shop').use(whole)

// `has` lets `get` take the key, and no other.
const context = await app.start()
if (context.has(Tax)) is<number>()(context.get(Tax))
if (context.has(Tax) && context.has(total)) is<number>()(context.get(Tax) + (await context.resolve(total)))
if (context.has(Tax)) is<string>()(context.get(stamp))
if (context.has(Tax)) await application('child').use(partial).parent(context).start()
const tested = await startTest(app)
if (tested.has(Tax)) is<number>()(tested.get(Tax) + tested.logs.length)
// @ts-expect-error "total"
if (context.has(Tax)) context.get(total)
// @ts-expect-error "tax"
if (!context.has(Tax)) context.get(Tax)

// Functions that are generic in their application, module or names.
export const start = <A extends Application>(given: A) => given.start()
export const main = <A extends Application>(given: A) => given.profiles('a').main()
export const test = <A extends Application>(given: A) => startTest(given)
export const create = <M extends Module>(module: M) => createContext(module)
export const serve = <M extends Module>(module: M) => application('a').use(module, whole).start()
export const serveStrictly = <M extends Module>(module: M) => application('a').use(module).strict().main()
export const nest = <M extends Module>(module: M) => createContext(defineModule({ name: 'm', imports: [module] }))
export const byNames = <G extends string, N extends string>(given: Application<G, N>, module: Module<G, N>) => {
  const contexts: Promise<Context<G>>[] = [given.start(), startTest(given), createContext(module)]
  return [contexts, given.main(), fp.start(given), fp.createContext(module), fp.withContext(given, () => TE.right(1))]
}
is<string>()((await serve(partial)).get(stamp))

// A replaced bean needs nothing.
await application('a').use(partial).override(stamp, 'noon').start()
await startTest(application('a').override(stamp, 'noon').use(partial))
const both = application('a').use(defineModule({ name: 'm', beans: [stamp, total] }))
// @ts-expect-error No bean provides 'tax'
await both.override(stamp, 'noon').start()
const vagueStamp: Bean<string, 'stamp'> = stamp
// @ts-expect-error No bean provides 'tax'
await both
  .override(Clock, { now: () => 1 })
  .override(vagueStamp, 'noon')
  .start()

// `strict` takes all that is checked.
const named = <const Name extends string>(name: Name) =>
  defineModule({ name, beans: [bean({ name: `${name}Pool`, deps: { Clock }, factory: () => 1 })] })
const guarded = bean({ name: 'guarded', when: onBean(Tax), deps: { Tax, log: builtins.logger }, factory: () => 1 })
const strict = app.use(named('orders'), defineModule({ name: 'm', when: onProfile('a'), beans: [guarded] })).strict()
is<string>()((await strict.expects(Tax).start()).get(stamp))
export const passedAround: Application = strict
await application('a').strict().use(whole).main()
// @ts-expect-error No bean provides 'clock'
await application('a').strict().use(partial).main()

// It refuses each way of turning the check off.
declare const text: string
declare const count: number
const Nameless: Token<number> = Tax
const always: Condition = onProfile('a')
const plainModule: Module = whole
const using = <const B extends Bean>(item: B) => app.use(defineModule({ name: 'm', beans: [item] }))
// @ts-expect-error The wiring check is off: a name is not a literal
using(bean({ name: text, factory: () => 1 })).strict()
// @ts-expect-error The wiring check is off: a name is not a literal
using(bean({ name: `pool${count}`, factory: () => 1 })).strict()
// @ts-expect-error The wiring check is off: a name is not a literal
using(bean({ name: 'b', provides: Nameless, factory: () => 1 })).strict()
// @ts-expect-error The wiring check is off: a name is not a literal
using<Bean>(stamp).strict()
// @ts-expect-error The wiring check is off: a name is not a literal
app.use(plainModule).strict()
// @ts-expect-error The wiring check is off: a name is not a literal
app.parent(context as Context).strict()
// @ts-expect-error The wiring check is off for some deps
using(bean({ name: 'b', deps: { Nameless }, factory: () => 1 })).strict()
// @ts-expect-error The wiring check is off for some deps
using(bean({ name: 'b', when: always, deps: { Tax }, factory: () => 1 })).strict()
// @ts-expect-error The wiring check is off for some deps
app.use(defineModule({ name: 'm', when: always, beans: [total] })).strict()
const ear = listener({ name: 'l', on: lifecycle.ready, deps: { Nameless }, handle() {} })
const inner = defineModule({ name: 'inner', listeners: [ear] })
// @ts-expect-error The wiring check is off for some deps
app.use(defineModule({ name: 'outer', imports: [whole, inner] })).strict()
const task = runner({ name: 'r', deps: { Nameless }, run() {} })
// @ts-expect-error The wiring check is off for some deps
app.use(whole, defineModule({ name: 'm', runners: [task] })).strict()

// It holds for the rest of the chain.
// @ts-expect-error The wiring check is off: a name is not a literal
await strict.use(plainModule).profiles('a').main()
// @ts-expect-error The wiring check is off for some deps
await strict.use(inner).start()
// @ts-expect-error The wiring check is off: a name is not a literal
await startTest(strict.use(plainModule))
// @ts-expect-error The wiring check is off for some deps
fp.start(strict.use(inner))

// Listeners.
const [placed, paid] = [event('placed').of<{ id: number }>(), event('paid').of<string>()]
listener({ name: 'a', on: [placed, paid], handle: (payload) => is<{ id: number } | string>()(payload) })
listener({
  name: 'b',
  on: anyEvent,
  handle: (payload, _, { event }) => (is<unknown>()(payload), is<EventType>()(event)),
})
listener({ name: 'c', on: lifecycle.ready, handle: ({ timeTaken }) => is<number>()(timeTaken) })
listener({ name: 'd', on: [lifecycle.started, lifecycle.ready], handle: ({ timeTaken }) => is<number>()(timeTaken) })
await context.publish(lifecycle.ready, { context, timeTaken: 1 })
is<number>()(tested.published(lifecycle.ready)[0]!.timeTaken)
// @ts-expect-error Property 'timeTaken' does not exist
listener({ name: 'e', on: [lifecycle.ready, lifecycle.closing], handle: ({ timeTaken }) => timeTaken })
// @ts-expect-error Type 'string' is not assignable to type '{ id: number; }'
listener({ name: 'f', on: [placed, paid], handle: (payload: { id: number }) => payload })

// The adapters pass each hook's own tools on.
bean({
  name: 'a',
  factory: fp.fromTaskEither((_, { defer }) => TE.right(defer(({ outcome }) => is<Outcome>()(outcome)))),
  destroy: fp.fromTaskEither((_: void, __, { outcome }) => is<Outcome>()(outcome)),
})
listener({ name: 'a', on: placed, handle: fp.fromTaskEither((_, __, { event }) => is<EventType>()(event)) })
postProcessor({ name: 'p', for: Tax, beforeDestroy: (tax) => is<number>()(tax) })

// The scopes that the library opens.
context.openScope().waitUntil(Promise.resolve())
await context.withScope([], (scope) => is<number>()(scope.run(() => 1)))
bean({ name: 'a', deps: { scopes: builtins.scopes }, factory: ({ scopes }) => scopes.openScope().run(() => 1) })
// @ts-expect-error missing the following properties
app.override(token('context').of<Context>(), context.get(builtins.scopes))

// The keys of a command's `only` count as needs.
const commands = defineModule({ name: 'commands', runners: [command({ name: 'worker', only: [stamp, Clock] })] })
await app.use(commands).strict().main()
const astray = defineModule({ name: 'astray', runners: [command({ name: 'worker', only: [stamp, total] })] })
// @ts-expect-error No bean provides 'total'
await app.use(astray).main()
const fpAstray = defineModule({ name: 'astray', runners: [fp.command({ name: 'worker', only: [Tax] })] })
// @ts-expect-error No bean provides 'tax'
await app.use(fpAstray).main()
