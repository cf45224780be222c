/**
 * Follows Learn as a new user would, with whatever versions its install lines give today. spec/docs runs all of its
 * commands, but among the repository's own dependencies.
 */
import { copyFileSync, readFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { type Fence, parsePage } from '../docs/harness/markdown.js'
import { repository, tempFolder, writeFiles } from '../support/project.js'
import { INSTALL_TIMEOUT, pack, shellWithNpm } from './support/install.js'

jest.setTimeout(INSTALL_TIMEOUT)

const fencesOf = (page: string) => parsePage(readFileSync(join(repository, `docs/learn/${page}.md`), 'utf8')).fences

let tarball: string
beforeAll(async () => void (tarball = await pack()))

const commandsOf = ({ language, text }: Fence) =>
  language === 'sh' ? text.trim().split('\n') : (text.match(/(?<=^\$ )npx (tsc|jest)\b.*/gm) ?? [])

/** Saves the files, and runs the lines that install, compile and test. Gives the lines that it ran. */
async function follow(fences: Fence[]) {
  const folder = tempFolder()
  copyFileSync(tarball, join(folder, basename(tarball)))
  for (const fence of fences) {
    if (fence.attributes.file) writeFiles(folder, { [fence.attributes.file]: fence.text })
    for (const command of commandsOf(fence)) await shellWithNpm(folder, command)
  }
  return fences.flatMap(commandsOf).join('\n')
}

test('the service installs, compiles and passes its tests', async () => {
  const ran = await follow(['first-service', 'database', 'tests', 'deployment'].flatMap(fencesOf))
  expect(ran).toMatch(/npm install \.\/runnerbean.*npm install .*ts-jest.*npx jest.*npx tsc/s)
})

test('the job installs and passes its test, in a folder that is set up as the first page says', async () => {
  const first = fencesOf('first-service')
  const setUp = first.slice(0, first.findIndex(({ language }) => language === 'sh') + 1)
  expect(await follow([...setUp, ...fencesOf('job')])).toMatch(/npm install \.\/runnerbean.*npx jest/s)
})
