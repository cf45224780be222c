import { cpSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { type BuildOptions, buildSync } from 'esbuild'
import { runNode } from '../../support/child.js'
import { tempFolder, writeFiles } from '../../support/project.js'
import { fixtures, SHOP_ARGS, SHOP_OUTPUT, succeed } from '../support/install.js'
import { binary, OFFLINE, testWith } from '../support/runtimes.js'

/** Gzipped bytes. The limit of the core is loose: it is there to catch a whole parser that is pulled in by accident. */
const LIMITS = { token: 3_000, core: 70_000 }
const CORE = 'bean, createContext, defineModule'

export function describeBundlers(folder: () => string) {
  /** A bundle runs where no package is installed. */
  function emptyFolder() {
    const cwd = tempFolder()
    cpSync(join(fixtures, 'application.yml'), join(cwd, 'application.yml'))
    return cwd
  }

  describe.each<[string, BuildOptions]>([
    ['bundle.cjs', { format: 'cjs' }],
    ['bundle.mjs', { format: 'esm' }],
    ['conditions.mjs', { format: 'esm', conditions: ['production'] }],
  ])('bundled and minified by esbuild as %s', (bundle, options) => {
    function bundleAndRun(entry: string, ...args: string[]) {
      const cwd = emptyFolder()
      const files = { entryPoints: [join(folder(), entry)], outfile: join(cwd, bundle) }
      expect(buildSync({ ...files, bundle: true, minify: true, platform: 'node', ...options }).warnings).toEqual([])
      return runNode([bundle, ...args], { cwd })
    }

    test('reads YAML, decodes typed options and serves HTTP', async () => {
      const { stderr, ...ended } = await bundleAndRun('main.ts', ...SHOP_ARGS)
      expect(stderr).toContain('Started shop')
      expect(ended).toMatchObject({ code: 0, stdout: SHOP_OUTPUT })
    })

    test('still words a failure', async () => {
      const ended = await bundleAndRun('main.ts', '--country=no', '-n', 'two')
      expect(ended).toMatchObject({ code: 2, stderr: expect.stringMatching(/shop failed to start.*copies/s) })
    })

    test('holds one copy', async () => {
      expect(await bundleAndRun('run-one-copy.mjs')).toMatchObject({ code: 0, stdout: 'one copy\n' })
    })
  })

  describe('bun build', () => {
    async function bundle(entry: string, flags: string) {
      const outfile = join(emptyFolder(), 'bundle.mjs')
      await succeed(
        folder(),
        binary('bun'),
        ['build', entry, '--minify', '--outfile', outfile, ...flags.split(' ')],
        OFFLINE,
      )
      return outfile
    }

    testWith(binary('bun')).each([
      ['--target=node', process.execPath],
      ['--target=node --conditions=module', process.execPath],
      ['--target=bun', binary('bun')],
    ])('%s holds one copy', async (flags, runtime) => {
      const file = await bundle('run-one-copy.mjs', flags)
      expect(await succeed(join(file, '..'), runtime, [file], OFFLINE)).toBe('one copy\n')
    })

    testWith(binary('bun')).each(['--target=browser', '--target=bun', '--target=node --conditions=module'])(
      '%s leaves out what is not used',
      async (flags) => {
        writeFiles(folder(), { 'token.mjs': "export { token } from 'runnerbean'" })
        expect(gzipSync(readFileSync(await bundle('token.mjs', flags))).length).toBeLessThanOrEqual(LIMITS.token)
      },
    )
  })

  describe.each<BuildOptions>([
    { platform: 'browser' },
    { platform: 'browser', conditions: ['worker'] },
    { platform: 'node', conditions: ['production'] },
  ])('the size of a bundle by esbuild for %j', (options) => {
    function measure(names: string) {
      const stdin = { contents: `export { ${names} } from 'runnerbean'`, resolveDir: folder() }
      const common = { bundle: true, minify: true, format: 'esm', metafile: true } as const
      const { outputFiles, metafile } = buildSync({ stdin, ...common, ...options, write: false })
      const inputs = Object.entries(Object.values(metafile!.outputs)[0]!.inputs)
      const files = inputs.filter(([, { bytesInOutput }]) => bytesInOutput > 0).map(([file]) => file)
      return { bytes: gzipSync(outputFiles[0]!.contents).length, files }
    }

    test('token alone is within its limit', () => expect(measure('token').bytes).toBeLessThanOrEqual(LIMITS.token))

    test('the container is within its limit', () => expect(measure(CORE).bytes).toBeLessThanOrEqual(LIMITS.core))

    test.each(['/yaml/', '/jsonc-parser/', '/minimist/', '/views/', '/environment/config/'])(
      'only an application holds %s',
      (part) => {
        const holds = (names: string) => measure(names).files.some((file) => file.includes(part))
        expect([holds(CORE), holds('application')]).toEqual([false, true])
      },
    )
  })
}
