/** Loads the optional peers. No other file imports them, except for their types. */
import type { Extensions } from '@electric-sql/pglite'
import type * as Pg from 'pg'
import { hasNodeModules, installedIn, messageOf, versionOf, withAdvice } from '../for-add-ons.js'
import { type Condition, onPackage } from '../index.js'

export type PgModule = Pick<typeof Pg, 'Client' | 'Pool'>
type PGliteModule = typeof import('@electric-sql/pglite')

/** A bundle has pg inside it and no packages beside it, so files are asked only where runnerbean is among them. */
const hasPackages = (): boolean => hasNodeModules() && installedIn(undefined)('runnerbean', new Error().stack)

export const ifPgIsInstalled = (): Condition<never>[] => (hasPackages() ? [onPackage('pg')] : [])

const PGLITE_PACKAGE = '@electric-sql/pglite'

/** package.json takes any version, as npm would else refuse to install beside one that the starter may never load. */
const SUPPORTED = [
  { name: 'pg', range: '^8.11.0', accepts: /^8\.(?:1[1-9]|[2-9]\d|\d{3})/ },
  { name: PGLITE_PACKAGE, range: '>=0.6.0 <2', accepts: /^(?:0\.(?:[6-9]|\d\d)|1\.)/ },
]

export function versionWarnings(isEmbedded: boolean): string[] {
  const used = SUPPORTED.filter(({ name }) => hasPackages() && (isEmbedded || name === 'pg'))
  return used.flatMap(({ name, range, accepts }) => {
    const version = versionOf(name, new Error().stack)
    if (version === undefined || accepts.test(version)) return []
    return `runnerbean/postgres needs ${name} ${range}, but ${version} is installed. Run: npm install "${name}@${range}"`
  })
}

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
const loadUnbundled = async (name: string): Promise<unknown> =>
  typeof __filename === 'string'
    ? requireOutsideSandbox(name)
    : import(/* webpackIgnore: true */ /* @vite-ignore */ name)

export const loadPGlite = (): Promise<PGliteModule> =>
  loadUnbundled(PGLITE_PACKAGE).then(
    (loaded) => loaded as PGliteModule,
    (cause: unknown) => Promise.reject(cannotLoad(PGLITE_PACKAGE, cause)),
  )

/** Those of Postgres's own extensions that a schema may rest on. The rest are tools for inspecting a server. */
const EXTENSIONS = `bloom btree_gin btree_gist citext cube dict_int dict_xsyn earthdistance fuzzystrmatch hstore intarray isn
  lo ltree moddatetime pg_trgm pgcrypto seg tablefunc tcn tsm_system_rows tsm_system_time unaccent uuid_ossp`

/** PGlite takes extensions only as it starts, and `create extension` may come at any time. A version may lack some. */
export async function loadExtensions(): Promise<Extensions> {
  const load = (name: string): Promise<unknown> => loadUnbundled(`${PGLITE_PACKAGE}/contrib/${name}`).catch(() => ({}))
  return Object.assign({}, ...(await Promise.all(EXTENSIONS.split(/\s+/).map(load)))) as Extensions
}
