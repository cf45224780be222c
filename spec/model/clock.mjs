/** A virtual clock. Importing this file replaces the global timers, so import it before the library. */
const nextTurn = globalThis.setImmediate

let time = 0
/** Pending timers, the next one last. */
let timers = []

class Timer {
  constructor(callback, delay, isLibrarys) {
    Object.assign(this, { callback, delay, isLibrarys })
    this.refresh()
  }
  refresh() {
    this.cancel()
    this.due = time + this.delay
    timers.splice(timers.findLastIndex(({ due }) => due > this.due) + 1, 0, this)
    return this
  }
  cancel() {
    const index = timers.indexOf(this)
    if (index >= 0) timers.splice(index, 1)
  }
  ref() {
    return this
  }
  unref() {
    return this
  }
}

const EPOCH = Date.UTC(2030, 0, 1)
const cancel = (timer) => timer?.cancel()

Object.assign(globalThis, {
  setTimeout: (callback, delay, ...args) => new Timer(() => callback(...args), Math.max(delay || 0, 0), true),
  setImmediate: (callback, ...args) => new Timer(() => callback(...args), 0, true),
  setInterval(callback, delay) {
    const timer = new Timer(() => (timer.refresh(), callback()), delay, true)
    return timer
  },
  clearTimeout: cancel,
  clearImmediate: cancel,
  clearInterval: cancel,
})
process.hrtime = () => [Math.floor(time / 1e3), (time % 1e3) * 1e6]
performance.now = () => time
Date.now = () => EPOCH + time

export const now = () => time

/** A timer of the model's own. */
export const after = (delay, callback) => new Timer(callback, delay, false)

export const libraryTimers = () => timers.filter(({ isLibrarys }) => isLibrarys).length

/**
 * Calls `begin` at time 0, and then fires one timer whenever no promise job is left, until there is none or the next
 * is due after `horizon`. `beforeJump` is called whenever time is about to pass.
 */
export function runClock(begin, { horizon, beforeJump }) {
  time = 0
  timers = []
  return new Promise((resolve) => {
    function turn() {
      const timer = timers.at(-1)
      if (timer === undefined || timer.due > horizon) return resolve()
      if (timer.due > time) beforeJump()
      timers.pop()
      time = timer.due
      nextTurn(turn)
      timer.callback()
    }
    nextTurn(turn)
    begin()
  })
}
