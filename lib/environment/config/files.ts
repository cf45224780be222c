/** The file system as the loader sees it. Paths are absolute. Methods throw a `Fault` for what cannot be read. */
export interface Files {
  readonly cwd: string
  /** Joins paths; an absolute part starts afresh. */
  resolve(...parts: string[]): string
  /** The path as messages show it: relative to the working folder when it lies below. */
  display(path: string): string
  /** Follows links. */
  kind(path: string): 'file' | 'folder' | 'pipe' | undefined
  /** Whether a folder's permissions let this process look inside. */
  canEnter(folder: string): boolean
  /** The same for every path that reaches one file. */
  identity(path: string): string
  /** The names in a folder, sorted. */
  list(folder: string): string[]
  /** A file's text, decoded, with its line ends as they are. */
  read(path: string): string
  /** As `read`, but gives `undefined` for a file that is no text. */
  readIfText(path: string): string | undefined
  /** The text of a plain file that nobody asked for, so it never fails, waits or warns. */
  peek(path: string): string | undefined
  /** Reports a file that was read on a guess, or passed over. */
  warn(warning: string): void
  /** The size that the heap may grow to, which decides how much the files may hold. */
  heapMegabytes(): number
  parseEnv(text: string): Readonly<Record<string, string | undefined>>
}

/** Leaves out `lost+found`, which only root can enter, and `..data` and the like, where Kubernetes keeps a volume's files. */
export const visibleNames = (files: Files, folder: string): string[] =>
  files.list(folder).filter((name) => !name.startsWith('..') && name !== 'lost+found')
