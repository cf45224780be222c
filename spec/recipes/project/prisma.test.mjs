import assert from 'node:assert/strict'
import { test } from 'node:test'
import { config } from './db-settings.ts'
import { db, orm } from './prisma.ts'
import { properties, stored, testOrm } from './orm-rules.mjs'
import { start } from './support.mjs'

testOrm({
  beans: [config, orm, db],
  db,
  insert: (context, id) => context.get(db).current().notes.create({ data: { id } }),
  serializable: 'Serializable',
})

const places = {
  'a run': (_db, work) => work(),
  'a nested run': (db, work) => db.run(work, { nested: true }),
  "Prisma's own callback form": (db, work) => db.current().$transaction(work),
}

for (const [name, within] of Object.entries(places)) {
  test(`the array form of $transaction in ${name} keeps its order, and shares the fate of the run`, async (t) => {
    const manager = (await start(t, [config, orm, db], properties)).get(db)
    const batch = (tx = manager.current()) => tx.$transaction([tx.notes.create({ data: { id: 1 } }), tx.notes.count()])
    const undone = manager.run(() => within(manager, batch).then(() => Promise.reject(new Error('Changed my mind'))))
    await assert.rejects(undone, /Changed my mind/)
    assert.deepEqual(await stored(), [])
    assert.deepEqual(await manager.run(() => within(manager, batch)), [{ id: 1 }, 1])
    assert.deepEqual(await stored(), [1])
  })
}

test('a batch that fails on a missing record is not half stored, even if its error is caught', async (t) => {
  const manager = (await start(t, [config, orm, db], properties)).get(db)
  const batch = (tx = manager.current()) =>
    tx.$transaction([tx.notes.create({ data: { id: 1 } }), tx.notes.delete({ where: { id: 2 } })])
  const caught = (error) => assert.equal(error.code, 'P2025')
  await assert.rejects(manager.run(() => batch().catch(caught)))
  await manager.run(() => manager.run(() => batch(), { nested: true }).catch(caught))
  assert.deepEqual(await stored(), [])
})
