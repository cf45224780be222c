import { config } from './db-settings.ts'
import { db, orm } from './prisma.ts'
import { testOrm } from './orm-rules.mjs'

testOrm({
  beans: [config, orm, db],
  db,
  insert: (context, id) => context.get(db).current().notes.create({ data: { id } }),
})
