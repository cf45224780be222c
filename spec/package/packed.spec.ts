import { cpSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { runNode } from '../support/child.js'
import { repository, writeFiles } from '../support/project.js'
import { describeBundlers } from './suites/bundlers.js'
import { describeOptionalPeers } from './suites/optional-peers.js'
import { describeRuntimes } from './suites/runtimes.js'
import { describeStarters } from './suites/starters.js'
import { fixtures, folderWith, INSTALL_TIMEOUT, pack, SHOP_ARGS, SHOP_OUTPUT, succeed } from './support/install.js'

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
  test('holds the build and the papers, and nothing else', () => {
    const papers = readdirSync(repository).filter((name) => /^(README|CHANGELOG)\.md$/.test(name))
    const installed = readdirSync(join(folder, 'node_modules', 'runnerbean'))
    expect(installed.sort()).toEqual([...papers, 'LICENSE', 'dist', 'package.json'].sort())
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
