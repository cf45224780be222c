import { execFileSync } from 'node:child_process'
import { readdirSync, rmSync, statSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { dist, entries, root } from './project.mjs'

const require = createRequire(import.meta.url)

/** Removes the files that are not wanted, and the folders that this leaves empty. */
function prune(path, isWanted) {
  const isFolder = statSync(path).isDirectory()
  if (isFolder) readdirSync(path).forEach((name) => prune(join(path, name), isWanted))
  if (isFolder ? readdirSync(path).length === 0 : !isWanted(path)) rmSync(path, { recursive: true })
}

/** Writes dist/types, with only the declarations that a user's compiler can reach from an entry. */
export function writeDeclarations() {
  const folder = join(dist, 'types')
  const flags = ['--emitDeclarationOnly', '--outDir', folder]
  execFileSync(process.execPath, [require.resolve('typescript/bin/tsc'), ...flags], { cwd: root, stdio: 'inherit' })

  const ts = require('typescript')
  const entryFiles = Object.keys(entries).map((name) => join(dist, `${name}.d.ts`))
  const program = ts.createProgram(entryFiles, { module: ts.ModuleKind.Node16, noLib: true, types: [] })
  prune(folder, (file) => program.getSourceFile(file) !== undefined)
}
