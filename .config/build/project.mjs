import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

export const root = fileURLToPath(new URL('../..', import.meta.url))
export const dist = join(root, 'dist')
export const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))

/** The source of each entry, by its name in dist/: `.` is lib/index.ts, and `./http` is lib/http/index.ts. */
export const entries = Object.fromEntries(
  Object.keys(manifest.exports)
    .filter((subpath) => subpath !== './package.json')
    .map((subpath) => [subpath.slice(2) || 'index', join(root, 'lib', subpath, 'index.ts')]),
)
