/** The tests of `leaks`. They take their runner and the package from the caller, to run under both Jest and Vitest. */
const { spawn } = require('node:child_process')
const { createSocket } = require('node:dgram')
const { once } = require('node:events')
const { watch } = require('node:fs')
const http = require('node:http')
const net = require('node:net')
const { setTimeout: sleep } = require('node:timers/promises')
const tls = require('node:tls')
const { Worker } = require('node:worker_threads')
const { Pool } = require('pg')

const LOOPBACK = '127.0.0.1'
const { CI, TEST_DATABASE_URL } = process.env

module.exports = function leakCases({ test, expect, afterEach, mocks }, library) {
  const { application, bean, builtins, commandLineRunner, createContext, defineModule, event } = library
  const { initializer, listener } = library
  const { fake, httpServer, runNow, scheduled, startTest } = library

  const cleanUps = []
  const later = (value, cleanUp) => (cleanUps.push(() => cleanUp(value)), value)
  afterEach(async () => {
    mocks.useRealTimers()
    for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp()
  })

  const interval = () =>
    later(
      setInterval(() => {}, 60_000),
      clearInterval,
    )
  const listening = async (server) => (await once(server.listen(0, LOOPBACK), 'listening'), server)
  const serve = async (server = net.createServer()) => later(await listening(server), (it) => it.close())
  async function dial(server) {
    const socket = later(net.connect(server.address().port, LOOPBACK), (it) => it.destroy())
    return (await once(socket, 'connect'), socket)
  }
  const child = () => later(spawn(process.execPath, ['-e', 'setInterval(() => {}, 1000)']), (it) => it.kill('SIGKILL'))

  const appOf = (beans, fields) =>
    application('shop')
      .use(defineModule({ name: 'shop', beans, ...fields }))
      .properties({ server: { host: LOOPBACK, port: 0 } })
  const start = (beans, fields, options) => startTest(appOf(beans, fields), { leaks: true, ...options })
  const reportOf = (context) =>
    context.close().then(
      () => 'no leak',
      ({ message }) => message,
    )
  const leaky = (fields) => bean({ name: 'leaky', factory() {}, ...fields })
  const hidden = (open) => async () => void (await open())

  const HANDLES = {
    'an interval of': interval,
    'a timeout of': () =>
      later(
        setTimeout(() => {}, 60_000),
        clearTimeout,
      ),
    'a timeout of 5 ms'() {
      let timer
      const again = () => (timer = setTimeout(again, 5))
      later(again(), () => clearTimeout(timer))
    },
    'a loop of setImmediate'() {
      let immediate
      const again = () => (immediate = setImmediate(again))
      later(again(), () => clearImmediate(immediate))
    },
    'a server on 127.0.0.1:\\d+\\.': () => serve(),
    'a UDP socket on 127.0.0.1': () =>
      once(later(createSocket('udp4'), (it) => it.close()).bind(0, LOOPBACK), 'listening'),
    'a child process \\(.*, pid \\d+\\)\\.': child,
    'a file watcher': () => later(watch(__dirname), (it) => it.close()),
    'a worker thread\\.': () =>
      later(new Worker('setInterval(() => {}, 1000)', { eval: true }), (it) => it.terminate()),
  }
  for (const [kind, open] of Object.entries(HANDLES)) {
    test(`names the bean that left ${kind}`, async () => {
      const tidy = bean({ name: 'tidy', factory: interval, destroy: (timer) => clearInterval(timer) })
      const report = await reportOf(await start([tidy, leaky({ factory: hidden(open) })]))
      expect(report).toMatch(new RegExp(`1\\. The bean 'leaky' left (${kind})`))
      expect(report).toContain("in the bean's destroy")
      expect(report).not.toMatch(/tidy|\n2\./)
    })
  }

  test('names a socket with its peer and the line that opened it, and not the end that the test has accepted', async () => {
    const server = await serve()
    const report = await reportOf(await start([leaky({ factory: hidden(() => dial(server)) })]))
    expect(report).toContain(`The bean 'leaky' left a socket to ${LOOPBACK}:${server.address().port}.`)
    expect(report).toMatch(/Opened at .*leak-cases/)
    expect(report).not.toContain('\n2.')
  })

  test('names each hook, runner, listener, job and route', async () => {
    const open = hidden(() => sleep(1).then(interval))
    const hooks = ['init', 'start', 'stop', 'destroy'].map((hook) => leaky({ name: hook, [hook]: open }))
    const [scoped, lazy] = [
      leaky({ name: 'scoped', scope: 'scoped', factory: open }),
      leaky({ name: 'lazy', lazy: true, factory: open }),
    ]
    let builds = 0
    const hot = leaky({ name: 'hot', scope: 'prototype', factory: () => void (++builds === 300 && interval()) })
    let jobHasRun
    const ran = new Promise((resolve) => (jobHasRun = resolve))
    const job = scheduled({ name: 'job', every: '1h', run: () => open().then(jobHasRun) })
    const web = httpServer({ name: 'web', handler: () => (_, response) => open().then(() => response.end()) })
    const sold = event('sold').of()
    const fields = {
      runners: [commandLineRunner({ name: 'seed', run: open })],
      listeners: [listener({ name: 'ear', on: sold, handle: open })],
    }
    const context = await start([...hooks, scoped, lazy, hot, job, web], fields, { runners: true, workers: true })
    await context.withScope([], (scope) => scope.resolve(scoped))
    await Promise.all([
      context.resolve(lazy),
      context.publish(sold),
      ran,
      fetch(`http://${LOOPBACK}:${context.get(web).port}`),
    ])
    for (let index = 0; index < 300; index++) context.get(hot)

    const named = [...(await reportOf(context)).matchAll(/\d\. The (.*) left/g)].map(([, who]) => who)
    const beans = ['init', 'start', 'stop', 'destroy', 'scoped', 'lazy', 'hot'].map((name) => `bean '${name}'`)
    expect(named.sort()).toEqual(
      [...beans, "runner 'seed'", "listener 'ear'", "scheduled job 'job'", "server 'web'"].sort(),
    )
  })

  for (const [method, call] of [
    ['close', '.close()'],
    ['end', '.end()'],
    [Symbol.asyncDispose, '[Symbol.asyncDispose]()'],
  ]) {
    test(`suggests ${call} as the destroy of a bean that has none`, async () => {
      const factory = () => (interval(), { [method]() {} })
      const destroyed = leaky({ name: 'destroyed', factory, destroy() {} })
      const deferring = leaky({ name: 'deferring', factory: (_, { defer }) => (defer(() => {}), factory()) })
      const report = await reportOf(await start([leaky({ factory }), destroyed, deferring]))
      expect(report.match(/Add destroy.*/g)).toEqual([`Add destroy: (leaky) => leaky${call}`])
    })
  }

  test('names the bean that holds a timer which the test has had it set', async () => {
    const poller = leaky({
      factory: () => ({
        poll() {
          this.timer = interval()
        },
      }),
    })
    const context = await start([poller])
    context.get(poller).poll()
    expect(await reportOf(context)).toContain("The bean 'leaky' left an interval")
  })

  class Poller {
    #timer
    poll() {
      this.#timer = interval()
    }
    close() {
      clearInterval(this.#timer)
    }
  }
  for (const [where, factory] of Object.entries({
    'a private field': () => new Poller(),
    'a closure': () => ({ poll: () => void interval() }),
    'a closure, after an await': () => ({
      async poll() {
        await sleep(1)
        interval()
      },
    }),
  })) {
    test(`names the bean whose method, called by the test, keeps a timer in ${where}`, async () => {
      const poller = leaky({ factory })
      const context = await start([leaky({ name: 'other', factory: () => ({ read() {} }) }), poller])
      await context.get(poller).poll()
      expect(await reportOf(context)).toContain("1. The bean 'leaky' left an interval")
    })
  }

  test('blames neither of two beans that have the method which has set a timer', async () => {
    const [one, two] = ['one', 'two'].map((name) => leaky({ name, factory: () => new Poller() }))
    const context = await start([one, two])
    context.get(two).poll()
    expect(await reportOf(context)).toMatch(/1\. An unknown owner left an interval/)
  })

  test('names a job that the test has run', async () => {
    const job = scheduled({ name: 'job', cron: '@daily', run: hidden(interval) })
    const context = await start([job])
    await runNow(context.get(job))
    expect(await reportOf(context)).toContain("The scheduled job 'job' left an interval")
  })

  test('names the beans of children, and an initializer', async () => {
    const initializers = [initializer({ name: 'early', initialize: hidden(interval) })]
    const parent = await start([], { initializers })
    const moduleOf = (name) => defineModule({ name, beans: [leaky({ name, factory: hidden(interval) })] })
    await createContext(moduleOf('bare'), { parent })
    await startTest(application('child').parent(parent).use(moduleOf('full')))
    const named = [...(await reportOf(parent)).matchAll(/\d\. The (.*) left/g)].map(([, who]) => who)
    expect(named).toEqual(["extension 'early'", "bean 'bare'", "bean 'full'"])
  })

  test('names the bean that holds a TLS socket which the test has had it open', async () => {
    const { port } = (await serve(net.createServer((socket) => socket.resume()))).address()
    const client = leaky({ factory: () => ({ sockets: new Set() }) })
    const context = await start([client])
    const socket = later(tls.connect({ host: LOOPBACK, port }), (it) => it.destroy())
    context.get(client).sockets.add(socket)
    expect(await reportOf(context)).toContain(`The bean 'leaky' left a socket to ${LOOPBACK}:${port}.`)
  })

  test('reports a connection that no bean is known to own, with the beans that lack a destroy', async () => {
    const server = await serve()
    const client = leaky({ name: 'client', factory: () => ({ query: hidden(() => dial(server)), end() {} }) })
    const context = await start([client])
    await context.get(client).query()
    child()
    const report = await reportOf(context)
    expect(report).toMatch(/An unknown owner left a socket to 127.*, a child process/)
    expect(report).toContain("If it belongs to 'client', add destroy: (client) => client.end()")
  })

  const withPostgres = TEST_DATABASE_URL || CI ? test : test.skip
  const poolOf = (fields) =>
    bean({
      name: 'pool',
      factory: () => later(new Pool({ connectionString: TEST_DATABASE_URL }), (it) => it.ended || it.end()),
      ...fields,
    })

  withPostgres('names a pg pool that is first used from the test', async () => {
    const pool = poolOf()
    const orders = bean({ name: 'orders', deps: { pool }, factory: (deps) => deps })
    const context = await start([pool, orders])
    await Promise.all([1, 2].map(() => context.get(orders).pool.query('select 1')))
    const report = await reportOf(context)
    expect(report).toMatch(/1\. The bean 'pool' left a (socket|pipe).*\(2 times\)/)
    expect(report).toContain('Add destroy: (pool) => pool.end()')
    expect(report).not.toContain('\n2.')
  })

  withPostgres('names a pg pool, and not only the bean that has used it first', async () => {
    const pool = poolOf()
    const schema = bean({
      name: 'schema',
      deps: { pool },
      factory: async ({ pool }) => void (await pool.query('select 1')),
    })
    expect(await reportOf(await start([pool, schema]))).toMatch(/The bean 'pool' left .*\n.*in a call of 'schema'/)
  })

  withPostgres('passes a pg pool that is ended', async () => {
    const pool = poolOf({ destroy: (it) => it.end() })
    const context = await start([pool])
    await context.get(pool).query('select 1')
    expect(await reportOf(context)).toBe('no leak')
  })

  test('passes what is unref’d, unused, closed, or about to end', async () => {
    const server = await serve()
    const beans = [
      leaky({ name: 'timer', factory: () => interval().unref() }),
      leaky({ name: 'brief', destroy: () => void setTimeout(() => {}, 50) }),
      leaky({ name: 'quiet', factory: async () => (await dial(server)).unref() }),
      leaky({ name: 'unbound', factory: () => later(createSocket('udp4'), (it) => it.close()) }),
      leaky({ name: 'socket', factory: () => dial(server), destroy: (it) => void it.end() }),
      leaky({ name: 'server', factory: () => serve(), destroy: (it) => void it.close() }),
      leaky({ name: 'child', factory: child, destroy: (it) => it.kill() }),
      leaky({ name: 'thread', factory: HANDLES['a worker thread\\.'], destroy: (it) => it.terminate() }),
      leaky({ name: 'watcher', factory: HANDLES['a file watcher'], destroy: (it) => it.close() }),
    ]
    expect(await reportOf(await start(beans))).toBe('no leak')
  })

  test("passes the test's timers and older handles, output, and fetch in both directions", async () => {
    const backend = await serve(http.createServer((_, response) => response.end()))
    later(backend, (it) => it.closeAllConnections())
    const talker = leaky({
      async factory() {
        console.log('A bean may print.')
        process.stderr.write('')
        await (await fetch(`http://${LOOPBACK}:${backend.address().port}`)).text()
      },
    })
    const web = httpServer({ name: 'web', handler: () => (_, response) => response.end() })
    const context = await start([talker, web])
    interval()
    await (await fetch(`http://${LOOPBACK}:${context.get(web).port}`)).text()
    expect(await reportOf(context)).toBe('no leak')
  })

  test('works under fake timers', async () => {
    mocks.useFakeTimers()
    expect(await reportOf(await start([leaky({ factory: () => serve() })]))).toContain("'leaky' left a server")
  })

  test('checks a disposal, and a close that follows a shutdown', async () => {
    const context = await start([leaky({ factory: interval })])
    await expect(context[Symbol.asyncDispose]()).rejects.toThrow('shop has closed, but has leaked')
    const quitter = leaky({ deps: { shutdown: builtins.shutdown }, factory: ({ shutdown }) => (interval(), shutdown) })
    const other = await start([quitter])
    other.get(quitter)()
    expect(await reportOf(other)).toContain("'leaky'")
  })

  test('leaves a failed start or close its own error, and lets work await the close', async () => {
    const fail = () => Promise.reject(new Error('broken'))
    await expect(start([leaky({ factory: interval, init: fail })])).rejects.toThrow('broken')
    expect(await reportOf(await start([leaky({ factory: interval, destroy: fail })]))).toContain('broken')

    const quit = event('quit').of()
    const handle = async () => void (await context.close())
    const context = await start([], { listeners: [listener({ name: 'ear', on: quit, handle })] })
    await context.publish(quit)
    expect(await reportOf(context)).toBe('no leak')
  })

  test('is off by default', async () => {
    expect(await reportOf(await startTest(appOf([leaky({ factory: interval })])))).toBe('no leak')
  })

  test('a fake can be printed and compared by this runner', () => {
    const [one, two] = [fake({ size: 1 }), fake({ size: 2 })]
    const called = mocks.fn()
    called(one)
    expect(called).toHaveBeenCalledWith(one)
    expect([one]).toStrictEqual([fake({ size: 1 })])
    expect([one]).toContain(one)
    for (const matcher of ['toBe', 'toEqual', 'toStrictEqual', 'toMatchObject']) {
      expect(() => expect(one)[matcher](two)).toThrow(/size.*2/s)
    }
    expect(() => expect(called).toHaveBeenCalledWith(two)).toThrow(/size.*2/s)
  })
}
