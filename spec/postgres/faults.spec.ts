import { setTimeout as sleep } from 'node:timers/promises'
import { inspect } from 'node:util'
import { application, defineModule, onProfile } from 'runnerbean'
import { httpServer } from 'runnerbean/http'
import { type Postgres, postgres } from 'runnerbean/postgres'
import { checkWiring, startTest } from 'runnerbean/testing'
import { gate } from '../transactions/support.js'
import { appOn, freshSchema, key, note, notesIn, proxyTo, startOn, until, withServer } from './support.js'

const rejection = (promise: Promise<unknown>) =>
  promise.then<Error, Error>(
    () => new Error('It resolved.'),
    (error) => error,
  )
const shown = (value: unknown) => inspect(value, { depth: 12 })

describe('the plan', () => {
  const plan = (app: Parameters<typeof checkWiring>[0]) => rejection(checkWiring(app))

  test('reports a missing URL under the prefix', async () => {
    const beans = [postgres({ name: 'db', prefix: 'shop.store' }), postgres({ name: 'readOnly' })]
    const { message } = await plan(application('shop').use(defineModule({ name: 'shop', beans })))
    expect(message).toMatch(/shop\.store\.url.*read-only\.url/s)
  })

  test.each([
    '',
    'postgres://',
    'mysql://ann:hunter2@127.0.0.1/shop',
    'postgres://ann:hunter2@127.0.0.1:port/shop',
    'postgres://ann:12/hunter2@127.0.0.1/shop',
    'postgres://ann:12#hunter2@127.0.0.1/shop',
    'postgres://ann:12?hunter2@127.0.0.1/shop',
    'pglite://ann:hunter2@127.0.0.1',
  ])('refuses the URL %j without showing it', async (url) => {
    const error = await plan(appOn(url))
    expect(error.message).toMatch(/db\.url.*percent-encoded/s)
    expect(shown(error)).not.toContain('hunter2')
  })

  test.each([
    'postgresql://ann:p%2Fw@[::1]:5432/shop?sslmode=require',
    'postgres://ann:p@w@127.0.0.1/shop',
    'postgres://ann@/shop?host=/run/postgresql',
    'postgres:///shop?user=ann@shop',
  ])('takes the URL %j', async (url) => expect(await checkWiring(appOn(url))).toHaveLength(1))

  test('refuses a pool of none and a negative time', async () => {
    const { message } = await plan(appOn('pglite:', { poolSize: 0, connectTimeout: -1 }))
    expect(message).toMatch(/db\.pool-size.*db\.connect-timeout/s)
  })

  test('needs no URL for a bean that is overridden or switched off, and has no check if asked', async () => {
    const quiet = postgres({ name: 'quiet', healthCheck: false })
    const off = postgres({ name: 'off', when: onProfile('prod') })
    const app = application('shop').use(defineModule({ name: 'shop', beans: [key, quiet, off] }))
    const [planned] = await checkWiring(app.override(key, {} as Postgres).properties({ 'quiet.url': 'pglite:' }))
    expect(planned!.beans.map(({ name }) => name).filter((name) => name.endsWith('.health'))).toEqual(['db.health'])
  })
})

withServer('a server that fails', () => {
  test.each([
    ['refuses the password', /password authentication failed.*\n.*Check the user, the password/],
    ['is down', /ECONNREFUSED.*\n.*Check that the server is running.*db\.url/],
    ['is silent', /timeout.*\n.*answers within db\.connect-timeout/],
  ])('fails the start with advice if it %s', async (fault, advice) => {
    const proxy = await proxyTo((await freshSchema()).url)
    const url = Object.assign(new URL(proxy.url), { password: 'swordfish' })
    if (fault === 'is down') await proxy.close()
    if (fault === 'is silent') proxy.silence()
    const error = await rejection(startOn(url.href, fault === 'is silent' ? { connectTimeout: 200 } : {}))
    expect(error.message).toMatch(advice)
    expect(shown(error)).not.toContain('swordfish')
  })

  test('costs no place in the pool, and shows no password, when it kills connections', async () => {
    const { url, sessions, admin } = await freshSchema()
    const { db, context } = await startOn(url, { poolSize: 2 })
    const kill = async () => (
      await sessions('pg_terminate_backend(pid)'),
      until(async () => !(await sessions()).length)
    )
    await kill()
    await until(() => db.pool!.totalCount === 0)
    const errors = []
    for (const next of [() => note(db, 'b'), () => sleep(20), () => db.run(() => note(db, 'c'), { nested: true })]) {
      errors.push(await rejection(db.run(async () => (await note(db, 'a'), await kill(), await sleep(20), next()))))
    }
    errors.push(await rejection(db.query('select pg_terminate_backend(pg_backend_pid())')))
    for (const { message } of errors) expect(message).toMatch(/terminating connection/)
    await Promise.all(['x', 'y', 'z'].map((text) => db.run(() => note(db, text))))
    expect(await notesIn(admin)).toEqual(['x', 'y', 'z'])
    expect(context.logs.map(({ message }) => message).join()).toContain("'db' has lost an idle connection")
    expect(shown([errors, context.logs, db])).not.toContain(new URL(url).password)
  })

  test('leaves the outcome of a commit unknown, and run says so', async () => {
    const { url, admin } = await freshSchema()
    const proxy = await proxyTo(url)
    const { db } = await startOn(proxy.url)
    const callback = jest.fn()
    proxy.loseAnswerTo(/commit/)
    const error = await rejection(db.run(() => (db.afterCommit(callback), note(db, 'a'))))
    expect(error).toMatchObject({ code: '08007', message: expect.stringContaining('It is unknown whether') })
    expect([await notesIn(admin), callback.mock.calls]).toEqual([['a'], []])
  })

  test('is told from a slow query when it goes silent, and is ready again when it returns', async () => {
    const proxy = await proxyTo((await freshSchema()).url)
    const web = httpServer({ name: 'web', handler: () => () => undefined })
    const app = appOn(proxy.url, { poolSize: 3, connectTimeout: '2s' }).use(defineModule({ name: 'web', beans: [web] }))
    await using context = await startTest(app.properties({ server: { host: '127.0.0.1', port: 0 } }))
    const db = context.get(key)
    const readiness = async () => (await fetch(`http://127.0.0.1:${context.get(web).port}/readyz`)).text()
    await Promise.all([1, 2, 3].map(() => db.query('select pg_sleep(4.5)')))

    for (const isServerBackAtOnce of [false, true]) {
      await Promise.all([1, 2, 3].map(() => db.query('select 1')))
      proxy.silence()
      if (isServerBackAtOnce) proxy.recover()
      const errors = Promise.all([db.query('select 1'), db.run(() => 1), db.run(() => 2)].map(rejection))
      if (!isServerBackAtOnce) expect(await readiness()).toBe('failing: db.health\n')
      for (const { message } of await errors) expect(message).toContain("Postgres has stopped answering 'db'")
      proxy.recover()
      await until(async () => (await readiness()) === 'accepting\n')
    }
    proxy.silence()
  })

  test('rolls back a transaction that a close has given up, and names it', async () => {
    const { url, admin, sessions } = await freshSchema()
    const context = await startTest(appOn(url).properties({ 'app.lifecycle.stop-timeout': '200ms' }))
    const [db, written, released] = [context.get(key), gate(), gate()]
    const running = db.run(() => note(db, 'a').then(() => (written.open(), released.opened)))
    await written.opened
    await expect(context.close()).rejects.toThrow("A transaction of 'db' (module shop) timed out")
    released.open()
    await expect(running).rejects.toThrow("'db' was closed while this work was using it")
    await until(async () => (await sessions()).length === 0)
    expect(await notesIn(admin)).toEqual([])
  })

  test('does not hold up a close, whatever a user of the pool has kept', async () => {
    const { url, sessions } = await freshSchema()
    const { db, context } = await startOn(url)
    await (await db.pool!.connect()).query('listen news')
    const running = db.run(() => sleep(50).then(() => note(db, 'a')))
    await context.close()
    await running
    await until(async () => (await sessions()).length === 0)
    await expect(db.query('select 1')).rejects.toThrow("'db' is closed")
  })
})

withServer('a wait that cannot end', () => {
  async function started(options = {}) {
    const { url, admin } = await freshSchema()
    return { admin, ...(await startOn(url, { poolSize: 1, connectTimeout: '2s' }, options)) }
  }

  test('says that the pool is used up by a separate run', async () => {
    const { db, admin } = await started()
    const work = async () => (await note(db, 'a'), db.run(() => note(db, 'b'), { separate: true }))
    await expect(db.run(work)).rejects.toThrow(/pool of 'db' is used up.*db\.pool-size.*separate run/)
    await note(db, 'c')
    expect(await notesIn(admin)).toEqual(['c'])
  })

  test.each([
    ['a nested run', {}, (db: Postgres, work: () => Promise<unknown>) => db.run(work)],
    ['a run under rollBack', { rollBack: key }, (_: Postgres, work: () => Promise<unknown>) => work()],
  ])('says that %s awaits a query from outside itself', async (_, options, around) => {
    const { db } = await started(options)
    const { open, opened } = gate()
    const work = () => {
      const outside = opened.then(() => note(db, 'a'))
      return db.run(() => (open(), outside), { nested: true })
    }
    await expect(around(db, work)).rejects.toThrow('must not await a query from outside itself')
    expect(await notesIn(db)).toEqual([])
  })
})

withServer('rollBack', () => {
  test('covers the start and HTTP requests, and leaves nothing', async () => {
    const { url, admin } = await freshSchema()
    const web = httpServer({
      name: 'web',
      deps: { db: key },
      async handler({ db }) {
        await note(db, 'start')
        return async (request, response) => response.end(await db.run(() => note(db, request.url!).then(() => 'ok')))
      },
    })
    const app = appOn(url, { poolSize: 1 }).use(defineModule({ name: 'web', beans: [web] }))
    const context = await startTest(app.properties({ server: { host: '127.0.0.1', port: 0 } }), { rollBack: key })
    const get = async (path: string) => (await fetch(`http://127.0.0.1:${context.get(web).port}${path}`)).text()
    expect(await Promise.all(['/a', '/b', '/readyz'].map(get))).toEqual(['ok', 'ok', 'accepting\n'])
    expect((await notesIn(context.get(key))).sort()).toEqual(['/a', '/b', 'start'])
    await context.close()
    expect(await notesIn(admin)).toEqual([])
  })
})
