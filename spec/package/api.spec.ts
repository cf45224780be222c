import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import ts from 'typescript'
import { runNode } from '../support/child.js'
import { repository, tempFolder } from '../support/project.js'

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

describe.each(entries)('%s', (entry, file) => {
  let exported: { name: string; declarations: ts.Declaration[] }[]
  beforeAll(() => {
    const program = ts.createProgram([file], { module: ts.ModuleKind.Node16, noLib: true, types: [] })
    const checker = program.getTypeChecker()
    exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)!)!).map((symbol) => {
      const target = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol
      return { name: symbol.name, declarations: target.declarations ?? [] }
    })
    expect(exported).not.toEqual([])
  })

  test('has a doc comment on every export, and on each overload', () => {
    const isDocumented = (node: ts.Node) => ts.getJSDocCommentsAndTags(node).some(({ comment }) => comment)
    const bare = exported.filter(({ declarations }) => declarations.length === 0 || !declarations.every(isDocumented))
    expect(bare.map(({ name }) => name)).toEqual([])
  })

  test('has every export named once in docs/api.md, and nothing else', () => {
    const sections = read('docs/api.md').split(/^## /m)
    const section = sections.find((text) => text.startsWith(`\`${entry}\`\n`)) ?? ''
    const listed = [...section.slice(section.indexOf('\n')).matchAll(/`([^`]+)`/g)].map(([, name]) => name)
    expect(listed.sort()).toEqual(exported.map(({ name }) => name).sort())
  })
})
