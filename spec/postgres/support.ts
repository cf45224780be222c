/** Most of these tests need a real server: `.ci/with-postgres npm test`, or set TEST_DATABASE_URL. */
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { type AddressInfo, connect, createServer, type Socket } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { Client } from 'pg'
import { application, defineModule } from 'runnerbean'
import { postgres, type Queryable } from 'runnerbean/postgres'
import { startTest, type TestOptions } from 'runnerbean/testing'

export const serverUrl = process.env.TEST_DATABASE_URL
export const withServer = serverUrl ? describe : describe.skip

const cleanUps: (() => unknown)[] = []
afterAll(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp()
})

/** A schema of its own, with a client that watches it. The sessions of `url` go by the schema's name. */
export async function freshSchema(options = '') {
  const name = `test_${randomUUID().replaceAll('-', '')}`
  const admin = new Client({ connectionString: serverUrl })
  await admin.connect()
  await admin.query(`create schema ${name}; set search_path = ${name}; create table notes (text text primary key)`)
  cleanUps.push(() => admin.query(`drop schema ${name} cascade`).finally(() => admin.end()))
  const url = new URL(serverUrl!)
  url.searchParams.set('options', `-c search_path=${name} ${options}`)
  url.searchParams.set('application_name', name)
  const sessions = async (what = 'pid') =>
    (await admin.query(`select ${what} from pg_stat_activity where application_name = $1`, [name])).rows
  return { name, url: url.href, admin, sessions }
}

export const key = postgres({ name: 'db' })

export const appOn = (url: string, db: object = {}) =>
  application('shop')
    .use(defineModule({ name: 'shop', beans: [key] }))
    .properties({ db: { url, ...db } })

export async function startOn(url: string, settings: object = {}, options: TestOptions = {}) {
  const context = await startTest(appOn(url, settings), options)
  cleanUps.push(() => context.close())
  return { context, db: context.get(key) }
}

export const note = (db: Queryable, text: string) => db.query('insert into notes values ($1)', [text])

export const notesIn = async (db: { query(text: string): Promise<{ rows: Record<string, unknown>[] }> }) =>
  (await db.query('select text from notes order by text')).rows.map(({ text }) => text)

export async function until(check: () => unknown) {
  while (!(await check())) await sleep(20)
}

/** Stands between a client and the test's server, to play a network that fails. */
export async function proxyTo(url: string) {
  const target = new URL(url)
  const links = new Set<{ sockets: Socket[]; isSilent: boolean }>()
  const state = { isSilent: false, cutAfter: undefined as RegExp | undefined }
  const server = createServer({ allowHalfOpen: true }, (near) => {
    const far = connect(Number(target.port), target.hostname)
    const link = { sockets: [near, far], isSilent: state.isSilent }
    links.add(link)
    let isCut = false
    near.on(
      'data',
      (data) => link.isSilent || (far.write(data), (isCut ||= state.cutAfter?.test(String(data)) === true)),
    )
    far.on('data', (data) => link.isSilent || (isCut ? near.destroy() : near.write(data)))
    near.on('end', () => link.isSilent || far.end())
    for (const socket of link.sockets) {
      socket.on('error', () => undefined)
      socket.on('close', () => link.isSilent || link.sockets.forEach((each) => each.destroySoon()))
    }
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const cut = () => links.forEach(({ sockets }) => sockets.forEach((socket) => socket.destroy()))
  const close = () => (cut(), new Promise((resolve) => server.close(resolve)))
  cleanUps.push(close)
  const own = new URL(url)
  own.host = `127.0.0.1:${(server.address() as AddressInfo).port}`
  return {
    url: own.href,
    close,
    cut,
    /** The open connections stay silent for ever, and so does each that is made before `recover`. */
    silence: () => void ((state.isSilent = true), links.forEach((link) => (link.isSilent = true))),
    recover: () => void (state.isSilent = false),
    /** Passes a matching query on, and cuts the connection in place of passing its answer back. */
    loseAnswerTo: (pattern: RegExp | undefined) => void (state.cutAfter = pattern),
  }
}
