import { cpSync } from 'node:fs'
import { join } from 'node:path'
import { launch, runNode } from '../../support/child.js'
import { repository, tempFolder, writeFiles } from '../../support/project.js'
import { succeed } from '../support/install.js'
import { binary, testWith } from '../support/runtimes.js'

const starter = (place: string, manifest: object = {}) => ({
  [`${place}/package.json`]: JSON.stringify({
    name: 'starter',
    version: '1.0.0',
    type: 'module',
    exports: './index.js',
    runnerbean: { autoConfigure: './auto.js' },
    ...manifest,
  }),
  [`${place}/index.js`]: "import { token } from 'runnerbean'\nexport const Clock = token('clock').of()",
  [`${place}/auto.js`]: `import { constant, defineModule, onPackage } from 'runnerbean'
import { Clock } from './index.js'
export default defineModule({
  name: 'clocks',
  beans: [
    constant({ name: 'atomic', provides: Clock, value: 'atomic', when: onPackage('driver') }),
    constant({ name: 'wall', provides: Clock, value: 'wall', fallback: true }),
  ],
})`,
})

const PROGRAM = `import { application, defineModule, onPackage, runner } from 'runnerbean'
import { Clock } from 'starter'
const tell = runner({ name: 'tell', deps: { clock: Clock }, run: (_, { clock }) => console.log(clock) })
const drive = runner({ name: 'drive', when: onPackage('driver'), run: () => console.log('the program sees it') })
void application('shop').use(defineModule({ name: 'shop', runners: [tell, drive] })).discover().main()`

export function describeStarters(folder: () => string) {
  /** A project inside the install's folder, whose packages it sees. */
  function project(name: string, type: string) {
    const cwd = join(folder(), name)
    const manifest = JSON.stringify({ type, dependencies: { starter: '1.0.0' } })
    writeFiles(cwd, {
      'package.json': manifest,
      'main.js': PROGRAM,
      'main.ts': PROGRAM,
      ...starter('node_modules/starter'),
    })
    return cwd
  }

  describe('a starter', () => {
    test.each(['commonjs', 'module'])('shares its tokens under tsx, with a package of type %s', async (type) => {
      const tsx = join(repository, 'node_modules', '.bin', 'tsx')
      const ended = await launch(tsx, ['main.ts'], { cwd: project(`tsx-${type}`, type) }).ended
      expect(ended).toMatchObject({ code: 0, stdout: 'wall\n' })
    })

    test('is discovered under Jest, which has no import(), if it transforms the starter', async () => {
      const cwd = project('jest', 'commonjs')
      const transform = {
        '\\.js$': [require.resolve('ts-jest'), { tsconfig: { allowJs: true, isolatedModules: true } }],
      }
      writeFiles(cwd, {
        'jest.config.json': JSON.stringify({ transform, transformIgnorePatterns: ['node_modules/(?!starter)'] }),
        'shop.test.js': `test('discovers', async () => {
          const context = await require('runnerbean').application('shop').discover().start()
          expect(context.get(require('starter').Clock)).toBe('wall')
          await context.close()
        }, 60_000)`,
      })
      const report = await succeed(cwd, process.execPath, [require.resolve('jest/bin/jest'), '--json', '--no-cache'])
      expect(JSON.parse(report)).toMatchObject({ numPassedTests: 1 })
    })

    test('works with its own copy of the package', async () => {
      const cwd = project('two-copies', 'module')
      const copy = join(cwd, 'node_modules/starter/node_modules/runnerbean')
      cpSync(join(folder(), 'node_modules/runnerbean'), copy, { recursive: true })
      expect(await runNode(['main.js'], { cwd })).toMatchObject({ code: 0, stdout: 'wall\n' })
    })

    testWith(binary('pnpm'))('sees its own dependencies under pnpm, which the program does not', async () => {
      const installed = (name: string) => `file:${join(folder(), 'node_modules', name)}`
      const dependencies = Object.fromEntries(['runnerbean', 'fp-ts', 'io-ts'].map((name) => [name, installed(name)]))
      const cwd = tempFolder({
        'package.json': JSON.stringify({ type: 'module', dependencies: { ...dependencies, starter: 'file:starter' } }),
        'pnpm-workspace.yaml': JSON.stringify({
          overrides: { minimist: installed('minimist') },
          updateNotifier: false,
        }),
        'main.js': PROGRAM,
        'driver/package.json': '{ "name": "driver", "version": "1.0.0" }',
        ...starter('starter', { dependencies: { driver: 'file:../driver' }, peerDependencies: { runnerbean: '*' } }),
      })
      await succeed(cwd, binary('pnpm'), ['install', '--offline', '--ignore-scripts', '--store-dir', tempFolder()])
      expect(await runNode(['main.js'], { cwd })).toMatchObject({ code: 0, stdout: 'atomic\n' })
    })
  })
}
