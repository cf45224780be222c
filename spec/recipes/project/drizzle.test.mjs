import assert from 'node:assert/strict'
import { test } from 'node:test'
import { integer, pgTable, timestamp } from 'drizzle-orm/pg-core'
import { db } from './db.ts'
import { migrator, orm } from './drizzle.ts'
import { testMigrations, testOwnTransactions } from './pool-rules.mjs'
import { properties, testOrm } from './orm-rules.mjs'
import { start } from './support.mjs'

const notes = pgTable('notes', { id: integer().primaryKey() })

testOrm({ beans: [db, orm], db, insert: (context, id) => context.get(orm).insert(notes).values({ id }) })

testOwnTransactions({
  orm,
  transaction: (orm, work, isolationLevel) => orm.transaction(work, isolationLevel && { isolationLevel }),
  insert: (tx, id) => tx.insert(notes).values({ id }),
})

testMigrations({ library: 'drizzle', orm, migrator })

for (const [name, url] of Object.entries({ Postgres: properties['db.url'], PGlite: 'pglite:' })) {
  test(`a select gives typed rows on ${name}`, async (t) => {
    const visits = pgTable('visits', { id: integer(), at: timestamp() })
    const context = await start(t, [db, orm], { 'db.url': url })
    const visit = { id: 1, at: new Date('2020-02-03T04:05:06Z') }
    await context.get(db).query('create table visits (id integer, at timestamp)')
    await context.get(db).run(async () => void (await context.get(orm).insert(visits).values(visit)))
    assert.deepEqual(await context.get(orm).select().from(visits), [visit])
  })
}
