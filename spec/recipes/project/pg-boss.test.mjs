import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { test } from 'node:test'
import { pgTable, text } from 'drizzle-orm/pg-core'
import { application, defineModule } from 'runnerbean'
import { startTest } from 'runnerbean/testing'
import { config } from './db-settings.ts'
import { db } from './db.ts'
import { orm } from './drizzle.ts'
import { boss, consumer, signUp } from './pg-boss.ts'
import { database, testQueue } from './queue-rules.mjs'
import { mailer, start, until } from './support.mjs'

// With one connection, a `send` that needed a second one from the same pool would never end.
const properties = { 'db.url': database.url, 'db.pool-size': 1 }
const startWith = (t, send) => start(t, [config, db, boss, signUp, consumer, mailer(send)], properties)
const countDone = async () => (await database.column(`select id from pgboss.job where state = 'completed'`)).length

test('a commit sends its mail, and neither a rollback nor a caught SQL error does', async (t) => {
  const sent = []
  const context = await startWith(t, async (email) => void sent.push(email))
  const signUpThen = (email, more) => context.get(db).run(() => context.get(signUp)(email).then(more))
  await assert.rejects(signUpThen('rolled@back', () => Promise.reject(new Error('Changed my mind'))))
  await assert.rejects(signUpThen('caught@error', () => context.get(db).query('select 1 / 0').catch(String)))
  await context.get(signUp)('ada@shop')
  await until(() => sent.length > 0)
  assert.deepEqual([sent, await database.column('select email from users')], [['ada@shop'], ['ada@shop']])
})

testQueue({ startWith, signUp, countDone })

test('a job, a query and a Drizzle write share one transaction, which a test can roll back', async (t) => {
  const users = pgTable('users', { email: text() })
  const shop = defineModule({ name: 'shop', beans: [config, db, orm, boss, signUp] })
  const context = await startTest(application('shop').use(shop).properties(properties), { rollBack: db, leaks: true })
  t.after(() => context.close())
  await context.get(db).run(async () => {
    await context.get(orm).insert(users).values({ email: 'drizzle@test' })
    await context.get(signUp)('boss@test')
  })
  const written = `select email from users where email like '%@test'
    union all select data->>'email' from pgboss.job where data->>'email' like '%@test'`
  assert.equal((await context.get(db).query(written)).rowCount, 3)
  await context.close()
  assert.deepEqual(await database.column(written), [])
})

test('a job survives a crash just after its commit, and not one just before', async (t) => {
  for (const moment of ['before', 'after']) {
    const env = { ...process.env, DB_URL: database.url }
    const { signal, stderr } = spawnSync(process.execPath, ['--import', 'tsx', 'pg-boss-crash.mjs', moment], { env })
    assert.equal(signal, 'SIGKILL', String(stderr))
  }
  const sent = []
  await startWith(t, async (email) => void sent.push(email))
  await until(() => sent.length > 0)
  assert.deepEqual(sent, ['after@crash'])
  assert.deepEqual(await database.column(`select email from users where email like '%@crash'`), sent)
})
