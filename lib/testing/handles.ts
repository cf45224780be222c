/** What Node's handles, as `async_hooks` shows them, say of themselves. Only `hasRef` is documented, so all else is optional. */
import { formatMilliseconds } from '../problems/text.js'

interface Address {
  address?: string
  port?: number
}

/** A timer, or the native part of a socket, server, child process, watcher or thread. */
export interface Handle {
  hasRef(): boolean | undefined
  readonly _destroyed?: boolean
  readonly _repeat?: number | null
  readonly _idleTimeout?: number
  readonly fd?: number
  readonly reading?: boolean
  readonly pid?: number
  getpeername?(into: Address): unknown
  getsockname?(into: Address): unknown
}

/** The object through which a program uses a native handle, such as a `net.Socket`. */
export function faceOf(handle: Handle): { readonly server?: unknown; readonly spawnfile?: string } | undefined {
  const key = Object.getOwnPropertySymbols(handle).find(({ description }) => description === 'owner_symbol')
  return key && Reflect.get(handle, key)
}

export const isAccepted = (handle: Handle): boolean => Boolean(faceOf(handle)?.server)

export function keepsProcessAlive({ type, handle }: { readonly type: string; readonly handle: Handle }): boolean {
  if (handle._destroyed === true || handle.hasRef() !== true) return false
  // A UDP socket holds nothing until it is bound, as a client's is by its first message.
  if (type === 'UDPWRAP') return addressOf(handle, 'getsockname', 'on') !== ''
  // Node opens the standard streams on their first use. They hold the process only while they are read.
  return ![0, 1, 2].includes(handle.fd ?? -1) || handle.reading === true
}

function addressOf(handle: Handle, side: 'getpeername' | 'getsockname', preposition: string): string {
  const found: Address = {}
  handle[side]?.(found)
  return found.port === undefined ? '' : ` ${preposition} ${found.address}:${found.port}`
}

/** One sort of handle. */
export interface Kind {
  readonly describe: (handle: Handle) => string
  /** How such a handle is released, as the start of a sentence. */
  readonly release: string
  /** Whether it counts even if no bean is known to own it. A test runner has timers of its own. */
  readonly countsAlone?: boolean
  /** The type of handle that brings some of these with it, and then speaks for them. */
  readonly comesWith?: string
}

const connection = (describe: Kind['describe']): Kind => ({ describe, release: 'Close it', countsAlone: true })

/** By the type that `async_hooks` gives. */
const KINDS: Readonly<Record<string, Kind>> = {
  Timeout: {
    describe: ({ _repeat, _idleTimeout = 0 }) =>
      `${_repeat ? 'an interval' : 'a timeout'} of ${formatMilliseconds(_idleTimeout)}`,
    release: 'Call unref() on the timer, or clear it',
  },
  Immediate: { describe: () => 'a loop of setImmediate', release: 'End it' },
  TCPWRAP: connection((handle) => `a socket${addressOf(handle, 'getpeername', 'to')}`),
  TCPSERVERWRAP: connection((handle) => `a server${addressOf(handle, 'getsockname', 'on')}`),
  UDPWRAP: connection((handle) => `a UDP socket${addressOf(handle, 'getsockname', 'on')}`),
  PIPEWRAP: { ...connection(() => 'a pipe or Unix socket'), comesWith: 'PROCESSWRAP' },
  PIPESERVERWRAP: connection(() => 'a server on a Unix socket'),
  PROCESSWRAP: {
    describe: (handle) => `a child process (${faceOf(handle)?.spawnfile ?? 'unknown'}, pid ${handle.pid})`,
    release: 'Kill it',
    countsAlone: true,
  },
  FSEVENTWRAP: { describe: () => 'a file watcher', release: 'Close it' },
  STATWATCHER: { describe: () => 'a file watcher', release: 'Call unwatchFile()' },
  WORKER: { describe: () => 'a worker thread', release: 'Terminate it' },
  MESSAGEPORT: { describe: () => 'a message port', release: 'Close it', comesWith: 'WORKER' },
}

export const kindOf = (type: string): Kind =>
  KINDS[type] ?? { describe: () => `a handle of type ${type}`, release: 'Close it' }
