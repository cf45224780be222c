import * as E from 'fp-ts/lib/Either.js'
import { flow, pipe } from 'fp-ts/lib/function.js'
import * as RTE from 'fp-ts/lib/ReaderTaskEither.js'
import * as TE from 'fp-ts/lib/TaskEither.js'
import * as t from 'io-ts'
import {
  application,
  type Context,
  defineModule,
  event,
  onBean,
  type Outcome,
  bean as plainBean,
  token,
  type ValueOf,
} from 'runnerbean'
import { bean, command, listener, runner, transact } from 'runnerbean/fp'
import { postgres } from 'runnerbean/postgres'
import type { Transactional } from 'runnerbean/transactions'

/** Compiles only if the value has exactly this type, so neither `any` nor `never` passes. */
declare const is: <Expected>() => <Actual>(
  value: Actual,
  ...same: (<X>() => X extends Actual ? 1 : 2) extends <X>() => X extends Expected ? 1 : 2 ? [] : [never]
) => TE.TaskEither<never, void>
declare const valueOf: <K extends Parameters<Context['has']>[0]>(key: K) => ValueOf<K>

interface Store {
  put(row: string): TE.TaskEither<'full', number>
}
declare const connect: RTE.ReaderTaskEither<{ url: string }, Error, Store>
declare const open: (url: string) => TE.TaskEither<Error, Store>
declare const disconnect: (store: Store) => TE.TaskEither<Error, void>
declare const migrate: RTE.ReaderTaskEither<{ store: Store }, 'locked', void>

const url = token('url').of<string>()
const AnyStore = token('anyStore').of<Store>()
const placed = event('placed').of<{ id: number }>()
const paid = event('paid').of<{ cents: number }>()

const store = bean({ name: 'store', deps: { url }, factory: connect, destroy: (store) => is<Store>()(store) })
is<Store>()(valueOf(store))

const inline = bean({
  name: 'inline',
  deps: { url },
  factory: ({ url }, { signal }) => (is<string>()(url), is<AbortSignal>()(signal), open(url)),
  init: (store, { url }, { defer }) => (defer(() => 1), is<string>()(url), is<Store>()(store)),
  start:
    (store) =>
    ({ url }) => (is<string>()(url), store.put(url)),
  stop: (_store) => RTE.asks(({ url }) => is<string>()(url)),
  destroy: (store, _, { outcome }) => (is<Outcome>()(outcome), is<Store>()(store)),
})
is<Store>()(valueOf(inline))

const named = bean({ name: 'named', deps: { url }, factory: ({ url }) => open(url), destroy: disconnect })
is<Store>()(valueOf(named))

const piped = bean({
  name: 'piped',
  deps: { url },
  factory: pipe(
    connect,
    RTE.map((store) => [store]),
  ),
  destroy: (stores) => is<Store[]>()(stores),
})
is<Store[]>()(valueOf(piped))

declare const dial: (deps: { url: string }) => Promise<Store>
const putOff = bean({
  name: 'putOff',
  deps: { url },
  factory: TE.tryCatchK(dial, E.toError),
  destroy: (store) => is<unknown>()(store),
})
is<unknown>()(valueOf(putOff))
const annotated = bean({
  name: 'annotated',
  deps: { url },
  factory: TE.tryCatchK(dial, E.toError),
  destroy: (store: Store) => disconnect(store),
})
is<Store>()(valueOf(annotated))

const composed = bean({
  name: 'composed',
  deps: { url },
  factory: ({ url }) =>
    pipe(
      open(url),
      TE.map((store) => ({ store, size: 1 })),
    ),
  destroy: ({ size }) => is<number>()(size),
})
is<{ store: Store; size: number }>()(valueOf(composed))

is<number>()(valueOf(bean({ name: 'one', factory: () => TE.right(1), init: (one) => is<number>()(one) })))
is<number>()(valueOf(bean({ name: 'one', factory: RTE.right(1) })))
const either = bean({ name: 'either', deps: { url }, factory: ({ url }) => (url ? TE.right(1) : TE.left('no url')) })
is<number>()(valueOf(either))
bean({
  name: 'fake',
  provides: AnyStore,
  deps: { url },
  factory: ({ url }) => TE.right({ put: (row) => TE.right((url + row).length) }),
})

runner({ name: 'a', deps: { store }, run: () => migrate })
runner({
  name: 'b',
  deps: { store },
  run:
    () =>
    ({ store }) =>
      is<Store>()(store),
})
runner({
  name: 'c',
  deps: { store },
  options: t.type({ limit: t.number }),
  run: ({ options }, { store }) => (is<number>()(options.limit), is<Store>()(store)),
})
command({ name: 'serve' })
command({
  name: 'put',
  deps: { store },
  operands: '<row>',
  options: t.partial({ dry: t.boolean }),
  run: ({ operands, options }, { store }) => (is<boolean | undefined>()(options.dry), store.put(operands.join())),
})
listener({ name: 'a', on: placed, deps: { store }, handle: () => migrate })
listener({ name: 'b', on: placed, deps: { store }, handle: ({ id }, { store }) => (is<number>()(id), store.put('')) })
listener({ name: 'c', on: [placed, paid], handle: (order) => is<{ id: number } | { cents: number }>()(order) })

const db = postgres({ name: 'db' })
declare const orm: Transactional<string, string, { lock: 'row' | 'table' }>
runner({
  name: 'load',
  deps: { db, store },
  run: (_, { db, store }) =>
    pipe(
      open(''),
      TE.flatMap(() => store.put('')),
      transact(db, { nested: true }),
    ),
})
runner({ name: 'reader', deps: { db, store }, run: (_, { db }) => flow(migrate, transact(db)) })
const stored = pipe(valueOf(store).put(''), transact(orm, { lock: 'row', separate: true }))
is<TE.TaskEither<'full' | Error, number>>()(stored)
// @ts-expect-error "page"
transact(orm, { lock: 'page' })
// @ts-expect-error Property 'run' is missing
transact(db)
// @ts-expect-error not assignable
transact(orm)(migrate)

// @ts-expect-error 'Promise<number>'
bean({ name: 'x', factory: async () => 1 })
// @ts-expect-error 'number'
bean({ name: 'x', factory: () => 1 })
// @ts-expect-error TaskEither
bean({ name: 'x', factory: open('') })
// @ts-expect-error 'Promise<void>'
bean({ name: 'x', factory: () => open(''), init: async () => {} })
// @ts-expect-error 'void'
bean({ name: 'x', factory: () => open(''), destroy: () => {} })
// @ts-expect-error 'Promise<Either<
runner({ name: 'x', run: () => open('')() })
// @ts-expect-error Either
runner({ name: 'x', run: () => E.right(1) })
// @ts-expect-error 'Promise<number>'
command({ name: 'x', run: async () => 1 })
// @ts-expect-error 'number'
listener({ name: 'x', on: placed, handle: ({ id }) => id })
// @ts-expect-error Property 'url' is missing
bean({ name: 'x', deps: { store }, factory: connect })
// @ts-expect-error 'url'
bean({ name: 'x', factory: connect })
// @ts-expect-error Property 'store' is missing
bean({ name: 'x', deps: { url }, factory: connect, init: () => migrate })
// @ts-expect-error Property 'store' is missing
runner({ name: 'x', deps: { url }, run: () => migrate })
// @ts-expect-error 'store'
runner({ name: 'x', run: () => migrate })
// @ts-expect-error Property 'store' is missing
listener({ name: 'x', on: placed, deps: { url }, handle: () => migrate })
// @ts-expect-error 'number' is not assignable to type 'string'
bean({ name: 'x', provides: url, factory: () => TE.right(1) })
// @ts-expect-error Store
bean({ name: 'x', factory: () => TE.right(1), destroy: disconnect })
// @ts-expect-error 'destory'
bean({ name: 'x', factory: () => open(''), destory: disconnect })

const someUrl = plainBean({ name: 'someUrl', provides: url, factory: () => '' })
const seed = runner({ name: 'seed', deps: { store }, run: () => migrate })
const guarded = bean({ name: 'guarded', when: onBean(url), deps: { url }, factory: connect })
const shop = application('shop').strict()
await shop.use(defineModule({ name: 'whole', beans: [someUrl, store], runners: [seed] })).start()
await shop.use(defineModule({ name: 'guarded', beans: [guarded] })).start()
// @ts-expect-error No bean provides 'url'
await shop.use(defineModule({ name: 'partial', beans: [store] })).start()
// @ts-expect-error No bean provides 'store'
await shop.use(defineModule({ name: 'partial', runners: [seed] })).start()
const work = command({ name: 'work', only: [store] })
// @ts-expect-error No bean provides 'store'
await shop.use(defineModule({ name: 'partial', runners: [work] })).start()
