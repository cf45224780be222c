import { mkdirSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { buildSync } from 'esbuild'
import { launch } from '../../support/child.js'
import { repository, tempFolder } from '../../support/project.js'
import { folderWith, INSTALL_TIMEOUT } from '../support/install.js'
import { binary, OFFLINE, testWith } from '../support/runtimes.js'

/** pg is CommonJS, so a bundle that is an ES module has to give it a `require`. */
const BANNER = "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);"
const FORMATS = ['cjs', 'esm'] as const

const run = (cwd: string, args: string[], command = process.execPath) =>
  launch(command, args, { cwd, env: { ...OFFLINE, DB_URL: 'pglite:' } }).ended

function bundle(folder: string, format: (typeof FORMATS)[number]) {
  const cwd = tempFolder()
  const outfile = join(cwd, format === 'cjs' ? 'bundle.cjs' : 'bundle.mjs')
  const banner = { js: format === 'esm' ? BANNER : '' }
  const options = { bundle: true, minify: true, platform: 'node', format, outfile, banner } as const
  expect(buildSync({ entryPoints: [join(folder, 'database.mjs')], ...options }).warnings).toEqual([])
  return { cwd, outfile }
}

const failure = (pattern: RegExp) => ({ code: 1, stderr: expect.stringMatching(pattern) })

/** `bare` is a folder with none of the optional peers of runnerbean/postgres. */
export function describeOptionalPeers(bare: () => string, tarball: () => string) {
  describe('runnerbean/postgres without pg', () => {
    test('is reported by the plan', async () => {
      expect(await run(bare(), ['database.mjs', '--app.inspect=beans'])).toMatchObject(failure(/Install pg/))
    })

    test.each(FORMATS)('can be bundled as %s, and then fails its start with advice', async (format) => {
      const { cwd, outfile } = bundle(bare(), format)
      expect(await run(cwd, [outfile])).toMatchObject(failure(/npm install pg/))
    })
  })

  describe('runnerbean/postgres with pg', () => {
    let folder: string
    beforeAll(async () => void (folder = await folderWith(tarball(), 'pg@8.11.0')), INSTALL_TIMEOUT)
    const addPGlite = (to: string) =>
      symlinkSync(join(repository, 'node_modules/@electric-sql'), join(to, '@electric-sql'))

    test('asks for PGlite only when the URL does', async () => {
      expect(await run(folder, ['database.mjs'])).toMatchObject(failure(/npm install @electric-sql\/pglite/))
    })

    test.each(FORMATS)('is bundled as %s with pg inside and PGlite outside', async (format) => {
      const { cwd, outfile } = bundle(folder, format)
      mkdirSync(join(cwd, 'node_modules'))
      addPGlite(join(cwd, 'node_modules'))
      expect(await run(cwd, [outfile])).toMatchObject({ code: 0, stdout: 'tx 7\n' })
    })

    describe('and PGlite', () => {
      beforeAll(() => addPGlite(join(folder, 'node_modules')))

      test('runs on the oldest pg that it accepts', async () => {
        expect(await run(folder, ['database.mjs'])).toMatchObject({ code: 0, stdout: 'tx 7\n' })
      })

      testWith(binary('bun'))('runs on Bun', async () => {
        expect(await run(folder, ['database.mjs'], binary('bun'))).toMatchObject({ code: 0, stdout: 'tx 7\n' })
      })
    })
  })
}
