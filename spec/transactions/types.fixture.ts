import { application, bean, defineModule, token, type ValueOf } from 'runnerbean'
import { type Postgres, postgres, type Queryable } from 'runnerbean/postgres'
import { startTest } from 'runnerbean/testing'
import { type Transactional, transactional } from 'runnerbean/transactions'

/** Compiles only if the value has exactly this type, so neither `any` nor `never` passes. */
declare const is: <Expected>() => <Actual>(
  value: Actual,
  ...same: (<X>() => X extends Actual ? 1 : 2) extends <X>() => X extends Expected ? 1 : 2 ? [] : [never]
) => void

interface Tx {
  insert(): void
}
interface Orm extends Tx {
  transaction<T>(work: (tx: Orm) => Promise<T>): Promise<T>
  restricted<T>(work: (tx: Tx) => Promise<T>, options: { level?: 'strict' }): Promise<T>
}
const Orm = token('orm').of<Orm>()

export const plain = transactional({
  name: 'plain',
  provides: token('Plain').of<Transactional<Orm>>(),
  deps: { orm: Orm },
  client: ({ orm }) => orm,
  begin: (client, work) => client.transaction(work),
  savepoint: (tx, work) => tx.transaction(work),
  verify: (tx) => tx.insert(),
})

export const restricted = transactional({
  name: 'restricted',
  deps: { orm: Orm },
  client: ({ orm }) => orm,
  begin: (client, work: (tx: Tx) => Promise<unknown>, options: { level?: 'strict' }) =>
    client.restricted(work, options),
})

export const db = postgres({ name: 'db', provides: token('Sql').of<Queryable>() })

export const user = bean({
  name: 'user',
  deps: { plain, restricted, db },
  async factory({ plain, restricted, db }) {
    is<Orm>()(plain.current())
    is<number>()(await plain.run(async () => 1, { nested: true }))
    is<Tx>()(await restricted.run((tx) => tx, { level: 'strict' }))
    is<Postgres>()(db)
    is<{ n: number }[]>()((await db.query<{ n: number }>('select 1 as n')).rows)
    is<string>()(await db.exclusive('a', async () => 'text', { isolation: 'serializable' }))
  },
})

declare const values: { plain: ValueOf<typeof plain>; db: Postgres }
// @ts-expect-error 'level' does not exist
void values.plain.run(() => 1, { level: 'strict' })
// @ts-expect-error Type '"loose"' is not assignable
void values.db.run(() => 1, { isolation: 'loose' })

// @ts-expect-error The bean does not have the type of its token
postgres({ name: 'db', provides: Orm })
const unfit = transactional({ name: 'unfit', provides: Orm, client: () => 1, begin: (client, work) => work(client) })
// @ts-expect-error is not assignable to type 'Item<"bean">'
defineModule({ name: 'unfit', beans: [unfit] })

const shop = application('shop').use(defineModule({ name: 'shop', beans: [db] }))
void startTest(shop, { rollBack: db })
// @ts-expect-error afterCommit
void startTest(shop, { rollBack: Orm })
// @ts-expect-error No bean provides 'orm'
void startTest(shop.use(defineModule({ name: 'orm', beans: [plain] })), { rollBack: plain })
