/**
 * PGlite behind pg, as a server that takes one connection. Values, results and errors are then the same as with a real
 * server, and the pool makes a query from outside wait for an open transaction.
 */
import type { PGlite } from '@electric-sql/pglite'
import type { Duplex } from 'node:stream'
import { fs } from '../for-add-ons.js'
import type { BuildTools } from '../index.js'
import { realTimers } from './connection.js'
import { lockFolder } from './folder-lock.js'
import { loadExtensions, loadPGlite } from './peers.js'
import { withoutFinalNewline } from './url.js'

/** The messages AuthenticationOk and ReadyForQuery. PGlite has begun its one session already. */
const WELCOME = [0x52, 0, 0, 0, 8, 0, 0, 0, 0, 0x5a, 0, 0, 0, 5, 0x49]
const TERMINATE = 0x58

/** Makes what pg takes for a socket. */
function socketTo(pglite: PGlite): Duplex {
  let isGreeted = false
  async function answer(request: Buffer): Promise<Uint8Array | null> {
    if (request[0] === TERMINATE) return null
    if (isGreeted) return pglite.runExclusive(() => pglite.execProtocolRaw(request))
    isGreeted = true
    // The last connection may have been dropped in a transaction, or have left prepared statements.
    await pglite.exec('rollback; deallocate all')
    return Uint8Array.from(WELCOME)
  }
  const socket = new (process.getBuiltinModule('node:stream').Duplex)({
    allowHalfOpen: false,
    read: () => undefined,
    writev(chunks, done) {
      answer(Buffer.concat(chunks.map(({ chunk }) => chunk as Buffer))).then((reply) => {
        // Answering in a later turn of the event loop lets timers and signals in between queries.
        realTimers().setImmediate(() => (socket.push(reply), done()))
      }, done)
    },
  })
  const ignore = (): void => undefined
  const connect = (): void => queueMicrotask(() => socket.emit('connect'))
  return Object.assign(socket, { connect, setNoDelay: ignore, setKeepAlive: ignore, ref: ignore, unref: ignore })
}

/** Gives the function that makes a socket to it. With no `location` it keeps the data in memory. */
export async function startPGlite(location: string, defer: BuildTools['defer']): Promise<() => Duplex> {
  const [{ PGlite }, extensions] = await Promise.all([loadPGlite(), loadExtensions()])
  // A folder may already have been made with a newline in its name.
  const folder = fs().existsSync(location) ? location : withoutFinalNewline(location)
  if (folder !== '') defer(lockFolder(folder))
  const pglite = await PGlite.create({ dataDir: folder === '' ? undefined : folder, extensions })
  defer(() => pglite.close())
  return () => socketTo(pglite)
}
