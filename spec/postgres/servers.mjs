/** Throwaway servers on loopback: Postgres with or without TLS, a standby, PgBouncer, and an address that can move. */
import { execFile, spawn } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { appendFileSync, chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { connect, createServer } from 'node:net'
import { join } from 'node:path'
import { promisify } from 'node:util'

const DEBIAN = '/usr/lib/postgresql'
const newest = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort((a, b) => b - a)[0] : undefined
const PATH = [newest && join(DEBIAN, newest, 'bin'), process.env.PATH, '/usr/sbin'].filter(Boolean).join(':')

/** Postgres and PgBouncer refuse to run as root. */
const NOBODY = 65534
const owner = process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY } : {}

const optionsIn = (cwd) => ({ cwd, ...owner, env: { PATH, LC_ALL: 'C' } })
const runIn = (cwd, command, ...args) => promisify(execFile)(command, args, optionsIn(cwd))

/** Not under TMPDIR, which may be closed to the servers' user. */
function newFolder() {
  const folder = mkdtempSync('/tmp/runnerbean-server.')
  if (owner.uid !== undefined) chownSync(folder, owner.uid, owner.gid)
  return folder
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const { port } = server.address()
  await once(server.close(), 'close')
  return port
}

const at = (url, port) => Object.assign(new URL(url), { host: `127.0.0.1:${port}` }).href

/** Starts a program, and waits until its log says that it is ready. Gives a function that ends it by a signal. */
async function launch(folder, ready, command, ...args) {
  const child = spawn(command, args, { ...optionsIn(folder), stdio: ['ignore', 'ignore', 'pipe'] })
  const kill = () => child.kill('SIGQUIT')
  process.on('exit', kill)
  const ended = new Promise((resolve) => child.on('close', resolve)).then(() => process.off('exit', kill))
  let log = ''
  await new Promise((resolve, reject) => {
    child.on('error', reject).stderr.on('data', (text) => ready.test((log = (log + text).slice(-4000))) && resolve())
    ended.then(() => reject(new Error(`${command} has ended:\n${log}`)))
  })
  return (signal) => (child.kill(signal), ended)
}

async function serve(folder, password, settings) {
  const port = await freePort()
  const lines = [`port=${port}`, "listen_addresses='127.0.0.1'", `unix_socket_directories='${folder}'`, 'fsync=off']
  appendFileSync(join(folder, 'data/postgresql.conf'), [...lines, ...settings, ''].join('\n'))
  const launchServer = () => launch(folder, /ready to accept/, 'postgres', '-D', 'data')
  let end = await launchServer()
  return {
    url: `postgres://test:${password}@127.0.0.1:${port}/postgres`,
    port,
    /** Holds its Unix socket, and with TLS `server.crt`, which is its own CA. */
    folder,
    /** Ends it with no goodbye and no checkpoint. */
    crash: () => end('SIGQUIT'),
    restart: async () => void (await end('SIGINT'), (end = await launchServer())),
    promote: () => runIn(folder, 'pg_ctl', 'promote', '--pgdata=data', '--wait'),
    stop: () => end('SIGQUIT').then(() => rmSync(folder, { recursive: true, force: true })),
  }
}

/** `settings` are lines of postgresql.conf. With `tls` it has a certificate of its own making, for `localhost`. */
export async function startPostgres({ tls = false, settings = [] } = {}) {
  const [folder, password] = [newFolder(), randomUUID()]
  writeFileSync(join(folder, 'password'), password)
  const account = ['--username=test', '--pwfile=password', '--auth=scram-sha-256']
  await runIn(folder, 'initdb', '--pgdata=data', ...account, '--encoding=UTF8', '--no-locale', '--no-sync')
  if (!tls) return serve(folder, password, settings)
  const name = ['-subj', '/CN=localhost', '-addext', 'subjectAltName=DNS:localhost']
  const files = ['-keyout', 'server.key', '-out', 'server.crt']
  await runIn(folder, 'openssl', 'req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-days', '2', ...name, ...files)
  return serve(folder, password, [
    'ssl=on',
    "ssl_cert_file='../server.crt'",
    "ssl_key_file='../server.key'",
    ...settings,
  ])
}

/** A streaming copy. To make it synchronous, set `synchronous_standby_names` to `*` on the primary afterwards. */
export async function startStandby(primary) {
  const folder = newFolder()
  const copy = ['--pgdata=data', '--write-recovery-conf', '--checkpoint=fast', '--no-sync']
  await runIn(folder, 'pg_basebackup', `--dbname=${primary.url}`, ...copy)
  return serve(folder, new URL(primary.url).password, ['ssl=off'])
}

/** PgBouncer in transaction mode. It takes its server connections in turn, as other traffic would make it do. */
export async function startPgBouncer(serverUrl, settings = []) {
  const [folder, port, { hostname, port: serverPort, username, password }] = [
    newFolder(),
    await freePort(),
    new URL(serverUrl),
  ]
  writeFileSync(join(folder, 'users'), `"${username}" "${decodeURIComponent(password)}"\n`)
  const lines = [
    ...['[databases]', `* = host=${hostname} port=${serverPort}`, '[pgbouncer]'],
    ...['listen_addr=127.0.0.1', `listen_port=${port}`, 'unix_socket_dir=', 'auth_type=scram-sha-256'],
    ...['auth_file=users', 'pool_mode=transaction', 'server_round_robin=1', 'server_login_retry=1', ...settings],
  ]
  writeFileSync(join(folder, 'pgbouncer.ini'), `${lines.join('\n')}\n`)
  const end = await launch(folder, /process up/, 'pgbouncer', 'pgbouncer.ini')
  return { url: at(serverUrl, port), stop: () => end('SIGKILL').then(() => rmSync(folder, { recursive: true })) }
}

/** An address that leads to one server and later to another, as a name in DNS does. Open connections stay where they are. */
export async function startMovableAddress(serverUrl) {
  let target = new URL(serverUrl)
  const sockets = new Set()
  const relay = createServer({ noDelay: true }, (near) => {
    const far = connect({ port: Number(target.port), host: target.hostname, noDelay: true })
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from)
      from.pipe(to)
      from.on('error', () => undefined).on('close', () => (sockets.delete(from), to.destroySoon()))
    }
  })
  await once(relay.listen(0, '127.0.0.1'), 'listening')
  return {
    url: at(serverUrl, relay.address().port),
    moveTo: (url) => void (target = new URL(url)),
    stop: () => (sockets.forEach((socket) => socket.destroy()), once(relay.close(), 'close')),
  }
}
