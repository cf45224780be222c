import { all, type Application, application, bean, defineModule, event, optional, provider, token } from 'runnerbean'
import type { Context, Plan } from 'runnerbean'
import { buildBean, checkWiring, fake, startTest, type TestContext } from 'runnerbean/testing'

/** Compiles only if the value has exactly this type, so neither `any` nor `never` passes. */
declare const is: <Expected>() => <Actual>(
  value: Actual,
  ...same: (<X>() => X extends Actual ? 1 : 2) extends <X>() => X extends Expected ? 1 : 2 ? [] : [never]
) => void

const Clock = token('clock').of<{ now(): number }>()
const Tax = token('tax').of<number>()
const placed = event('placed').of<{ id: number }>()
const prices = bean({ name: 'prices', factory: () => [1, 2] })
const stamp = bean({ name: 'stamp', deps: { clock: Clock }, factory: async ({ clock }) => String(clock.now()) })
const total = bean({ name: 'total', deps: { tax: optional(Tax) }, factory: ({ tax }) => tax ?? 0 })
const mixed = bean({ name: 'mixed', deps: { taxes: all(Tax), clock: provider(Clock) }, factory: () => true })

const unwired = application('shop').use(defineModule({ name: 'shop', beans: [prices, stamp] }))
const wired = unwired.override(Clock, { now: () => 0 })

const context = await startTest(wired, { runners: true, argv: ['--a'], env: { A: '1' } })
is<string>()(context.get(stamp))
is<{ id: number }[]>()(context.published(placed))
is<string[]>()(context.logs.map(({ message }) => message))
export const passedAround: [Context, TestContext] = [context, context]
export const helper = (app: Application) => startTest(app)
is<number[]>()((await startTest(unwired, { only: [prices] })).get(prices))

// @ts-expect-error No bean provides 'clock'
startTest(unwired)
// @ts-expect-error No bean provides 'clock'
startTest(unwired, { runners: true })
// @ts-expect-error "total"
context.get(total)
// @ts-expect-error Type 'string' is not assignable to type 'Key<unknown, string>'
startTest(wired, { only: ['prices'] })
// @ts-expect-error Did you mean to write 'runners'?
startTest(wired, { runner: true })

is<Plan[]>()(await checkWiring(unwired, { profiles: [[], 'dev', ['prod', 'eu']] }))
// @ts-expect-error not assignable
checkWiring(unwired, { profiles: 'dev' })

is<number[]>()((await buildBean(prices)).instance)
is<string>()((await buildBean(stamp, { clock: { now: () => 0 } })).instance)
is<number>()((await buildBean(total)).instance)
buildBean(total, { tax: 2 })
buildBean(mixed, { taxes: [1], clock: { get: () => ({ now: () => 0 }), resolve: async () => ({ now: () => 0 }) } })

// @ts-expect-error [deps: Fakes<{ clock
buildBean(stamp)
// @ts-expect-error Property 'clock' is missing
buildBean(stamp, {})
// @ts-expect-error Type 'string' is not assignable to type 'number'
buildBean(stamp, { clock: { now: () => 'noon' } })
// @ts-expect-error Type 'string' is not assignable to type 'number'
buildBean(total, { tax: 'none' })
// @ts-expect-error 'taxx' does not exist
buildBean(total, { taxx: 2 })
// @ts-expect-error Token<number, "tax">
buildBean(Tax)

declare class Vault {
  private socket: unknown
  readonly region: string
  read(path: string): Promise<string>
  seal(): void
}
const Secrets = token('secrets').of<Vault>()
const reader = bean({ name: 'reader', deps: { vault: Secrets, spare: optional(Secrets) }, factory: () => 1 })
is<Vault>()(fake<Vault>({ read: async (path) => path.toUpperCase() }))
wired.override(Secrets, fake({ read: async (path) => path.toUpperCase() }))
await buildBean(reader, { vault: fake<Vault>({ read: async (path) => path.trim() }) })
await buildBean(reader, { vault: fake({ read: async (path) => path.trim() }), spare: fake({ region: 'eu' }) })
// @ts-expect-error Type 'number' is not assignable to type 'string'
await buildBean(reader, { vault: fake({ region: 1 }) })
// @ts-expect-error Type 'number' is not assignable to type 'string'
await buildBean(reader, { vault: fake({}), spare: fake({ region: 1 }) })
export const nested = fake<{ vault: Vault; size: number }>({ vault: fake({ seal() {} }) })
// @ts-expect-error 'raed' does not exist
wired.override(Secrets, fake({ raed: async () => '' }))
// @ts-expect-error 'socket' does not exist
fake<Vault>({ socket: 1 })
