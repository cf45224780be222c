/** Under Node this is a getter, which costs as much as reading the clock. */
const host: Partial<NodeJS.Process> | undefined = globalThis.process

/**
 * Milliseconds on a steady clock. `performance` is only for runtimes with no `process`, as its first use under Node
 * loads eleven modules.
 */
export function now(): number {
  const time = host?.hrtime?.()
  return time === undefined ? performance.now() : time[0] * 1e3 + time[1] / 1e6
}
