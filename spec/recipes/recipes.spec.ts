/**
 * Tests the code of docs/recipes on the real libraries and servers:
 *
 *   npm run install:recipes && npm run install:runtimes && .ci/with-postgres .ci/with-redis npm run test:slow -- recipes
 *
 * The pages' blocks are saved in a copy of `project/`, which holds the rest of a user's code and the tests. Those use
 * `node:test` in a child process, as Jest cannot load several of the libraries.
 */
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { parsePage } from '../docs/harness/markdown'
import { typeErrors } from '../docs/harness/type-check'
import { binary } from '../package/support/runtimes'
import { launch, runNode } from '../support/child'
import { repository, tempProject } from '../support/project'
import { dependencies } from './package.json'
import { RECIPE_PAGES } from './pages'

const TIME_LIMIT = 300_000
jest.setTimeout(TIME_LIMIT)

const { CI, TEST_DATABASE_URL, TEST_REDIS_URL } = process.env
const TEST_SERVERS = join(repository, 'spec/postgres/servers.mjs')
const libraries = join(__dirname, 'node_modules')
const blocks = RECIPE_PAGES.flatMap((page) => parsePage(readFileSync(join(repository, page), 'utf8')).fences)
const files = blocks.map(({ attributes }) => attributes.file)

/** Kysely and pg-boss need Node 22. */
const newNode = parseInt(process.versions.node) >= 22 ? process.execPath : binary('node')

const PARTS = {
  'npm run install:recipes': existsSync(libraries),
  'Node 22, or npm run install:runtimes': existsSync(newNode),
  TEST_DATABASE_URL,
  TEST_REDIS_URL,
}
type Part = keyof typeof PARTS
const [LIBRARIES, NEW_NODE, POSTGRES, REDIS] = Object.keys(PARTS) as Part[]

/** Without one of its parts the test is skipped, and its name says why. Under CI it fails. */
function testWith(parts: Part[], name: string, body: () => Promise<void>) {
  const missing = parts.filter((part) => !PARTS[part]).join('; ')
  if (!missing) test(name, body)
  else (CI ? test : test.skip)(`${name} (needs ${missing})`, () => Promise.reject(new Error(`It needs ${missing}.`)))
}

async function makeProject() {
  const shown = Object.fromEntries(blocks.map(({ attributes, text }) => [attributes.file, text]))
  const folder = tempProject({ ...shown, 'package.json': '{ "type": "module" }' })
  cpSync(join(__dirname, 'project'), folder, { recursive: true })
  for (const name of new Set(Object.keys(dependencies).map((each) => each.split('/')[0]))) {
    const link = join(folder, 'node_modules', name)
    rmSync(link, { force: true })
    symlinkSync(join(libraries, name), link)
  }
  // These keep Prisma from asking for updates, and from downloading a migration engine that `generate` never runs.
  const env = { CHECKPOINT_DISABLE: '1', PRISMA_SCHEMA_ENGINE_BINARY: process.execPath }
  const generated = await runNode([join(libraries, 'prisma/build/index.js'), 'generate'], { cwd: folder, env })
  expect(generated).toMatchObject({ code: 0 })
  return folder
}

let made: Promise<string> | undefined
const project = () => (made ??= makeProject())

test('every block is a file of its own, which a test names', () => {
  const folder = join(__dirname, 'project')
  const programs = readdirSync(folder).filter((name) => name.endsWith('.mjs'))
  const tests = programs.map((name) => readFileSync(join(folder, name), 'utf8'))
  expect(files.filter((file) => !tests.some((text) => text.includes(`/${file}'`)))).toEqual([])
  expect(files).toEqual([...new Set(files)])
})

testWith([LIBRARIES], 'the blocks type-check', async () => {
  const errors = typeErrors(await project(), files)
  expect(errors.flatMap((ofFile, position) => ofFile.map((error) => ({ file: files[position], ...error })))).toEqual([])
})

const SUITES: Record<string, Part[]> = {
  drizzle: [POSTGRES],
  kysely: [POSTGRES, NEW_NODE],
  knex: [POSTGRES],
  typeorm: [POSTGRES],
  prisma: [POSTGRES],
  'pg-boss': [POSTGRES, NEW_NODE],
  redis: [REDIS],
  bullmq: [POSTGRES, REDIS],
  'bullmq-outage': [POSTGRES, REDIS],
  lambda: [POSTGRES],
  vite: [POSTGRES],
}

for (const [suite, parts] of Object.entries(SUITES)) {
  // The process has to end by itself, so a recipe that leaves a socket or a timer behind fails.
  testWith([LIBRARIES, ...parts], `the recipe for ${suite} holds`, async () => {
    const node = parts.includes(NEW_NODE) ? newNode : process.execPath
    const args = ['--import', 'tsx', '--test-reporter=tap', `${suite}.test.mjs`]
    const options = { cwd: await project(), env: { TEST_DATABASE_URL, TEST_REDIS_URL, TEST_SERVERS } }
    const { child, ended } = launch(node, args, options)
    // Killing it before Jest gives up shows how far it had come.
    const limit = setTimeout(() => child.kill('SIGKILL'), TIME_LIMIT * 0.8)
    const { code, stdout, stderr } = await ended.finally(() => clearTimeout(limit))
    if (code !== 0 || !/^# pass [1-9]/m.test(stdout)) throw new Error(`It exited with ${code}:\n${stdout}${stderr}`)
  })
}
