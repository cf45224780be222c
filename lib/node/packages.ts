import { fault } from '../problems/errors.js'
import { fs, hasNodeModules, path, url, workingFolder } from './platform.js'

/** The nearest `relative` path that exists in a folder or above it. */
export function findUpwards(folder: string, relative: string): string | undefined {
  for (let current = folder; ; current = path().dirname(current)) {
    const candidate = path().join(current, relative)
    if (fs().existsSync(candidate)) return candidate
    if (path().dirname(current) === current) return undefined
  }
}

/** The working folder, and then the folder of the program, which may have been started from anywhere. */
export function searchFolders(cwd: string | undefined): string[] {
  const [, program] = process.argv
  const isFile = program !== undefined && fs().existsSync(program)
  return [workingFolder(cwd), ...(isFile ? [path().dirname(fs().realpathSync(program))] : [])]
}

/** Looks for the folder itself, as a package's `exports` may hide its package.json from `require.resolve`. */
export const manifestOf = (name: string, from: string): string | undefined =>
  findUpwards(from, path().join('node_modules', name, 'package.json'))

const FILE_IN_FRAME = /^\s*at (?:.*? \()?((?:file:|\/|[a-z]:[\\/]).*):\d+:\d+\)?$/im

/** The folder of the first file that a stack trace names. */
function foldersIn(stack = ''): string[] {
  const file = FILE_IN_FRAME.exec(stack)?.[1]
  return file === undefined ? [] : [path().dirname(file.startsWith('file:') ? url().fileURLToPath(file) : file)]
}

/** The version of a package that the first file of `stack` would load. `undefined` if that cannot be told. */
export function versionOf(name: string, stack: string | undefined): string | undefined {
  const manifest = foldersIn(stack).map((folder) => manifestOf(name, folder))[0]
  return manifest && (JSON.parse(fs().readFileSync(manifest, 'utf8')) as { version?: string }).version
}

/** Whether a package is installed. `stack` tells which file is asking. Throws a `Fault` where there are no files. */
export const installedIn =
  (cwd: string | undefined) =>
  (name: string, stack?: string): boolean => {
    if (!hasNodeModules()) {
      const reason = `onPackage(${name}) needs a file system, and this runtime has none. Use onProperty or condition().`
      throw fault({ _tag: 'InvalidDefinition', reason })
    }
    if (process.getBuiltinModule('node:module').isBuiltin(name)) return true
    return [...searchFolders(cwd), ...foldersIn(stack)].some((folder) => manifestOf(name, folder) !== undefined)
  }
