import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { describeBundlers } from './suites/bundlers.js'
import { describeRuntimes } from './suites/runtimes.js'
import { describeStarters } from './suites/starters.js'
import { copyOfSources, folderWith, INSTALL_TIMEOUT, succeed } from './support/install.js'

jest.setTimeout(180_000)

let folder: string
beforeAll(async () => {
  const sources = await copyOfSources()
  const settings = ['user.name=test', 'user.email=test@example.invalid', 'commit.gpgsign=false']
  const git = (...args: string[]) => succeed(sources, 'git', [...settings.flatMap((each) => ['-c', each]), ...args])
  await git('init')
  await git('add', '.')
  await git('commit', '--message=Sources')
  expect(existsSync(join(sources, 'dist'))).toBe(false)

  folder = await folderWith(`git+${pathToFileURL(sources)}`)
}, INSTALL_TIMEOUT)

test('an install from a git URL builds the package through prepare', async () => {
  expect(await succeed(folder, process.execPath, ['run-one-copy.mjs'])).toBe('one copy\n')
  expect(existsSync(join(folder, 'node_modules/runnerbean/dist/index.d.ts'))).toBe(true)
  expect(existsSync(join(folder, 'node_modules/@opentelemetry'))).toBe(false)
})

describeBundlers(() => folder)
describeRuntimes(() => folder)
describeStarters(() => folder)
