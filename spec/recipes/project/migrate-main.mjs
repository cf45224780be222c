// Runs the command in `migrate-<LIBRARY>.ts`, which is that of './migrate.ts' with this library's migrator.
import { application, defineModule } from 'runnerbean'
import { db } from './db.ts'

const { orm, migrator } = await import(`./${process.env.LIBRARY}.ts`)
const { migrate } = await import(`./migrate-${process.env.LIBRARY}.ts`)
await application('shop')
  .use(defineModule({ name: 'shop', beans: [db, orm, migrator], runners: [migrate] }))
  .main()
