import { readFileSync } from 'node:fs'
import { arch, availableParallelism, cpus, totalmem, type } from 'node:os'
import { join } from 'node:path'
import { benchFolder, projectFolder } from './paths.mjs'

export const versionIn = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).version

export const installedVersion = (name, folder = benchFolder) => versionIn(join(folder, 'node_modules', name))

export function describeMachine() {
  const processor = `${cpus()[0]?.model.trim() ?? 'Unknown processor'}, ${availableParallelism()} cores`
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`
  const tools = `Node ${process.versions.node}, TypeScript ${installedVersion('typescript', projectFolder)}`
  return `${processor}, ${memory}, ${type()} ${arch()}. ${tools}.`
}
