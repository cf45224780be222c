/** Readiness, and how the pool gets over a fail-over, a migration, a pooler's fault and a network's. */
import { once } from 'node:events'
import { type AddressInfo, connect, createServer, type Socket } from 'node:net'
import { application, defineModule } from 'runnerbean'
import { httpServer } from 'runnerbean/http'
import { postgres } from 'runnerbean/postgres'
import { startTest } from 'runnerbean/testing'
import { gate } from '../transactions/support.js'
import { rejection, startMovableAddress, startPgBouncer, startPostgres, startStandby } from './own-servers.js'
import { freshSchema, note, notesIn, proxyTo, serverUrl, startOn, until, withServer } from './support.js'

jest.setTimeout(120_000)

async function serviceOn(url: string, db: object = {}, options: object = {}) {
  const key = postgres({ name: 'db', options: () => options })
  const web = httpServer({ name: 'web', handler: () => () => undefined })
  const properties = {
    db: { url, ...db },
    server: { host: '127.0.0.1', port: 0 },
    'app.health.db-health.timeout': '5s',
  }
  const context = await startTest(
    application('shop')
      .use(defineModule({ name: 'shop', beans: [key, web] }))
      .properties(properties),
  )
  const readiness = async () => (await fetch(`http://127.0.0.1:${context.get(web).port}/readyz`)).status
  return Object.assign(context, { db: context.get(key), readiness })
}

/** A network whose `pass` decides what becomes of the bytes that a client sends. */
async function relayTo(url: string, pass: (bytes: Buffer, near: Socket, far: Socket) => unknown) {
  const { hostname, port } = new URL(url)
  const relay = createServer((near) => {
    const far = connect(Number(port), hostname).on('error', () => undefined)
    far.pipe(near)
    near
      .on('data', (bytes) => pass(bytes, near, far))
      .on('error', () => undefined)
      .on('close', () => far.destroy())
  })
  await once(relay.listen(0, '127.0.0.1').unref(), 'listening')
  return Object.assign(new URL(url), { host: `127.0.0.1:${(relay.address() as AddressInfo).port}` }).href
}

withServer('readiness', () => {
  test('passes while every connection is taken, and fails when the server is gone even then', async () => {
    const proxy = await proxyTo((await freshSchema()).url)
    await using service = await serviceOn(proxy.url, { poolSize: 1 })
    const [taken, released] = [gate(), gate()]
    const running = service.db.run(() => (taken.open(), released.opened))
    await taken.opened
    expect(await service.readiness()).toBe(200)
    proxy.silence()
    expect(await service.readiness()).toBe(503)
    proxy.cut()
    released.open()
    await rejection(running)
  })

  test.each(['password', 'onConnect'])('passes while every connection is taken and %s is slow', async (field) => {
    let isSlow = false
    const call = () => (isSlow ? gate().opened : decodeURIComponent(new URL(serverUrl!).password))
    await using service = await serviceOn(serverUrl!, { poolSize: 1 }, { [field]: call })
    isSlow = true
    expect(await service.db.run(service.readiness)).toBe(200)
  })

  test.each(['default_pool_size=2', 'max_client_conn=2'])(
    'passes behind a PgBouncer that is at its %s',
    async (limit) => {
      await using service = await serviceOn((await startPgBouncer(serverUrl, [limit])).url)
      const { db, readiness } = service
      expect(await db.run(() => db.run(readiness, { separate: true }))).toBe(200)
    },
  )

  test('fails behind a PgBouncer whose server is gone', async () => {
    const server = await startPostgres()
    await using service = await serviceOn((await startPgBouncer(server.url)).url)
    await server.crash()
    expect([await service.readiness(), await service.readiness()]).toEqual([503, 503])
  })

  test('passes when the server has no room for one more connection', async () => {
    const server = await startPostgres({ settings: ['max_connections=2', 'superuser_reserved_connections=0'] })
    await using service = await serviceOn(server.url)
    const { db, readiness } = service
    expect(await db.run(() => db.run(readiness, { separate: true }))).toBe(200)
  })
})

withServer('a fail-over', () => {
  test('leaves a replica ready on a standby, and its writes resume when the address leads to a primary', async () => {
    const primary = await startPostgres()
    await (await startOn(primary.url)).db.query('create table notes (text text)')
    const standby = await startStandby(primary)
    const address = await startMovableAddress(standby.url)
    await using service = await serviceOn(address.url, { poolSize: 3, connectTimeout: '2s' })
    const { db } = service
    // The server is asked about these slow queries, and a standby's answer must not get them dropped.
    await Promise.all([1, 2, 3].map(() => db.query('select pg_sleep(3)')))
    expect(await service.readiness()).toBe(200)
    address.moveTo(primary.url)
    const write = () =>
      db
        .run(() => note(db, 'a'))
        .then(
          () => 'stored',
          ({ code }) => code,
        )
    expect([await write(), await write(), await write(), await write()]).toEqual(['25006', '25006', '25006', 'stored'])
  })
})

withServer('a pool', () => {
  test.each([
    ['a column has changed', 'alter table notes alter text type varchar(9)'],
    ['it was deallocated', 'deallocate all'],
  ])('gets over a prepared statement that fails as %s', async (_, migration) => {
    const { db } = await startOn((await freshSchema()).url, { poolSize: 1 })
    const read = () => db.run(() => db.query({ name: 'all', text: 'select text from notes' }))
    await read()
    await db.query(migration)
    await rejection(read())
    expect((await read()).rows).toEqual([])
  })

  test("says that a lone statement which outlasts pg's query_timeout is in doubt", async () => {
    const { db } = await startOn(`${(await freshSchema()).url}&query_timeout=100`)
    await expect(db.query('select pg_sleep(2)')).rejects.toMatchObject({ code: '08007' })
  })

  test('keeps its connection after an ordinary error', async () => {
    const { db } = await startOn((await freshSchema()).url, { poolSize: 1 })
    const session = async () => (await db.query('select pg_backend_pid()')).rows
    const before = await session()
    const insert = () => db.query({ name: 'insert', text: "insert into notes values ('a')" })
    await rejection(insert().then(insert))
    await rejection(db.query('select $1::int, $2::int', [1]))
    expect(await session()).toEqual(before)
  })

  test.each(['resetAndDestroy', 'end'] as const)(
    'replaces idle connections that a gateway meets with %s',
    async (close) => {
      const [known, forgotten] = [new Set<Socket>(), new Set<Socket>()]
      const url = await relayTo((await freshSchema()).url, (bytes, near, far) =>
        forgotten.has(near) ? near[close]() : (known.add(near), far.write(bytes)),
      )
      const { db } = await startOn(url)
      await Promise.all([1, 2, 3].map(() => db.query('select pg_sleep(0.1)')))
      for (const socket of known) forgotten.add(socket)
      await (close === 'end' ? db.once('digest', new Date(), () => note(db, 'a')) : db.run(() => note(db, 'a')))
      expect(await notesIn(db)).toEqual(['a'])
    },
  )

  test('logs the loss of a connection that was taken from it, unless its user listens', async () => {
    const { url, sessions } = await freshSchema()
    const { db, context } = await startOn(url)
    const clients = [await db.pool!.connect(), await db.pool!.connect()]
    clients[1]!.on('error', () => undefined)
    const ends = clients.map((client) => new Promise((resolve) => client.once('end', resolve)))
    await Promise.all([sessions('pg_terminate_backend(pid)'), ...ends])
    expect(context.logs.filter(({ level }) => level === 'error')).toMatchObject([
      { message: expect.stringContaining('A connection that was taken from db.pool is lost') },
    ])
  })
})

withServer('a query that is not silent', () => {
  test('outlasts attempts to connect that fail or hang', async () => {
    const fates = ['', 'hang', 'reset', 'reset']
    const fateOf = new Map<Socket, string | undefined>()
    const url = await relayTo((await freshSchema()).url, (bytes, near, far) => {
      if (!fateOf.has(near)) fateOf.set(near, fates.shift())
      if (fateOf.get(near) === 'reset') near.resetAndDestroy()
      else if (fateOf.get(near) !== 'hang') far.write(bytes)
    })
    const { db } = await startOn(url, { connectTimeout: '4s' })
    await db.query('select pg_sleep(10)')
    expect(fates).toEqual([])
  })

  test('outlasts the upload of its value', async () => {
    const url = await relayTo((await freshSchema()).url, (bytes, near, far) => {
      far.write(bytes)
      near.pause()
      setTimeout(() => near.resume(), bytes.length / 200)
    })
    const { db } = await startOn(url, { connectTimeout: '2s' })
    expect((await db.query('select length($1::bytea)', [Buffer.alloc(1e6)])).rows).toEqual([{ length: 1e6 }])
  })
})

withServer('behind PgBouncer', () => {
  async function pooled() {
    const server = await startPostgres()
    const proxy = await proxyTo(server.url)
    const [direct, { db }] = [await startOn(server.url), await startOn((await startPgBouncer(proxy.url)).url)]
    await db.query('create table notes (text text)')
    return { proxy, db, direct: direct.db }
  }

  test('a commit or a lone statement whose answer the pooler has lost is in doubt, and the next one works', async () => {
    const { proxy, db, direct } = await pooled()
    proxy.loseAnswerTo(/commit|lone/)
    expect(await rejection(db.run(() => note(db, 'run')))).toMatchObject({ code: '08007', cause: { code: '08P01' } })
    expect(await rejection(note(db, 'lone'))).toMatchObject({ code: '08007' })
    proxy.loseAnswerTo(undefined)
    await db.run(() => note(db, 'next'))
    await until(async () => (await notesIn(direct)).length === 3)
  })
})
