import { cpSync, existsSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { launch } from '../../support/child.js'
import { repository, tempFolder } from '../../support/project.js'

/** Installing goes to the registry when npm's cache is cold. */
export const INSTALL_TIMEOUT = 600_000

export const fixtures = join(__dirname, '..', 'fixtures')

/** What fixtures/main.ts is given, and what it then prints. */
export const SHOP_ARGS = ['--country=no', '-n', '2']
export const SHOP_OUTPUT =
  'opened postgres://from-yaml with ******\nserved 3 of no in 1970\nclosed postgres://from-yaml\n'

/** Gives the standard output of a command that must succeed. */
export async function succeed(cwd: string, command: string, args: string[], env?: NodeJS.ProcessEnv) {
  const { code, stdout, stderr } = await launch(command, args, { cwd, env }).ended
  if (code !== 0) throw new Error(`${command} ${args.join(' ')} exited with ${code}:\n${stdout}${stderr}`)
  return stdout
}

/** npm needs the machine's registry and proxy settings, but not the `GIT_DIR` of a hook that runs the tests. */
const npmEnv = Object.fromEntries(Object.entries(process.env).filter(([name]) => name !== 'GIT_DIR'))
export const npm = (cwd: string, ...args: string[]) =>
  succeed(cwd, 'npm', [...args, '--prefer-offline', '--no-audit', '--no-fund'], npmEnv)

/** Runs a command line as it is written. npx may run only what is installed. */
export const shellWithNpm = (cwd: string, line: string) =>
  succeed(cwd, 'sh', ['-c', line], {
    ...npmEnv,
    npm_config_prefer_offline: 'true',
    npm_config_audit: 'false',
    npm_config_yes: 'false',
  })

/** A copy of the files that git tracks, or would once they are added. `prepare` must never run in the checkout. */
export async function copyOfSources() {
  const copy = tempFolder()
  const listed = await succeed(repository, 'git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'])
  for (const file of listed.split('\0')) {
    if (file !== '' && existsSync(join(repository, file))) cpSync(join(repository, file), join(copy, file))
  }
  return copy
}

/** Packs the sources as `npm publish` would, and gives the tarball's path. */
export async function pack() {
  const copy = await copyOfSources()
  symlinkSync(join(repository, 'node_modules'), join(copy, 'node_modules'))
  const printed = await npm(copy, 'pack', '--silent')
  return join(copy, printed.trim().split('\n').at(-1)!)
}

/** A new user's folder, with the fixtures and these packages and no others. */
export async function folderWith(...packages: string[]) {
  const folder = tempFolder({ 'package.json': '{ "private": true }' })
  cpSync(fixtures, folder, { recursive: true })
  await npm(folder, 'install', ...packages)
  return folder
}
