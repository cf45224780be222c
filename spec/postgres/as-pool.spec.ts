import { buildSync } from 'esbuild'
import type { Pool, PoolClient } from 'pg'
import { asPool, type Postgres } from 'runnerbean/postgres'
import { repository } from '../support/project.js'
import { launchNode } from '../support/child.js'
import { fail, gate } from '../transactions/support.js'
import { rejection } from './own-servers.js'
import { freshSchema, key, note, notesIn, serverUrl, startOn } from './support.js'

jest.setTimeout(180_000)

const ignore = () => undefined
const kinds = [
  ['PGlite', false],
  ...(serverUrl
    ? [
        ['a server', false],
        ['a server', true],
      ]
    : []),
] as const

describe.each(kinds)('on %s, with rollBack %s', (kind, rollBack) => {
  let db: Postgres
  let pool: Pool
  beforeAll(async () => {
    const url = kind === 'PGlite' ? 'pglite:' : (await freshSchema()).url
    ;({ db } = await startOn(url, {}, rollBack ? { rollBack: key } : {}))
    pool = asPool(db)
  })
  beforeEach(() => db.query('drop table if exists notes; create table notes (text text primary key)'))

  /** A library's transaction, up to its end. */
  async function begun(text = 'begin') {
    const client = await pool.connect()
    await client.query(text)
    await note(client, 'library')
    return client
  }

  test('a query is in the transaction of whoever sends it', async () => {
    const client = await pool.connect()
    await expect(db.run(async () => (await note(pool, 'a'), await note(client, 'b'), fail('no')))).rejects.toThrow('no')
    await db.run(() => note(client, 'c'))
    await note(client, 'd')
    client.release()
    await expect(note(client, 'e')).rejects.toThrow('is released')
    await pool.end()
    expect(await notesIn(pool)).toEqual(['c', 'd'])
  })

  test.each([
    ['begin', 'commit'],
    [' BEGIN;', 'Commit ;\n'],
    ['start transaction isolation level read committed, read write', 'end transaction'],
    ['begin work isolation level read uncommitted not deferrable', '/* why */ commit work'],
  ])('%j joins a run, and %j stores nothing yet', async (begin, commit) => {
    const work = async () => expect(await (await begun(begin)).query(commit)).toMatchObject({ command: 'COMMIT' })
    await expect(db.run(() => work().then(() => fail('no')))).rejects.toThrow('no')
    expect(await notesIn(db)).toEqual([])
    await db.run(work)
    expect(await notesIn(db)).toEqual(['library'])
  })

  test('a begin outside any run is refused, and a commit or rollback with none open does nothing', async () => {
    await expect(begun()).rejects.toThrow('inside db.run(work)')
    await expect(pool.query('begin')).rejects.toThrow('Use db.run(work)')
    const client = await pool.connect()
    await db.run(async () => (await note(client, 'a'), await client.query('rollback'), client.query('commit')))
    expect(await notesIn(db)).toEqual(['a'])
  })

  test('a begin cannot ask for more than its run has', async () => {
    await expect(db.run(() => begun('begin isolation level serializable'))).rejects.toThrow('cannot join a weaker')
    await expect(db.run(() => begun('start transaction read only'))).rejects.toThrow('cannot join a writable')
    const client = await pool.connect()
    const work = () =>
      client.query('begin isolation level repeatable read read only').then(() => client.query('commit'))
    await db.run(work, { isolation: 'serializable', readOnly: true })
  })

  test.each<[string, (client: PoolClient) => unknown]>([
    ['a rollback', (client) => client.query('rollback')],
    ['a rollback and then a commit', (client) => client.query('abort').then(() => client.query('commit'))],
    ['a release', (client) => client.release()],
    ['the end of the work', ignore],
    ['a refused rollback', (client) => client.query('rollback to a').catch(() => client.query('commit'))],
    [
      'a rollback that is not alone',
      (client) => client.query('select 1; rollback').catch(() => client.query('commit')),
    ],
  ])('%s after a begin undoes the whole, or the nested run that it is in', async (_, end) => {
    const work = async () => (await note(db, 'own'), end(await begun()))
    await expect(db.run(work)).rejects.toThrow('a part of it was meant to be undone')
    await db.run(async () => (await note(db, 'outer'), rejection(db.run(work, { nested: true }))))
    expect(await notesIn(db)).toEqual(['outer'])
  })

  test('a client stays on its transaction, and cannot write or commit once that has ended', async () => {
    const [ready, client] = [gate<PoolClient>(), gate()]
    const running = db.run(async () => (ready.open(await begun()), client.opened))
    const kept = await ready.opened
    await note(kept, 'from outside')
    client.open()
    await rejection(running)
    await expect(note(kept, 'late')).rejects.toThrow('has ended')
    await expect(kept.query('commit')).rejects.toThrow('has ended')
    await kept.query('rollback')
    expect(await notesIn(db)).toEqual([])
  })

  test("after its rollback, a client gets the statement's own error in place of 25P02", async () => {
    const migrate = async () => {
      const client = await begun()
      await note(client, 'library').catch(() => client.query('rollback'))
      await client.query('select 1')
    }
    await expect(db.run(migrate)).rejects.toMatchObject({ code: '23505' })
  })

  test('what needs a session is refused with the remedy', async () => {
    for (const each of [pool, await pool.connect()] as Pool[]) {
      for (const text of ['savepoint a', 'RELEASE SAVEPOINT a', 'select 1; savepoint a']) {
        await db.run(() => expect(each.query(text)).rejects.toThrow('{ nested: true }'))
      }
      await expect(each.query('listen news')).rejects.toThrow('db.pool')
      expect(() => each.on('error', ignore)).toThrow('db.pool')
      expect(() => each.query('select 1', ignore)).toThrow('db.pool')
      expect(() => each.query({ submit: ignore })).toThrow('db.pool')
    }
    expect(() => pool.connect(ignore)).toThrow('db.pool')
    const client = await pool.connect()
    for (const text of ['begin; select 1', 'commit and chain', "prepare transaction 'a'", 'begin sideways']) {
      await db.run(() => expect(client.query(text)).rejects.toThrow('alone in its text'))
    }
    expect((await client.query(`select 'listen' as "savepoint"`)).rows).toEqual([{ savepoint: 'listen' }])
  })
})

test.each([undefined, key, { query: ignore }, 'postgres://ann:hunter2@host'])('asPool refuses %p', (value) => {
  expect(() => asPool(value as never)).toThrow(TypeError)
  expect(() => asPool(value as never)).toThrow(/^(?!.*hunter2).*takes the value of a postgres\(\) bean/)
})

test('the class of the pool has Pool in its name in a minified bundle', async () => {
  const contents = `import { asPool } from './lib/postgres/index.ts'
    import { DATABASE } from './lib/postgres/database.ts'
    console.log(Object.getPrototypeOf(asPool({ [DATABASE]: {} })).constructor.name)`
  const options = { bundle: true, minify: true, platform: 'node', write: false, external: ['pg'] } as const
  const [bundle] = buildSync({ stdin: { contents, resolveDir: repository }, ...options }).outputFiles
  const program = launchNode(['-'], { cwd: repository })
  program.child.stdin.end(bundle!.text)
  expect((await program.ended).stdout).toContain('Pool')
})
