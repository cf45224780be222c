// Signs a user up, and kills itself just `before` or `after` the commit.
import { application, defineModule } from 'runnerbean'
import { config } from './db-settings.ts'
import { db } from './db.ts'
import { boss, signUp } from './pg-boss.ts'

const moment = process.argv[2]
const crash = () => process.kill(process.pid, 'SIGKILL')
const context = await application('shop')
  .use(defineModule({ name: 'shop', beans: [config, db, boss, signUp] }))
  .start()

await context.get(db).run(async () => {
  context.get(db).afterCommit(crash)
  await context.get(signUp)(`${moment}@crash`)
  if (moment === 'before') crash()
})
