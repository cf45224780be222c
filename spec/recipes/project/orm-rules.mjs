import assert from 'node:assert/strict'
import { beforeEach, test } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import { application, defineModule } from 'runnerbean'
import { startTest } from 'runnerbean/testing'
import { newDatabase, start, until } from './support.mjs'

export const database = await newDatabase(
  `create table notes (id integer primary key, isolation text default current_setting('transaction_isolation'))`,
)
export const stored = () => database.column('select id from notes order by id')
export const properties = { 'db.url': database.url }

/**
 * What every ORM's recipe must do. `insert(context, id)` writes a row through the ORM, and is given no transaction.
 * `serializable` is the library's word for that isolation.
 */
export function testOrm({ beans, db: key, insert, serializable = 'serializable' }) {
  beforeEach(() => database.column('delete from notes'))

  const rule = (name, body) =>
    test(name, async (t) => {
      const context = await start(t, beans, properties)
      await body(context.get(key), async (id) => void (await insert(context, id)), context)
    })

  const mistake = new Error('Changed my mind')
  const isMistake = (error) => error === mistake
  const fail = () => Promise.reject(mistake)

  rule('a write outside a run is stored at once, and one inside at the commit', async (db, add) => {
    await add(1)
    const result = await db.run(() => add(2).then(stored))
    assert.deepEqual([result, await stored()], [[1], [1, 2]])
  })

  rule('isolation is passed on, for that run alone', async (db, add) => {
    await db.run(() => add(1), { isolation: serializable })
    await db.run(() => add(2))
    assert.deepEqual(await database.column('select isolation from notes order by id'), [
      'serializable',
      'read committed',
    ])
  })

  rule('an error rolls back, comes out unwrapped, and skips afterCommit', async (db, add) => {
    const run = db.run(async () => {
      await add(1)
      db.afterCommit(() => add(2))
      await fail()
    })
    await assert.rejects(run, isMistake)
    assert.deepEqual(await stored(), [])
  })

  rule(
    'a query that is returned unawaited, and only runs once it is, is in the transaction',
    async (db, _add, context) => {
      await assert.rejects(
        db.run(() => db.run(() => insert(context, 1)).then(fail)),
        isMistake,
      )
      const leaving = new AbortController()
      await assert.rejects(db.run(() => (leaving.abort(), insert(context, 2)), { signal: leaving.signal }))
      assert.deepEqual(await stored(), [])
    },
  )

  rule('a caught SQL error rejects the run', async (db, add) => {
    await assert.rejects(db.run(() => add(1).then(() => add(1).catch(() => 'caught'))))
    assert.deepEqual(await stored(), [])
  })

  rule('an inner run joins the outer one, and either failure undoes both', async (db, add) => {
    await assert.rejects(
      db.run(() => db.run(() => add(1)).then(fail)),
      isMistake,
    )
    await assert.rejects(db.run(() => add(2).then(() => db.run(fail).catch(() => 'caught'))))
    assert.deepEqual(await stored(), [])
  })

  rule('runs that overlap, and outnumber the pool, keep apart', async (db, add) => {
    const ids = [...Array(24).keys()]
    await Promise.allSettled(ids.map((id) => db.run(() => add(id).then(() => (id % 2 ? fail() : sleep(5))))))
    assert.deepEqual(
      await stored(),
      ids.filter((id) => id % 2 === 0),
    )
  })

  rule('a write that comes after the rollback is refused', async (db, add) => {
    let release, late
    const ended = new Promise((resolve) => (release = resolve))
    await assert.rejects(
      db.run(() => Promise.all([(late = ended.then(() => add(1))), fail()])),
      isMistake,
    )
    release()
    await assert.rejects(late)
    assert.deepEqual(await stored(), [])
  })

  rule('killed connections, idle or in a run, fail that run alone', async (db, add) => {
    await Promise.all([db.run(() => add(1)), db.run(() => add(2))])
    await assert.rejects(db.run(() => add(3).then(database.killConnections)))
    await db.run(() => add(4))
    assert.deepEqual(await stored(), [1, 2, 4])
  })

  rule('a close waits for an open run, and leaves no connection', async (db, add, context) => {
    const run = db.run(() => sleep(100).then(() => add(1)))
    await context.close()
    assert.deepEqual(await stored(), [1])
    await run
    await until(async () => (await database.connections()) === 0)
  })

  rule('nested runs side by side undo only their own writes', async (db, add) => {
    const nested = (work) => db.run(work, { nested: true })
    const outcomes = await db.run(() =>
      Promise.allSettled([
        nested(() => add(1).then(fail)),
        nested(() => add(2)),
        nested(() => add(3).then(() => add(3).catch(() => 'caught'))),
        nested(() => add(4)),
      ]),
    )
    assert.deepEqual(
      outcomes.map(({ status }) => status),
      ['rejected', 'fulfilled', 'rejected', 'fulfilled'],
    )
    assert.deepEqual(await stored(), [2, 4])
  })

  test('a test with rollBack sees its own writes, and leaves none', async (t) => {
    const app = application('shop').use(defineModule({ name: 'shop', beans }))
    const context = await startTest(app.properties(properties), { rollBack: key, leaks: true })
    t.after(() => context.close())
    const add = () => context.get(key).run(async () => void (await insert(context, 1)))
    await add()
    await assert.rejects(add())
    await insert(context, 2)
    await context.close()
    assert.deepEqual(await stored(), [])
  })
}
