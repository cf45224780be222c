/** Loads the optional peers. No other file imports them, except for their types. */
import type * as Pg from 'pg'
import { hasNodeModules, installedIn, messageOf, withAdvice } from '../for-add-ons.js'
import { type Condition, onPackage } from '../index.js'

export type PgModule = Pick<typeof Pg, 'Client' | 'Pool'>
type PGliteModule = typeof import('@electric-sql/pglite')

/** A bundle has pg inside it and no packages beside it, so files are asked only where runnerbean is among them. */
export const ifPgIsInstalled = (): Condition<never>[] =>
  hasNodeModules() && installedIn(undefined)('runnerbean', new Error().stack) ? [onPackage('pg')] : []

const cannotLoad = (name: string, cause: unknown): Error =>
  withAdvice(new Error(`Cannot load the package ${name}. Run: npm install ${name}\n${messageOf(cause)}`, { cause }))

export async function loadPg(): Promise<PgModule> {
  try {
    const loaded = await import('pg')
    return loaded.default ?? loaded
  } catch (cause) {
    throw cannotLoad('pg', cause)
  }
}

/** Node's own `require`, even in Jest, whose sandbox would refuse the `import()` calls that PGlite makes. */
function requireOutsideSandbox(name: string): unknown {
  const host = process.getBuiltinModule('node:vm').runInThisContext('process') as typeof process
  return host.getBuiltinModule('node:module').createRequire(__filename)(name)
}

/** The name is a parameter to keep PGlite out of bundles, where it would not find its WebAssembly files. */
export async function loadPGlite(name = '@electric-sql/pglite'): Promise<PGliteModule> {
  try {
    if (typeof __filename === 'string') return requireOutsideSandbox(name) as PGliteModule
    return (await import(/* webpackIgnore: true */ /* @vite-ignore */ name)) as PGliteModule
  } catch (cause) {
    throw cannotLoad(name, cause)
  }
}
