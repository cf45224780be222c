import type { Files } from '../environment/config/files.js'
import { LIMITS } from '../properties/limits.js'
import { badConfig, Fault } from '../problems/errors.js'
import { fieldOf, messageOf, oneLine } from '../problems/text.js'
import { decodeText } from './decode.js'
import { readPipe } from './pipe.js'
import { fs, path } from './platform.js'

const MAX_WARNINGS = 100

const ABSENT = new Set<unknown>(['ENOENT', 'ENOTDIR', 'ELOOP', 'ENAMETOOLONG'])

/** The real file system. `onWarning` hears each warning once. */
export function nodeFiles(cwd: string, onWarning: (warning: string) => void): Files {
  const warned = new Set<string>()
  function warn(warning: string): void {
    if (warned.has(warning) || warned.size >= MAX_WARNINGS) return
    warned.add(warning)
    onWarning(oneLine(warning))
  }

  function display(file: string): string {
    const relative = path().relative(cwd, file)
    const isOutside = relative === '' || relative.split(path().sep)[0] === '..' || path().isAbsolute(relative)
    return isOutside ? file : relative.replaceAll(path().sep, '/')
  }

  const refusal = (file: string, reason: string): Fault => badConfig(display(file), reason)

  const guarded =
    <Result>(action: (file: string) => Result) =>
    (file: string): Result => {
      try {
        return action(file)
      } catch (error) {
        if (error instanceof Fault) throw error
        throw refusal(file, `it cannot be read (${messageOf(error)}). Check its permissions.`)
      }
    }

  function kind(file: string): ReturnType<Files['kind']> {
    try {
      const stats = fs().statSync(file, { throwIfNoEntry: false })
      return stats?.isFile() ? 'file' : stats?.isDirectory() ? 'folder' : stats?.isFIFO() ? 'pipe' : undefined
    } catch (error) {
      if (ABSENT.has(fieldOf(error, 'code'))) return undefined
      throw error
    }
  }

  function canEnter(folder: string): boolean {
    try {
      return fs().statSync(`${folder}${path().sep}.`).isDirectory()
    } catch {
      return false
    }
  }

  /** The file, or `undefined` if it is too large. */
  function bytesOf(file: string): Buffer | undefined {
    const stats = fs().statSync(file)
    if (!stats.isFIFO()) return stats.size > LIMITS.fileBytes ? undefined : fs().readFileSync(file)
    const bytes = readPipe(file, LIMITS.fileBytes + 1)
    if (bytes !== undefined) return bytes.length > LIMITS.fileBytes ? undefined : bytes
    throw refusal(file, 'it is a named pipe, and nothing was written to it in time. Start the program that serves it.')
  }

  function readIfText(file: string): string | undefined {
    const bytes = bytesOf(file)
    if (bytes === undefined) {
      throw refusal(
        file,
        `it is larger than the limit of ${LIMITS.fileBytes / 2 ** 20} MiB. Keep data out of config files.`,
      )
    }
    const decoded = decodeText(bytes)
    if (decoded?.isLegacy) warn(`${display(file)} is not UTF-8, so it was read as Windows-1252. Save it as UTF-8.`)
    return decoded?.text
  }

  function read(file: string): string {
    const text = readIfText(file)
    if (text === undefined) throw refusal(file, 'it is not text. Save it as UTF-8.')
    return text
  }

  function peek(file: string): string | undefined {
    try {
      const bytes = kind(file) === 'file' ? bytesOf(file) : undefined
      return bytes && decodeText(bytes)?.text
    } catch {
      return undefined
    }
  }

  return {
    cwd,
    peek,
    display,
    resolve: (...parts) => path().resolve(cwd, ...parts),
    kind: guarded(kind),
    canEnter,
    warn,
    // The pipe of a shell's `<(command)` has no real path.
    identity: guarded((file) => (kind(file) === 'pipe' ? file : fs().realpathSync.native(file))),
    list: guarded((folder) => fs().readdirSync(folder).sort()),
    read: guarded(read),
    readIfText: guarded(readIfText),
    heapMegabytes: () => process.getBuiltinModule('node:v8').getHeapStatistics().heap_size_limit / 2 ** 20,
    parseEnv: (text) => ({ ...process.getBuiltinModule('node:util').parseEnv(text) }),
  }
}

/** Writes a file, making its folder if need be. */
export function writeFile(file: string, text: string): void {
  fs().mkdirSync(path().dirname(file), { recursive: true })
  fs().writeFileSync(file, text)
}
