import { config } from './db-settings.ts'
import { db, orm } from './kysely.ts'
import { testOrm } from './orm-rules.mjs'

testOrm({
  beans: [config, orm, db],
  db,
  insert: (context, id) => context.get(db).current().insertInto('notes').values({ id }).execute(),
  hasSavepoints: false,
})
