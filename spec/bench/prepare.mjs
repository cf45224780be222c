import { execSync } from 'node:child_process'
import { copyFileSync, existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { RELEASES } from '../released/releases.mjs'
import { benchFolder, generatedFolder, projectFolder } from './paths.mjs'

// Standard output is kept for the report.
const run = (command, cwd) => execSync(command, { cwd, stdio: ['ignore', process.stderr, process.stderr] })

export function installPeersIfStale() {
  const lock = join(benchFolder, 'package-lock.json')
  const installedLock = join(benchFolder, 'node_modules', '.installed-lock.json')
  if (existsSync(installedLock) && readFileSync(installedLock).equals(readFileSync(lock))) return
  run('npm ci --no-audit --no-fund', benchFolder)
  copyFileSync(lock, installedLock)
}

export const buildLibrary = (folder = projectFolder) => run('npm run --silent build', folder)

/** Builds a release from git's history with today's tools, unless that has been done. Gives its folder. */
export function builtRelease(version) {
  const folder = join(generatedFolder, 'releases', version)
  const finished = join(folder, '.built')
  if (existsSync(finished)) return folder
  rmSync(folder, { recursive: true, force: true })
  mkdirSync(folder, { recursive: true })
  const archive = execSync(`git archive ${RELEASES[version]}`, { cwd: projectFolder, maxBuffer: Infinity })
  execSync('tar -xf - --exclude=spec', { cwd: folder, input: archive })
  symlinkSync(join(projectFolder, 'node_modules'), join(folder, 'node_modules'))
  buildLibrary(folder)
  writeFileSync(finished, '')
  return folder
}
