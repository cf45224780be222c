import * as core from 'runnerbean'
import * as http from 'runnerbean/http'
import * as testing from 'runnerbean/testing'
import * as workers from 'runnerbean/workers'
import { binary, testWith } from '../package/support/runtimes.js'
import { launch } from '../support/child.js'
import { tempProject } from '../support/project.js'

const CASES = require.resolve('./leak-cases.cjs')

describe('under Jest', () => {
  jest.requireActual(CASES)({ test, expect, afterEach, mocks: jest }, { ...core, ...http, ...testing, ...workers })
})

const SUITE = `
  import { createRequire } from 'node:module'
  import * as core from 'runnerbean'
  import * as http from 'runnerbean/http'
  import * as testing from 'runnerbean/testing'
  import * as workers from 'runnerbean/workers'
  const cases = createRequire(import.meta.url)(${JSON.stringify(CASES)})
  cases({ test, expect, afterEach, mocks: vi }, { ...core, ...http, ...testing, ...workers })`

// Before Node 24 async context rests on hooks, and from then on it does not.
testWith(binary('vitest')).each([
  ['this Node', process.execPath, 'forks'],
  ['the newest Node', binary('node'), 'threads'],
])(
  'the same holds under Vitest, on %s',
  async (_, node, pool) => {
    const config = `export default { test: { globals: true, pool: '${pool}', testTimeout: 60000, server: { deps: { external: [/dist/] } } } }`
    const cwd = tempProject({ 'leaks.test.mjs': SUITE, 'vitest.config.mjs': config })
    const { CI, TEST_DATABASE_URL } = process.env
    const env = { CI, TEST_DATABASE_URL, NO_COLOR: '1' }
    const { code, stdout, stderr } = await launch(node, [binary('vitest'), 'run'], { cwd, env }).ended
    if (code !== 0) throw new Error(stdout + stderr)
    expect(stdout).toMatch(/Tests +\d\d passed/)
  },
  240_000,
)

it('is refused where Node’s hooks are missing', async () => {
  Object.assign(process.versions, { bun: '1.3.0' })
  try {
    await expect(testing.startTest(core.application('shop'), { leaks: true })).rejects.toThrow('Run this test on Node')
  } finally {
    delete process.versions.bun
  }
})
