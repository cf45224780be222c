/** Browsers and workers have none of Node's modules. */
export const hasNodeModules = (): boolean => globalThis.process?.getBuiltinModule?.('node:fs') !== undefined

export function checkNodeModules(): void {
  if (hasNodeModules()) return
  throw new Error(
    'An application needs the files and the process of Node 20.19 or later, Bun or Deno. Elsewhere, use createContext().',
  )
}

/** Node's own modules are fetched by call, as an import of one would keep a bundle out of browsers. */
export const fs = (): typeof import('node:fs') => process.getBuiltinModule('node:fs')
export const path = (): typeof import('node:path') => process.getBuiltinModule('node:path')
export const url = (): typeof import('node:url') => process.getBuiltinModule('node:url')

export const workingFolder = (cwd = '.'): string => path().resolve(cwd)

export const processVariables = (): Readonly<Record<string, string | undefined>> => process.env

/** Under Node this is a getter, which costs as much as reading the clock. */
const currentProcess: Partial<NodeJS.Process> | undefined = globalThis.process

/**
 * Milliseconds on a steady clock. `performance` is only for runtimes with no `process`, as its first use under Node
 * loads eleven modules.
 */
export function now(): number {
  const time = currentProcess?.hrtime?.()
  return time === undefined ? performance.now() : time[0] * 1e3 + time[1] / 1e6
}
