import { db } from './db.ts'
import { migrator, orm } from './kysely.ts'
import { testOrm } from './orm-rules.mjs'
import { testMigrations, testOwnTransactions } from './pool-rules.mjs'

const insert = (tx, id) => tx.insertInto('notes').values({ id }).execute()

testOrm({ beans: [db, orm], db, insert: (context, id) => insert(context.get(orm), id) })

testOwnTransactions({
  orm,
  transaction: (orm, work, isolation) =>
    (isolation ? orm.transaction().setIsolationLevel(isolation) : orm.transaction()).execute(work),
  insert,
})

testMigrations({ library: 'kysely', orm, migrator })
