import { spawn } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { after } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import pg from 'pg'
import { application, constant, defineModule } from 'runnerbean'
import { startTest } from 'runnerbean/testing'
import { Mailer } from './mailer.ts'

export async function until(condition) {
  while (!(await condition())) await sleep(20)
}

/** A new database with these tables, which is dropped when the test `t` has ended, or else the whole file. */
export async function newDatabase(tables, t = { after }) {
  const name = `recipe_${randomUUID().replaceAll('-', '')}`
  const url = new URL(process.env.TEST_DATABASE_URL)
  const owner = new pg.Client(url.href)
  await owner.connect()
  await owner.query(`create database ${name}`)
  url.pathname = name
  const witness = new pg.Client(url.href)
  await witness.connect()
  await witness.query(tables)
  t.after(async () => {
    await witness.end()
    await owner.query(`drop database ${name} with (force)`).finally(() => owner.end())
  })
  /** The first column of a query, as another connection sees it. */
  const column = async (text) => (await witness.query({ text, rowMode: 'array' })).rows.map(([value]) => value)
  const others = `from pg_stat_activity
    where datname = current_database() and pid <> pg_backend_pid() and backend_type = 'client backend'`
  return {
    url: url.href,
    column,
    connections: async () => (await column(`select pid ${others}`)).length,
    killConnections: () => column(`select pg_terminate_backend(pid, 10000) ${others}`),
  }
}

/** Stands between a client and the server at `target`, which it can make look `'dead'`, `'silent'` or `'up'`. */
export async function proxyTo(t, target) {
  const url = new URL(target)
  const { hostname, port } = url
  const sockets = new Set()
  let state = 'up'
  const server = createServer({ allowHalfOpen: true }, (client) => {
    if (state === 'dead') return client.destroy()
    const upstream = connect(Number(port), hostname)
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ]) {
      sockets.add(from)
      from.on('data', (data) => state === 'up' && to.write(data)).on('error', () => undefined)
      from.on('end', () => state === 'up' && to.end()).on('close', () => state === 'up' && to.destroy())
    }
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  url.host = `127.0.0.1:${server.address().port}`
  function become(next) {
    state = next
    if (next === 'dead') sockets.forEach((socket) => socket.destroy())
  }
  // The port stays open, so that a client which goes on reconnecting meets nobody else's server.
  server.unref()
  t.after(() => become('dead'))
  return { url: url.href, become }
}

/** Starts these beans, and closes them when the test ends, which fails on a leak. Without `leaks`, `logged` gets the warnings and errors. */
export async function start(t, beans, properties, { logged = [], leaks = true } = {}) {
  const ignore = () => undefined
  const keep = (...args) => logged.push(args.findLast((each) => typeof each === 'string'))
  const logger = {
    trace: ignore,
    debug: ignore,
    info: ignore,
    warn: keep,
    error: keep,
    fatal: keep,
    child: () => logger,
  }
  const app = application('shop')
    .use(defineModule({ name: 'shop', beans }))
    .logger(logger)
    .properties(properties)
  const context = await (leaks ? startTest(app, { workers: true, leaks }) : app.start({ env: {} }))
  t.after(() => context.close())
  return context
}

export const mailer = (send) => constant({ name: 'fakeMailer', provides: Mailer, value: { send } })

/** Runs a program of this folder in a process of its own, which the end of the test kills. */
export function launch(t, args, env) {
  const child = spawn(process.execPath, ['--import', 'tsx', ...args], { env: { PATH: process.env.PATH, ...env } })
  t.after(() => child.kill('SIGKILL'))
  let output = ''
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text))
  async function prints(pattern) {
    await until(() => pattern.test(output) || child.stdout.closed)
    if (!pattern.test(output)) throw new Error(`It has ended without printing ${pattern}:\n${output}`)
    return pattern.exec(output)
  }
  return { child, prints, ended: once(child, 'close').then(([code]) => ({ code, output })) }
}
