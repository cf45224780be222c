import { readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { launchNode } from '../support/child.js'
import { tempFolder } from '../support/project.js'
import { note, notesIn, startOn } from './support.js'

jest.setTimeout(240_000)

test('a folder serves one at a time, and is taken over from a process that was killed', async () => {
  const folder = tempFolder()
  const url = `pglite:${folder}`
  const first = await startOn(url)
  await first.db.query('create table notes (text text)')
  await note(first.db, 'first')
  await expect(startOn(url)).rejects.toThrow('in use by another context of this process')
  await first.context.close()

  const other = launchNode([join(__dirname, 'replica.mjs')], { env: { DB_URL: url } })
  other.child.stdin.write('1 5\n')
  await other.printed(/1: true/)
  await expect(startOn(url)).rejects.toThrow(`in use by the process ${other.child.pid}`)
  other.child.kill('SIGKILL')
  await other.ended
  // In a container, a new process has the number of the one before.
  if (process.platform === 'linux') writeFileSync(join(folder, `runnerbean-${process.pid}-1-old.lock`), '')

  const last = await startOn(url)
  expect(await notesIn(last.db)).toEqual([`5 by ${other.child.pid}`, 'first'])
  await last.context.close()
  expect(readdirSync(folder).filter((file) => file.endsWith('.lock'))).toEqual([])
})

test('it has the usual extensions, says what to do about others, and refuses what would freeze it', async () => {
  const { db } = await startOn('pglite:')
  await db.query('create extension citext; create extension pg_trgm; create extension "uuid-ossp"')
  expect((await db.query(`select 'A'::citext = 'a' as same`)).rows).toEqual([{ same: true }])
  await expect(db.query('create extension postgis')).rejects.toThrow(/not available.*PGlite.*Postgres server/s)
  await db.query('create table notes (text text)')
  await expect(db.query('COPY notes FROM STDIN')).rejects.toThrow('PGlite would freeze')
})
