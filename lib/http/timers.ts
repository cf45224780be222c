/** Sockets live in real time, so the waits for them use what neither Jest nor `node:test` fakes. */

/** Borrows the idle timer of a socket that never connects. It does not keep the process alive. */
export function realDelay(milliseconds: number): Promise<void> {
  const socket = new (process.getBuiltinModule('node:net').Socket)()
  return new Promise((resolve) => socket.setTimeout(milliseconds, () => resolve(void socket.destroy())))
}

/** The channel comes from its module, as jsdom has no global one. */
function nextPoll(): Promise<void> {
  const { port1, port2 } = new (process.getBuiltinModule('node:worker_threads').MessageChannel)()
  return new Promise((resolve) => {
    port1.once('message', () => resolve(port1.close()))
    port2.postMessage(undefined)
  })
}

/** Resolves once the event loop has read its sockets. It takes two polls, as the first may have only begun. */
export const pollSockets = (): Promise<void> => nextPoll().then(nextPoll)
