/** The releases, and the folder in which each one's tests meet today's package. */
import { execFileSync, spawnSync } from 'node:child_process'
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

/** The last commit of each release, oldest first. */
export const RELEASES = {
  '0.1.0': 'cd11494d9f99ed04fb421c4e072d0ae5f845704e',
  '0.2.0': 'e0629f1c644cffb13c02dfa3a9210a8f7b9646a2',
  '0.3.0': '77a600ddb15491e5f64fc894169228b1bd513619',
}

export const repository = fileURLToPath(new URL('../..', import.meta.url))

/** Its path is the same in every run, as Jest's cache of compiled files depends on it. */
export const workFolder = join(repository, '.released')

export const folderOf = (version) => join(workFolder, version)

export const isInHistory = (version) =>
  spawnSync('git', ['cat-file', '-e', `${RELEASES[version]}^{commit}`], { cwd: repository }).status === 0

const COPIED = ['.ci', 'dist', 'package.json']
const LINKED = ['node_modules', 'spec/recipes/node_modules', 'spec/runtimes/node_modules']

/** Lays out the release's tests and manual around today's build and dependencies. */
export function unpack(version) {
  const folder = folderOf(version)
  mkdirSync(folder, { recursive: true })
  const paths = ['README.md', 'CHANGELOG.md', 'docs', 'spec', ':(exclude)spec/bench']
  const archive = execFileSync('git', ['archive', RELEASES[version], ...paths], {
    cwd: repository,
    maxBuffer: Infinity,
  })
  execFileSync('tar', ['-xf', '-'], { cwd: folder, input: archive })

  for (const path of COPIED) cpSync(join(repository, path), join(folder, path), { recursive: true })
  for (const path of LINKED) {
    const [target, link] = [join(repository, path), join(folder, path)]
    if (existsSync(target) && existsSync(join(link, '..'))) symlinkSync(target, link)
  }
  // The version in its text keeps this file from being taken for the same test in every release.
  const manualTest = `require('../../../spec/released/manual').describeManual('${version}', \`\${__dirname}/..\`)\n`
  writeFileSync(join(folder, 'spec/manual.spec.ts'), manualTest)
}

/** These test the repository, the build, the report's looks or the compiler's effort, none of which is promised. */
const NOT_PROMISED = /^spec\/((docs|example|model|package|report)\/|environment\/bundled\.|types\/scale\.)/
const IMPORTS_INTERNALS = /from '(\.\.\/)+lib\//

/** The test files of an unpacked release that use only the public API, as paths from its root. */
export function publicTestsOf(version) {
  const folder = folderOf(version)
  return filesIn(folder, 'spec')
    .filter((file) => file.endsWith('.spec.ts') && !NOT_PROMISED.test(file))
    .filter((file) => !IMPORTS_INTERNALS.test(readFileSync(join(folder, file), 'utf8')))
}

/** The files below `path`, as paths from `root`. Installed packages are left out. */
export const filesIn = (root, path) =>
  readdirSync(join(root, path), { withFileTypes: true })
    .filter(({ name }) => name !== 'node_modules')
    .flatMap((entry) => (entry.isDirectory() ? filesIn(root, `${path}/${entry.name}`) : `${path}/${entry.name}`))
