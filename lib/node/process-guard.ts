import { fieldOf } from '../problems/text.js'

/** A terminal, npm and a watcher each pass on the one Ctrl-C, and some libraries raise a signal again. */
const ECHO = 1000

const signalNumbers = (): Readonly<Record<string, number | undefined>> =>
  process.getBuiltinModule('node:os').constants.signals as never

export const exitCodeOfSignal = (signal: string): number => 128 + (signalNumbers()[signal] ?? 0)

export const isCatchable = (signal: string): boolean =>
  Object.hasOwn(signalNumbers(), signal) && signal !== 'SIGKILL' && signal !== 'SIGSTOP'

export interface ProcessEvents {
  /** The first signal. */
  readonly onSignal: (signal: string) => void
  /** A later one, which is no echo. The process exits as soon as this returns. */
  readonly onForcedExit: (signal: string) => void
  /** Standard output has lost its reader. */
  readonly onBrokenPipe: () => void
  /** The primary of a cluster has disconnected this worker. */
  readonly onDisconnect: () => void
  readonly onException: (error: unknown) => void
  readonly onRejection: (error: unknown) => void
  /** The event loop has nothing left to do. */
  readonly onDrained: () => void
}

export interface ProcessGuard {
  /** Replaces the signals that close, which are at first SIGTERM, SIGINT, and SIGHUP unless the program wants it. */
  closeOn(signals: readonly string[]): void
  /** Removes the listeners, and exits. */
  exit(code: number): void
}

export const processArguments = (): string[] => process.argv.slice(2)

/** What the program itself has put in `process.exitCode`. One that would wrap round to 0 is still a failure. */
export function presetExitCode(): number {
  const code = Number(process.exitCode ?? 0)
  return code === 0 ? 0 : code & 255 || 1
}

/** Two turns, as the first may end before the loop has polled for signals. */
export const turnEventLoop = (): Promise<void> => new Promise((resolve) => setImmediate(() => setImmediate(resolve)))

/** Keeps the process alive until a promise settles. Signal listeners alone do not. */
export function holdOpen<T>(until: Promise<T>): Promise<T> {
  const timer = setInterval(() => undefined, 2 ** 30)
  return until.finally(() => clearInterval(timer))
}

function flush(stream: NodeJS.WriteStream): Promise<unknown> | undefined {
  if (stream.writableLength === 0 || stream.destroyed) return undefined
  return new Promise((resolve) =>
    stream.writableEnded ? stream.once('finish', resolve).once('close', resolve) : stream.write('', resolve),
  )
}

/** Messages leave in order, and a parent's `message` listeners never get one whose `cmd` starts with `NODE_`. */
function flushMessages(): Promise<unknown> | undefined {
  if (!process.connected || 'Bun' in globalThis || 'Deno' in globalThis) return undefined
  return new Promise((resolve) => process.send?.({ cmd: 'NODE_RUNNERBEAN_FLUSH' }, undefined, {}, resolve))
}

/** Resolves when what has been written so far has left the process. Exiting would drop what a pipe has yet to take. */
export const flushOutput = (): Promise<unknown> =>
  Promise.all([flush(process.stdout), flush(process.stderr), flushMessages()])

export const isBrokenPipe = (error: unknown): boolean => fieldOf(error, 'code') === 'EPIPE'

/** Node's types describe this module as an ES module sees it. */
const clusterWorker = (): NodeJS.EventEmitter | undefined =>
  fieldOf(process.getBuiltinModule('node:cluster'), 'worker') as NodeJS.EventEmitter | undefined

type Subscription = [NodeJS.EventEmitter, string, (error: unknown) => void]

function subscribe(subscriptions: readonly Subscription[]): () => void {
  for (const [emitter, name, listener] of subscriptions) emitter.on(name, listener)
  return () => subscriptions.forEach(([emitter, name, listener]) => emitter.off(name, listener))
}

export function guardProcess(events: ProcessEvents): ProcessGuard {
  let first: string | undefined
  let isEchoing = true
  let hasHungUp = false
  function onSignal(signal: string): void {
    hasHungUp ||= signal === 'SIGHUP'
    if (first === undefined) {
      first = signal
      // A synchronous hook may hold an echo up for longer, so the loop gets to deliver what has queued.
      setTimeout(() => void turnEventLoop().then(() => (isEchoing = false)), ECHO).unref()
      return events.onSignal(signal)
    }
    // systemd and a closing terminal send SIGHUP along with another signal.
    if (isEchoing && (signal === first || hasHungUp)) return
    events.onForcedExit(signal)
    process.exit(exitCodeOfSignal(signal))
  }
  function onOutputError(error: unknown): void {
    if (isBrokenPipe(error)) events.onBrokenPipe()
    // A terminal that has been closed refuses every write.
    else if (!hasHungUp) events.onException(error)
  }
  const closingOn = (signal: string): Subscription => [process, signal, () => onSignal(signal)]
  const onHangUp = (): void => void (process.listenerCount('SIGHUP') === 1 && onSignal('SIGHUP'))
  const worker = process.connected ? clusterWorker() : undefined

  let stopSignals = subscribe([closingOn('SIGINT'), closingOn('SIGTERM')])
  // First in line, so that a listener added with `once` is still there to be counted.
  process.prependListener('SIGHUP', onHangUp)
  const stopOthers = subscribe([
    [process, 'uncaughtException', (error) => events.onException(error)],
    [process, 'unhandledRejection', (error) => events.onRejection(error)],
    [process, 'beforeExit', events.onDrained],
    [process.stdout, 'error', onOutputError],
    // With nowhere to log, closing cleanly matters all the more.
    [process.stderr, 'error', () => undefined],
    ...(worker ? [[worker, 'disconnect', events.onDisconnect] satisfies Subscription] : []),
  ])
  function closeOn(signals: readonly string[]): void {
    // The new listeners come first, as a signal that has none for a moment would kill the process.
    const stopEarlier = stopSignals
    stopSignals = subscribe([...new Set(signals)].map(closingOn))
    stopEarlier()
    process.off('SIGHUP', onHangUp)
  }
  return {
    closeOn,
    exit(code) {
      closeOn([])
      stopOthers()
      process.exit(code)
    },
  }
}
