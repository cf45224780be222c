import { fieldOf } from '../problems/text.js'
import { fs } from './platform.js'

/** Milliseconds. A writer that holds the pipe open may be asking a person for leave. */
const PATIENCE = { forWriter: 5000, forEnd: 60_000 }
const PAUSE = 5

/**
 * Reads a named pipe to its end, or to `most` bytes. A plain read would wait for ever if nothing writes, with signals
 * unheard, so this one polls, and gives `undefined` when its patience ends.
 */
export function readPipe(file: string, most: number): Buffer | undefined {
  const { openSync, readSync, closeSync, constants } = fs()
  const pipe = openSync(file, constants.O_RDONLY | constants.O_NONBLOCK)
  const bytes = Buffer.allocUnsafe(most)
  const never = new Int32Array(new SharedArrayBuffer(4))
  let length = 0
  let hasWriter = false

  /** 0 means that no writer is there, and `undefined` that one is, with nothing to give yet. */
  function readMore(): number | undefined {
    try {
      return readSync(pipe, bytes, length, most - length, null)
    } catch (error) {
      if (fieldOf(error, 'code') === 'EAGAIN') return undefined
      throw error
    }
  }

  try {
    for (let waited = 0; waited < (hasWriter ? PATIENCE.forEnd : PATIENCE.forWriter);) {
      const count = readMore()
      length += count ?? 0
      if ((count === 0 && hasWriter) || length === most) return bytes.subarray(0, length)
      hasWriter ||= count !== 0
      if (count) continue
      Atomics.wait(never, 0, 0, PAUSE)
      waited += PAUSE
    }
    return undefined
  } finally {
    closeSync(pipe)
  }
}
