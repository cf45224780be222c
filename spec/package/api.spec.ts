import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import ts from 'typescript'
import { parsePage } from '../docs/harness/markdown.js'
import { typeErrors } from '../docs/harness/type-check.js'
import { runNode } from '../support/child.js'
import { repository, tempFolder, tempProject } from '../support/project.js'

const read = (path: string) => readFileSync(join(repository, path), 'utf8').replaceAll('\r\n', '\n')

const entries = Object.entries<{ default: { types: string } }>(JSON.parse(read('package.json')).exports)
  .filter(([subpath]) => subpath !== './package.json')
  .map(([subpath, conditions]) => [`runnerbean${subpath.slice(1)}`, join(repository, conditions.default.types)])

describe('the API report', () => {
  let report: string
  beforeAll(async () => {
    const file = join(tempFolder(), 'report.md')
    const ended = await runNode(['.config/api-report.mjs', file], { cwd: repository })
    expect(ended).toMatchObject({ code: 0, stderr: '' })
    report = readFileSync(file, 'utf8')
  })

  test('is the committed one; after an intended change, run `npm run api`', () => {
    expect(report).toBe(read('.config/runnerbean.api.md'))
  })

  test('holds no `any`', () => {
    const code = report.split(/^```.*$/m)[1]!
    const source = ts.createSourceFile('report.d.ts', code, ts.ScriptTarget.Latest, true)
    const found: string[] = []
    function visit(node: ts.Node) {
      if (node.kind === ts.SyntaxKind.AnyKeyword) found.push(node.parent.getText())
      ts.forEachChild(node, visit)
    }
    visit(source)
    expect(source.statements.length).toBeGreaterThan(entries.length)
    expect(found).toEqual([])
  })
})

test('docs/reference is what the doc comments give; after a change to them, run `npm run api`', async () => {
  const pagesIn = (folder: string) =>
    Object.fromEntries(
      readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'utf8').replaceAll('\r\n', '\n')]),
    )
  const folder = tempFolder()
  expect(await runNode(['.config/reference.mjs', folder], { cwd: repository })).toMatchObject({ code: 0, stderr: '' })
  expect(pagesIn(join(repository, 'docs/reference'))).toEqual(pagesIn(folder))
}, 180_000)

test('every @example is a whole program that compiles', () => {
  const types = join(repository, 'dist/types')
  const examples = readdirSync(types, { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.d.ts'))
    .flatMap((file) =>
      (readFileSync(join(types, file), 'utf8').match(/\/\*\*.*?\*\//gs) ?? [])
        .flatMap((comment) =>
          comment
            .replace(/^ *\* ?/gm, '')
            .split('@example')
            .slice(1),
        )
        .map((text) => ({ file, code: parsePage(text).fences.find(({ language }) => language === 'ts')?.text })),
    )
  expect(examples).not.toEqual([])
  expect(examples.filter(({ code }) => code === undefined)).toEqual([])

  // An example of runnerbean/testing may use Jest's globals, which a file gets by being named as a test.
  const files = Object.fromEntries(examples.map(({ code }, position) => [`${position}.test.mts`, code!]))
  const errors = typeErrors(tempProject(files), Object.keys(files))
  const faulty = examples.map((example, position) => ({ ...example, errors: errors[position]! }))
  expect(faulty.filter(({ errors }) => errors.length > 0)).toEqual([])
}, 180_000)

describe.each(entries)('%s', (_, file) => {
  let exported: { name: string; declarations: ts.Declaration[]; isFunction: boolean }[]
  beforeAll(() => {
    const program = ts.createProgram([file], { module: ts.ModuleKind.Node16, noLib: true, types: [] })
    const checker = program.getTypeChecker()
    exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)!)!).map((symbol) => {
      const target = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol
      const isFunction = checker.getTypeOfSymbol(target).getCallSignatures().length > 0
      return { name: symbol.name, declarations: target.declarations ?? [], isFunction }
    })
    expect(exported).not.toEqual([])
  })

  test('has a doc comment on every export, and on each overload', () => {
    const isDocumented = (node: ts.Node) => ts.getJSDocCommentsAndTags(node).some(({ comment }) => comment)
    const bare = exported.filter(({ declarations }) => declarations.length === 0 || !declarations.every(isDocumented))
    expect(bare.map(({ name }) => name)).toEqual([])
  })

  test('has an @example on every function', () => {
    const hasExample = (node: ts.Node) => ts.getJSDocTags(node).some(({ tagName }) => tagName.text === 'example')
    const bare = exported.filter(({ isFunction, declarations }) => isFunction && !declarations.some(hasExample))
    expect(bare.map(({ name }) => name)).toEqual([])
  })
})
