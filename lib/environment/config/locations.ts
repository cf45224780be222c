import { badConfig } from '../../problems/errors.js'
import { quote } from '../../problems/text.js'
import { maskCredentials } from '../../properties/secret.js'
import { type Files, visibleNames } from './files.js'
import type { Neighbours } from './neighbours.js'

/** Weakest first. */
const EXTENSIONS = ['json', 'yaml', 'yml', 'properties'] as const

export type FormatName = (typeof EXTENSIONS)[number] | 'env' | 'tree'

/** A file, or a folder of one file for each property, that exists. */
export interface Resource {
  readonly path: string
  readonly format: FormatName
  readonly profileSpecific: boolean
}

/** One entry of `app.config.location`, `additional-location` or `import`, and where it was written. */
export interface Request {
  /** One location, or several joined by `;`. */
  readonly text: string
  readonly origin: string
  /** The folder of the importing file. */
  readonly folder: string
  /** Whether `text` is what placeholders came to. */
  readonly isFilledIn?: boolean
}

export interface Search {
  readonly files: Files
  readonly baseNames: readonly string[]
  readonly ignoreMissing: boolean
  readonly neighbours: Neighbours
}

/** Lists a location's resources, weakest first: the plain ones, or those of one profile. */
type Finder = (profile?: string) => Resource[]

const isFormat = (extension: string): extension is Exclude<FormatName, 'tree'> =>
  extension === 'env' || EXTENSIONS.some((known) => known === extension)

/** The folders that a `*` stands for. An optional search passes over those that are somebody else's. */
function subfoldersOf(files: Files, folder: string, isOptional: boolean): string[] {
  return visibleNames(files, folder)
    .map((name) => files.resolve(folder, name))
    .filter((path) => {
      if (files.kind(path) !== 'folder') return false
      if (!isOptional || files.canEnter(path)) return true
      files.warn(`${files.display(path)} was not searched, as its permissions forbid it. Change them, or move it.`)
      return false
    })
}

/** Secret managers mount a `.env` file as a named pipe. */
const isReadable = (kind: ReturnType<Files['kind']>): boolean => kind === 'file' || kind === 'pipe'

function finderFor(location: string, request: Request, search: Search): Finder {
  const { files, baseNames, ignoreMissing, neighbours } = search
  const [, optional, prefix, written = '', hint] =
    /^(optional:)?(?:([a-z]{2,}):)?(.*?)(?:\[(?:extension=)?\.(\w+)\])?$/s.exec(location) ?? []
  const refuse = (reason: string): never => {
    const note = request.isFilledIn ? ' It is what the placeholders there came to.' : ''
    throw badConfig(request.origin, `${quote(maskCredentials(location))} ${reason}${note}`)
  }
  const unavailable = (reason: string): Finder => (optional || ignoreMissing ? () => [] : refuse(reason))
  const missing = (): Finder => unavailable('does not exist. Create it, correct the path, or put optional: before it.')
  if (prefix !== undefined && prefix !== 'file' && prefix !== 'configtree') {
    return unavailable('has an unknown prefix. Give a path, file:path or configtree:folder/.')
  }

  const cut = Math.max(written.lastIndexOf('/'), written.lastIndexOf('\\')) + 1
  const [folderText, fileName] = prefix === 'configtree' ? [written, ''] : [written.slice(0, cut), written.slice(cut)]
  const parentText = folderText.replace(/(?<=^|[/\\])\*[/\\]?$/, '')
  if (`${parentText}${fileName}`.includes('*')) refuse('may have a * only as its last folder, as in config/*/.')
  // As in Spring, a prefixed path starts at the working folder. The importing file's folder comes second.
  const bases = prefix === undefined ? [request.folder] : [files.cwd, request.folder]
  const base =
    bases.find((folder) => files.kind(files.resolve(folder, parentText, fileName)) !== undefined) ?? bases[0]!
  const parent = files.resolve(base, parentText)
  const exists = files.kind(parent) === 'folder'
  const isWildcard = parentText !== folderText
  const folders = !exists ? undefined : isWildcard ? subfoldersOf(files, parent, optional !== undefined) : [parent]
  if (folders?.length === 0) {
    return unavailable('matches nothing, as its folder has no subfolders. Drop the */, or put optional: before it.')
  }

  if (prefix === 'configtree') {
    const trees = folders?.map((path): Resource => ({ path, format: 'tree', profileSpecific: false }))
    return trees === undefined ? missing() : (profile) => (profile === undefined ? trees : [])
  }

  const existing = (stem: string, suffix: string, format: FormatName, profile?: string): Resource[] => {
    const name = profile === undefined ? stem + suffix : `${stem}-${profile}${suffix}`
    if (!exists && !isWildcard) neighbours.noteMissing(parent, name)
    return (folders ?? []).flatMap((folder) => {
      neighbours.note(folder, name, stem, suffix)
      const path = files.resolve(folder, name)
      return isReadable(files.kind(path)) ? { path, format, profileSpecific: profile !== undefined } : []
    })
  }

  if (fileName === '') {
    if (!exists) missing()
    return (profile) =>
      baseNames.flatMap((name) => EXTENSIONS.flatMap((ext) => existing(name, `.${ext}`, ext, profile)))
  }

  const dot = fileName.lastIndexOf('.')
  const ownExtension = dot === -1 ? '' : fileName.slice(dot + 1).toLowerCase()
  const format = hint ?? (!isFormat(ownExtension) && fileName.startsWith('.env.') ? 'env' : ownExtension)
  if (!isFormat(format)) {
    return unavailable(
      'is of no known format. End a folder with /, and a file with .properties, .yml, .yaml, .json, .env ' +
        'or a hint such as [.yaml].',
    )
  }
  const [stem, suffix] = hint === undefined && dot > 0 ? [fileName.slice(0, dot), fileName.slice(dot)] : [fileName, '']
  if (existing(stem, suffix, format).length === 0) missing()
  return (profile) => existing(stem, suffix, format, profile)
}

/** The resources that a request names, weakest first: all the plain ones, then each profile's. */
export function findResources(request: Request, profiles: readonly string[], search: Search): Resource[] {
  const locations = request.text.split(';').map((location) => location.trim())
  const finders = locations.filter(Boolean).map((location) => finderFor(location, request, search))
  return [undefined, ...profiles].flatMap((profile) => finders.flatMap((find) => find(profile)))
}
