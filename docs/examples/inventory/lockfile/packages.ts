import * as E from 'fp-ts/lib/Either.js'
import { pipe } from 'fp-ts/lib/function.js'
import * as t from 'io-ts'

export interface Package {
  readonly name: string
  /** A workspace need not have one. */
  readonly version: string | null
  readonly licence: string
  /** Whether only development needs it. */
  readonly dev: boolean
}

type Fields = Record<string, unknown>
type Entry = readonly [key: string, fields: Fields]

export const UNKNOWN_LICENCE = 'UNKNOWN'

const isFields = t.UnknownRecord.is

/** Postgres refuses NUL and lone surrogates, and a terminal would obey other control characters. */
export const printable = (text: string): string => text.replace(/[\p{Cc}\p{Cs}]+/gu, ' ').trim()

const textOf = (value: unknown): string | undefined => (typeof value === 'string' && printable(value)) || undefined

/** Old packages have `{ type, url }` in place of a name, or a list to choose from. */
function licenceOf(entry: Fields): string {
  const names = [entry.license ?? entry.licenses]
    .flat()
    .flatMap((each) => textOf(isFields(each) ? each.type : each) ?? [])
  return names.length > 1 ? `(${names.join(' OR ')})` : (names[0] ?? UNKNOWN_LICENCE)
}

function entriesOf(table: unknown, field: string): E.Either<string, readonly Entry[]> {
  if (!isFields(table)) return E.left(`"${field}" is not an object`)
  return pipe(
    Object.entries(table),
    E.traverseArray(([key, entry]) =>
      isFields(entry) ? E.right([key, entry]) : E.left(`the entry "${printable(key)}" of "${field}" is not an object`),
    ),
  )
}

const nameIn = (path: string): string =>
  printable(
    path
      .split('/')
      .slice(/(^|\/)@[^/]+\/[^/]+$/.test(path) ? -2 : -1)
      .join('/'),
  )

/** Versions 2 and 3 list folders. The empty path is the project, and a link's target has an entry of its own. */
const fromFolders = (folders: readonly Entry[]): Package[] =>
  folders
    .filter(([path, entry]) => path !== '' && entry.link !== true)
    .map(([path, entry]) => ({
      name: textOf(entry.name) ?? nameIn(path),
      version: textOf(entry.version) ?? null,
      licence: licenceOf(entry),
      dev: entry.dev === true,
    }))

/** Version 1 is a tree. This gives its entries level by level. */
function entriesUnder(root: Fields): E.Either<string, Entry[]> {
  const entries: Entry[] = [['', root]]
  // The loop also visits what it appends.
  for (const [, entry] of entries) {
    const nested = entriesOf(entry.dependencies ?? {}, 'dependencies')
    if (E.isLeft(nested)) return nested
    for (const each of nested.right) entries.push(each)
  }
  return E.right(entries.slice(1))
}

/** Version 1 writes an alias as the version `npm:name@1.0.0`. */
const fromTree = (entries: readonly Entry[]): Package[] =>
  entries.map(([key, entry]) => {
    const written = textOf(entry.version)
    const [, name = printable(key), version = written ?? null] = /^npm:(.+)@([^@]+)$/.exec(written ?? '') ?? []
    return { name, version, licence: licenceOf(entry), dev: entry.dev === true }
  })

/** One version of a package may be installed in several folders. */
function withoutCopies(packages: Package[]): Package[] {
  const unique = new Map<string, Package>()
  for (const copy of packages) {
    const key = JSON.stringify([copy.name, copy.version])
    const first = unique.get(key) ?? copy
    const licence = first.licence === UNKNOWN_LICENCE ? copy.licence : first.licence
    unique.set(key, { ...first, licence, dev: first.dev && copy.dev })
  }
  return [...unique.values()]
}

/** Each version of each package in a parsed lock file, once. A `Left` says why it is no lock file. */
export function packagesOf(json: unknown): E.Either<string, Package[]> {
  if (!isFields(json) || json.lockfileVersion === undefined) {
    return E.left('it has no "lockfileVersion", so it is not a lock file of npm')
  }
  const version = json.lockfileVersion
  if (version === 1) return pipe(entriesUnder(json), E.map(fromTree), E.map(withoutCopies))
  if (version === 2 || version === 3)
    return pipe(entriesOf(json.packages, 'packages'), E.map(fromFolders), E.map(withoutCopies))
  return E.left(`its "lockfileVersion" is ${JSON.stringify(version)}, and only 1, 2 and 3 are known`)
}
