/**
 * Checks every fenced block and relative link of the manual. `-t lifecycle.md` checks one page. A page's blocks are
 * taken in order, in an ES module project that has the built package and the dev dependencies:
 *
 *   ts, js             A whole program. It is type-checked (strict, NodeNext) and run, and must exit with 0.
 *   text output        The standard output of the program before it. `…` matches anything.
 *   LANG file=NAME     Saved for later blocks, one of which must use it. TypeScript is type-checked.
 *   console [exit=N]   `$ command` lines, each followed by all that it prints. N is the last one's exit code.
 *   console service    One command that serves on port 8080, and all that it prints. It runs during the console blocks
 *                      that follow it directly, and must then exit with 0 on SIGTERM.
 *   ts error="TEXT"    Must fail to compile with that text.
 *   LANG from=PATH     A verbatim excerpt of that file of the repository.
 *   sh                 npm commands for the reader. They are not run, but their scripts must exist.
 *   mermaid            A diagram.
 *
 * The pages of docs/learn build one project, so they share a folder.
 * Some recipes need other libraries and real servers, so spec/recipes checks their blocks. The blocks of docs/reference
 * are the doc comments' examples, which spec/package/api.spec.ts compiles.
 */
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { RECIPE_PAGES } from '../recipes/pages'
import { repository } from '../support/project'
import { checkBlocks } from './harness/check-blocks'
import { testWithCurl } from './harness/curl'
import { checkLinks } from './harness/links'
import type { Fault } from './harness/markdown'

const manual = readdirSync(join(repository, 'docs'), { recursive: true, encoding: 'utf8' })
  .filter((name) => name.endsWith('.md') && !name.includes('node_modules'))
  .map((name) => `docs/${name}`)
const pages = ['README.md', 'CHANGELOG.md', ...manual.sort()].filter((page) => existsSync(join(repository, page)))

const LEARNING_PATH = ['first-service', 'database', 'tests', 'deployment'].map((name) => `docs/learn/${name}.md`)

testWithCurl(
  'docs/learn has true code blocks',
  async () => {
    const lines = LEARNING_PATH.flatMap((page) =>
      readFileSync(join(repository, page), 'utf8')
        .split('\n')
        .map((text, index) => ({ text, place: `${page}:${index + 1}` })),
    )
    const faults = await checkBlocks(lines.map(({ text }) => text).join('\n'))
    if (faults.length)
      throw new Error(faults.map(({ line, message }) => `${lines[line - 1].place}: ${message}`).join('\n\n'))
  },
  600_000,
)

describe.each(pages)('%s', (page) => {
  const path = join(repository, page)

  function expectNone(faults: Fault[]) {
    if (faults.length) throw new Error(faults.map(({ line, message }) => `${page}:${line}: ${message}`).join('\n\n'))
  }

  if (![...RECIPE_PAGES, ...LEARNING_PATH].includes(page) && !page.startsWith('docs/reference/')) {
    const testOfPage = readFileSync(path, 'utf8').includes('$ curl') ? testWithCurl : test
    testOfPage('has true code blocks', async () => expectNone(await checkBlocks(readFileSync(path, 'utf8'))), 600_000)
  }

  test('has no broken link', () => expectNone(checkLinks(path)))
})
