/** What the recipes that use `asPool` must do, beyond the rules of every ORM. */
import assert from 'node:assert/strict'
import { readFileSync, writeFileSync } from 'node:fs'
import { test } from 'node:test'
import { application, defineModule } from 'runnerbean'
import { startTest } from 'runnerbean/testing'
import { db } from './db.ts'
import { properties, stored } from './orm-rules.mjs'
import { launch, newDatabase, start } from './support.mjs'

const { startPgBouncer } = await import(process.env.TEST_SERVERS)

const mistake = new Error('Changed my mind')
const fail = () => Promise.reject(mistake)
const says = (pattern) => (error) => pattern.test((error.cause ?? error).message)

/** `transaction(orm, work, isolation?)` is the library's own, and `insert(tx, id)` writes a row through `tx`. */
export function testOwnTransactions({ orm, transaction, insert }) {
  const rule = (name, body) =>
    test(`the library's own transaction ${name}`, async (t) => {
      const context = await start(t, [db, orm], properties)
      await body(context.get(db), (work, isolation) => transaction(context.get(orm), work, isolation))
    })

  rule('is refused outside a run, with the remedy', (_db, own) =>
    assert.rejects(
      own((tx) => insert(tx, 1)),
      says(/db\.run\(/),
    ),
  )

  rule('is stored with the run, and undone with it', async (db, own) => {
    assert.deepEqual(await db.run(() => own((tx) => insert(tx, 1)).then(stored)), [])
    await assert.rejects(
      db.run(() => own((tx) => insert(tx, 2)).then(fail)),
      mistake,
    )
    assert.deepEqual(await stored(), [1])
  })

  rule('undoes the whole run when it fails, even if that is caught', async (db, own) => {
    await assert.rejects(db.run(() => db.query('insert into notes values (1)').then(() => own(fail).catch(String))))
    assert.deepEqual(await stored(), [])
  })

  rule('may ask for the isolation of the run, and for no stricter one', async (db, own) => {
    await db.run(() => own((tx) => insert(tx, 1), 'serializable'), { isolation: 'serializable' })
    await assert.rejects(
      db.run(() => own((tx) => insert(tx, 2), 'serializable')),
      says(/stricter|serializable/),
    )
    assert.deepEqual(await stored(), [1])
  })
}

export function testMigrations({ library, orm, migrator }) {
  writeFileSync(`migrate-${library}.ts`, readFileSync('migrate.ts', 'utf8').replace('./drizzle.js', `./${library}.js`))
  const TABLES = `select tablename from pg_tables where tablename in ('tags', 'labels') order by 1`
  const migrate = (t, url) => launch(t, ['migrate-main.mjs', 'migrate'], { DB_URL: url, LIBRARY: library }).ended

  const routes = {
    directly: async (_t, url) => url,
    async 'behind PgBouncer'(t, url) {
      const pooler = await startPgBouncer(url)
      t.after(pooler.stop)
      return pooler.url
    },
  }

  for (const [route, urlOf] of Object.entries(routes)) {
    test(`replicas that migrate together ${route} all succeed, and leave a valid index`, async (t) => {
      const database = await newDatabase('', t)
      const url = await urlOf(t, database.url)
      for (const { code, output } of await Promise.all([1, 2, 3].map(() => migrate(t, url))))
        assert.equal(code, 0, output)
      assert.deepEqual(await database.column(TABLES), ['labels', 'tags'])
      const index = `select indisvalid from pg_index where indexrelid = 'tags_name'::regclass`
      assert.deepEqual(await database.column(index), [true])
    })

    test(`a migration that fails ${route} gives its own error, and leaves no table and no lock`, async (t) => {
      const database = await newDatabase('create table labels ()', t)
      const url = await urlOf(t, database.url)
      const { code, output } = await migrate(t, url)
      assert.equal(code, 1)
      assert.match(output, /relation "labels" already exists/)
      assert.deepEqual(await database.column(TABLES), ['labels'])
      const locks = `select objid from pg_locks join pg_database on oid = database
        where locktype = 'advisory' and datname = current_database()`
      assert.deepEqual(await database.column(locks), [])
      await database.column('drop table labels')
      assert.equal((await migrate(t, url)).code, 0)
    })
  }

  for (const name of ['PGlite', 'Postgres']) {
    test(`a test with rollBack migrates on ${name}`, async (t) => {
      const database = await newDatabase('', t)
      const app = application('shop')
        .use(defineModule({ name: 'shop', beans: [db, orm, migrator] }))
        .properties({ 'db.url': name === 'PGlite' ? 'pglite:' : database.url })
      const context = await startTest(app, { rollBack: db, leaks: true })
      t.after(() => context.close())
      await context.get(migrator)()
      await context.get(migrator)()
      assert.deepEqual((await context.get(db).query('select name from labels')).rows, [{ name: 'first' }])
      await context.close()
      assert.deepEqual(await database.column(TABLES), [])
    })
  }
}
