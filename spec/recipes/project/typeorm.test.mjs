import { config } from './db-settings.ts'
import { db, orm } from './typeorm.ts'
import { testOrm } from './orm-rules.mjs'

testOrm({
  beans: [config, orm, db],
  db,
  insert: (context, id) => context.get(db).current().insert('notes', { id }),
  serializable: 'SERIALIZABLE',
})
