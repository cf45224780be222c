import { cpSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { checkLinks } from '../docs/harness/links.js'
import { runNode } from '../support/child.js'
import { repository, writeFiles } from '../support/project.js'
import { describeBundlers } from './suites/bundlers.js'
import { describeOptionalPeers } from './suites/optional-peers.js'
import { describeRuntimes } from './suites/runtimes.js'
import { describeStarters } from './suites/starters.js'
import { fixtures, folderWith, INSTALL_TIMEOUT, npm, pack, SHOP_ARGS, SHOP_OUTPUT, succeed } from './support/install.js'

jest.setTimeout(180_000)

let tarball: string
let folder: string
beforeAll(async () => {
  tarball = await pack()
  folder = await folderWith(
    tarball,
    '@opentelemetry/api@1',
    'typescript-5.4@npm:typescript@5.4.5',
    'typescript-7@npm:typescript@7.1.2',
  )
}, INSTALL_TIMEOUT)

const node = (...args: string[]) => succeed(folder, process.execPath, args)
const toolPath = (name: string) => join(repository, 'node_modules', '.bin', name)
const tool = (name: string, ...args: string[]) => succeed(folder, toolPath(name), args)

describe('the tarball', () => {
  const installed = (...path: string[]) => join(folder, 'node_modules', 'runnerbean', ...path)
  const filesLike = (pattern: RegExp) =>
    readdirSync(installed(), { recursive: true, encoding: 'utf8' }).filter((file) => pattern.test(file))

  test('holds the build, the manual and the papers, and nothing else', () => {
    const expected = ['CHANGELOG.md', 'LICENSE', 'README.md', 'dist', 'docs', 'llms.txt', 'package.json']
    expect(readdirSync(installed()).sort()).toEqual(expected)
  })

  test('has no link that leads nowhere', () => {
    const pages = filesLike(/\.md$|^llms\.txt$/)
    expect(pages).toEqual(expect.arrayContaining(['README.md', 'llms.txt', 'docs/reference/README.md']))
    const broken = pages.flatMap((page) => checkLinks(installed(page)).map(({ message }) => `${page}: ${message}`))
    expect(broken).toEqual([])
  })

  test('holds each source once', () => {
    const sources = filesLike(/\.map$/).flatMap((map) => JSON.parse(readFileSync(installed(map), 'utf8')).sources)
    expect(sources.filter((source) => source.endsWith('lib/descriptors/keys.ts'))).toHaveLength(1)
  })

  test('holds no declarations of the inside', () => {
    expect(filesLike(/^dist\/types\/index\.d\.ts$/)).toHaveLength(1)
    expect(filesLike(/^dist\/types\/views\/report\//)).toEqual([])
  })

  test('is clean under publint', async () => {
    expect(await tool('publint', 'run', tarball, '--strict')).toContain('All good!')
  })

  test('is clean under arethetypeswrong', async () => {
    expect(await tool('attw', tarball, '--no-definitely-typed')).toContain('No problems found')
  })
})

describe('running', () => {
  test.each(['plain.cjs', 'plain.mjs'])('%s', async (program) => {
    expect(await node(program, '--country=no')).toBe("postgres://from-yaml [ 'no' ]\nclosed\n")
  })

  test.each(['--addons', '--no-addons', '--no-experimental-require-module'])(
    'import and require reach one copy in every entry, with %s',
    async (flag) => {
      expect(await node(flag, 'run-one-copy.mjs')).toBe('one copy\n')
    },
  )

  test('runnerbean/otel works with its optional peer, by import and by require', async () => {
    const program = `import('runnerbean/otel').then(async ({ tracing }) => {
      await (await require('runnerbean').createContext(tracing)).close()
      console.log(tracing === require('runnerbean/otel').tracing)
    })`
    expect(await node('--eval', program)).toBe('true\n')
  })

  test('the container is one file of the library, and needs no other package', async () => {
    const program = `import('runnerbean').then(async ({ createContext, defineModule }) => {
      await (await createContext(defineModule({ name: 'm' }))).close()
      console.log(Object.keys(require.cache).join())
    })`
    expect(await node('--eval', program)).toBe(`${join(folder, 'node_modules/runnerbean/dist/cjs/index.js')}\n`)
  })

  test('source maps lead to the sources', async () => {
    const { stderr } = await runNode(['--enable-source-maps', '--eval', "require('runnerbean').token(1)"], {
      cwd: folder,
    })
    expect(stderr).toMatch(/throw new TypeError.*lib\/descriptors\/keys\.ts:\d+/s)
  })

  test.each(['commonjs', 'module'])('under tsx, in a package of type %s', async (type) => {
    writeFiles(folder, { [`${type}/package.json`]: JSON.stringify({ type }) })
    for (const file of ['main.ts', 'wiring.ts']) cpSync(join(fixtures, file), join(folder, type, file))
    expect(await tool('tsx', `${type}/main.ts`, ...SHOP_ARGS)).toBe(SHOP_OUTPUT)
  })

  test.each([
    ['CommonJS', 'shop.test.cjs', 3, [], {}],
    ['ES modules', 'shop.test.mjs', 2, ['--experimental-vm-modules'], {}],
    ["jsdom's conditions", 'shop.test.cjs', 3, [], { customExportConditions: ['browser'] }],
  ])('under Jest, with %s', async (_, file, tests, flags, testEnvironmentOptions) => {
    const testMatch = [`<rootDir>/${file}`]
    const config = JSON.stringify({ testMatch, testEnvironmentOptions, transform: {}, testTimeout: 60_000 })
    const report = await node(...flags, toolPath('jest'), '--config', config, '--json', '--no-cache')
    expect(JSON.parse(report)).toMatchObject({ numPassedTests: tests, numTotalTests: tests })
  })
})

describe('installing', () => {
  test('with no peers, as Yarn does, leaves the entries and their types whole', async () => {
    const cwd = await folderWith(tarball, '--legacy-peer-deps')
    expect(await succeed(cwd, process.execPath, ['run-one-copy.mjs'])).toBe('one copy\n')
    const program = "console.log(Object.keys(require('runnerbean/http')), Object.keys(require('runnerbean/postgres')))"
    expect(await succeed(cwd, process.execPath, ['--eval', program])).toMatch(/'httpServer'.*'postgres'/s)

    writeFiles(cwd, { 'types.mts': "export * as core from 'runnerbean'\nexport * as fp from 'runnerbean/fp'" })
    const flags = '--ignoreConfig --noEmit --strict --module node16 --target es2022'.split(' ')
    expect(await succeed(cwd, toolPath('tsc'), [...flags, 'types.mts'])).toBe('')
  })

  test('is not blocked by an optional peer that is too old for its entry', async () => {
    const cwd = await folderWith('--package-lock-only', '--save-exact', 'pg@8.10.0', '@electric-sql/pglite@0.3.15')
    await npm(cwd, 'install', '--package-lock-only', tarball)
    const { packages } = JSON.parse(readFileSync(join(cwd, 'package-lock.json'), 'utf8'))
    expect(packages).toMatchObject({ 'node_modules/runnerbean': {}, 'node_modules/pg': { version: '8.10.0' } })
  })
})

describeBundlers(() => folder)
describeOptionalPeers(
  () => folder,
  () => tarball,
)
describeRuntimes(() => folder)
describeStarters(() => folder)

describe.each([
  ['5.4', 'node_modules/typescript-5.4/bin/tsc'],
  ['6', toolPath('tsc')],
  ['7', 'node_modules/typescript-7/bin/tsc'],
])('TypeScript %s', (_, tsc) => {
  function compile(files: string[], options: object) {
    const strictest = { strict: true, skipLibCheck: false, declaration: true, exactOptionalPropertyTypes: true }
    const compilerOptions = { ...strictest, emitDeclarationOnly: true, outDir: 'out', target: 'es2022', ...options }
    writeFiles(folder, { 'tsconfig.check.json': JSON.stringify({ compilerOptions, files }) })
    return node(tsc, '--project', 'tsconfig.check.json')
  }

  test('node16 resolution, from both kinds of module, with the types of Node', async () => {
    cpSync(join(fixtures, 'wiring.ts'), join(folder, 'wiring.mts'))
    const typeRoots = [join(repository, 'node_modules', '@types')]
    const options = { module: 'node16', lib: ['es2022'], types: ['node'], typeRoots }
    expect(await compile(['main.ts', 'wiring.mts'], options)).toBe('')
  })

  test('bundler resolution, without the types of Node or pg, and with the fixtures of the other entries', async () => {
    for (const entry of ['fp', 'testing', 'transactions']) {
      cpSync(join(repository, 'spec', entry, 'types.fixture.ts'), join(folder, `${entry}.ts`))
    }
    const options = { module: 'esnext', moduleResolution: 'bundler', types: [] }
    expect(await compile(['wiring.ts', 'fp.ts', 'testing.ts', 'transactions.ts'], options)).toBe('')
  })
})
