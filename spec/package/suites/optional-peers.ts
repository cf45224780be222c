import { mkdirSync, readFileSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { buildSync } from 'esbuild'
import { launch, runNode } from '../../support/child.js'
import { repository, tempFolder } from '../../support/project.js'
import { folderWith, INSTALL_TIMEOUT } from '../support/install.js'
import { binary, OFFLINE, testWith } from '../support/runtimes.js'

/** pg is CommonJS, so a bundle that is an ES module has to give it a `require`. This is the manual's way. */
const [, BANNER] = /--banner:js="(.*?)"/.exec(readFileSync(join(repository, 'docs/bundling.md'), 'utf8'))!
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

const { CI, TEST_DATABASE_URL } = process.env
const testWithServer = CI || TEST_DATABASE_URL ? test : test.skip
const runOnServer = (cwd: string, program: string) => runNode([program], { cwd, env: { DB_URL: TEST_DATABASE_URL } })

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

  testWithServer(
    'runnerbean/postgres warns of a pg that is too old',
    async () => {
      const { stderr } = await runOnServer(await folderWith(tarball(), 'pg@8.10.0'), 'database.mjs')
      expect(stderr).toContain('runnerbean/postgres needs pg ^8.11.0')
    },
    INSTALL_TIMEOUT,
  )

  describe('runnerbean/postgres with pg', () => {
    let folder: string
    beforeAll(async () => void (folder = await folderWith(tarball(), 'pg@8.11.0')), INSTALL_TIMEOUT)
    const addPGlite = (to: string) =>
      symlinkSync(join(repository, 'node_modules/@electric-sql'), join(to, '@electric-sql'))

    test('asks for PGlite only when the URL does', async () => {
      expect(await run(folder, ['database.mjs'])).toMatchObject(failure(/npm install @electric-sql\/pglite/))
    })

    testWithServer('fails at once on a value that the oldest pg cannot serialise, and goes on', async () => {
      const ended = await runOnServer(folder, 'bad-value.mjs')
      expect(ended).toMatchObject({ code: 0, stdout: expect.stringMatching(/^.*BigInt.*\n7\n$/) })
      expect(ended.stderr).not.toContain('needs pg')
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
