import { cpSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { launch, runNode } from '../support/child'
import { repository, tempFolder } from '../support/project'

/** The check is made of ES modules, which Jest cannot load. */
async function call(file: string, name: string, ...args: unknown[]) {
  const program = `import { ${name} } from '${pathToFileURL(join(__dirname, file))}'
    console.log(JSON.stringify(${name}(...${JSON.stringify(args)})))`
  const { code, stdout, stderr } = await runNode(['--input-type=module', '--eval', program])
  if (code !== 0) throw new Error(stderr)
  return JSON.parse(stdout)
}

describe('exceptions', () => {
  const named = (name: string, version = '0.1.0') => ({ version, file: 'spec/a.spec.ts', name })
  const result = (name: string, status: string, version?: string) => ({ ...named(name, version), status })

  test('are read from paragraphs that begin with a reason', async () => {
    const text = '# About.\n\n# Why.\n0.1.0 spec/a.spec.ts: one: of two\n0.2.0 spec/a.spec.ts: two\n'
    expect(await call('verdict.mjs', 'parseExceptions', text)).toEqual([named('one: of two'), named('two', '0.2.0')])
  })

  test('are refused without a reason', async () => {
    const text = '# Why.\n0.1.0 spec/a.spec.ts: one\n\n0.1.0 spec/a.spec.ts: two\n'
    await expect(call('verdict.mjs', 'parseExceptions', text)).rejects.toThrow(/needs a reason.*\n.*: two/)
  })

  test('excuse one test of one release, and are stale when it passes or is gone', async () => {
    const results = [
      result('fails', 'failed'),
      result('fails', 'failed', '0.2.0'),
      result('passes', 'passed'),
      result('is skipped', 'pending'),
    ]
    const exceptions = ['fails', 'passes', 'is skipped', 'is gone'].map((name) => named(name))
    expect(await call('verdict.mjs', 'judge', results, exceptions)).toMatchObject({
      excused: [named('fails')],
      broken: [named('fails', '0.2.0')],
      stale: [named('passes'), named('is gone')],
    })
  })
})

describe("a test file's fingerprint", () => {
  const files = {
    'spec/a/a.spec.ts': "import '../support/help.js'\nrun(join(__dirname, 'program.mjs'))",
    'spec/a/program.mjs': '',
    'spec/a/other.spec.ts': '',
    'spec/support/help.ts': "read('docs/page.md')",
    'docs/page.md': '',
  }
  const hashWith = (changes: object) =>
    call('fingerprint.mjs', 'fingerprint', tempFolder({ ...files, ...changes }), 'spec/a/a.spec.ts')

  test.each(['spec/a/a.spec.ts', 'spec/a/program.mjs', 'spec/support/help.ts', 'docs/page.md'])(
    'changes with %s',
    async (file) => expect(await hashWith({ [file]: `${files[file]}\n` })).not.toBe(await hashWith({})),
  )

  test('does not change with a file that it does not use', async () => {
    expect(await hashWith({ 'spec/a/other.spec.ts': '\n' })).toBe(await hashWith({}))
  })
})

describe('the check refuses to run', () => {
  const refusal = (text: string) => ({ code: 2, stderr: expect.stringContaining(text) })

  test('where the history lacks a release', async () => {
    const cwd = tempFolder()
    cpSync(__dirname, join(cwd, 'spec/released'), { recursive: true })
    await launch('git', ['init'], { cwd }).ended
    expect(await runNode(['spec/released/run.mjs'], { cwd })).toMatchObject(refusal('git fetch --unshallow'))
  })

  // Only CI is sure to have the whole history, without which the check stops before it looks for servers.
  const testWithHistory = process.env.CI ? test : test.skip
  testWithHistory('under CI without its servers', async () => {
    const ended = await runNode(['spec/released/run.mjs'], { cwd: repository, env: { CI: 'true' } })
    expect(ended).toMatchObject(refusal('.ci/with-postgres'))
  })

  test('for a version that was never released', async () => {
    const ended = await runNode(['spec/released/run.mjs', '0.0.9'], { cwd: repository })
    expect(ended).toMatchObject(refusal('There is no release 0.0.9'))
  })
})
