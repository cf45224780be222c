import { createHash } from 'node:crypto'
import { readFileSync, statSync } from 'node:fs'
import { join, posix } from 'node:path'
import { filesIn } from './releases.mjs'

const QUOTED_PATH = /(?<=['"`])[\w./-]*\w(?=['"`])/g
const OWN_FILE = /^(spec\/|docs(\/|$))(?!.*node_modules)/

function filesAt(root, path) {
  const stats = statSync(join(root, path), { throwIfNoEntry: false })
  if (stats === undefined) return []
  return stats.isDirectory() ? filesIn(root, path) : [path]
}

/** Helpers are imported, but also started and read by name. So any quoted text that names a file or folder counts. */
function filesNamedBy(root, file) {
  if (!/\.[cm]?[jt]s$/.test(file)) return []
  return (readFileSync(join(root, file), 'utf8').match(QUOTED_PATH) ?? [])
    .flatMap((text) => [text, posix.join(posix.dirname(file), text)])
    .filter((path) => OWN_FILE.test(path))
    .flatMap((path) => [path, `${path.replace(/\.js$/, '')}.ts`])
    .flatMap((path) => filesAt(root, path))
}

/** A hash of a test file with all its helpers and data. Where two checkouts agree on it, one run serves both. */
export function fingerprint(root, testFile) {
  const files = new Set(filesAt(root, testFile))
  for (const file of files) filesNamedBy(root, file).forEach((named) => files.add(named))
  const hash = createHash('sha256')
  for (const file of [...files].sort()) hash.update(`\0${file}\0`).update(readFileSync(join(root, file)))
  return hash.digest('hex')
}
