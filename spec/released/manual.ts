import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { readBlocks } from '../docs/harness/blocks'
import { parsePage } from '../docs/harness/markdown'
import { typeErrors } from '../docs/harness/type-check'
import { openWorkspace } from '../docs/harness/workspace'
import { tempProject } from '../support/project'

const TIME_LIMIT = 600_000

/** Compiles the TypeScript of a release's manual, example and sample programs against today's types. */
export function describeManual(version: string, root: string) {
  const read = (file: string) => readFileSync(join(root, file), 'utf8')
  const readIfThere = (file: string) => (existsSync(join(root, file)) ? read(file) : '')
  const filesIn = (folder: string, pattern: RegExp) =>
    readdirSync(join(root, folder), { recursive: true, encoding: 'utf8' })
      .filter((name) => pattern.test(name))
      .map((name) => `${folder}/${name}`)

  // The pages of Learn build one project, in the order in which the index lists them.
  const learn = [...new Set(readIfThere('docs/README.md').match(/learn\/[\w-]+\.md/g))].map((page) => `docs/${page}`)
  // The release's own spec/recipes compiles the pages that need its libraries.
  const recipes = readIfThere('spec/recipes/pages.ts')
  const others = ['README.md', 'CHANGELOG.md', ...filesIn('docs', /^(?!reference\/).*\.md$/)].filter(
    (page) => !learn.includes(page) && !recipes.includes(`'${page}'`),
  )

  const codeOf = (page: string) =>
    readBlocks(parsePage(read(page)).fences).blocks.flatMap((block) => ('file' in block ? [block] : []))
  const projects = [learn, ...others.map((page) => [page])].filter((pages) =>
    pages.flatMap(codeOf).some(({ file }) => file.endsWith('ts')),
  )

  test.each(projects.map((pages) => [pages.join(', '), pages] as const))(
    '%s compiles',
    (_, pages) => {
      const workspace = openWorkspace(TIME_LIMIT)
      const faults = [...pages.flatMap(codeOf).flatMap(workspace.save), ...workspace.checkTypes()]
      expect(faults.map(({ line, message }) => `line ${line}, as of ${version}: ${message}`)).toEqual([])
    },
    TIME_LIMIT,
  )

  test.each(['docs/examples', 'spec/package/fixtures'])(
    '%s compiles',
    (folder) => {
      const files = filesIn(folder, /\.m?ts$/)
      const errors = typeErrors(tempProject(Object.fromEntries(files.map((file) => [file, read(file)]))), files)
      expect(files).not.toEqual([])
      expect(errors.flatMap((each, at) => each.map(({ line, message }) => `${files[at]}:${line}: ${message}`))).toEqual(
        [],
      )
    },
    TIME_LIMIT,
  )
}
