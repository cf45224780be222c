import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { runNode } from '../support/child.js'
import { serverUrl, withServer } from './support.js'

jest.setTimeout(240_000)

const hasDrizzle = existsSync(join(__dirname, '../recipes/node_modules/drizzle-orm'))

async function trial(flags: string[], transfers: number, env = {}) {
  const args = [join(__dirname, 'transfers/trial.mjs'), `--transfers=${transfers}`, '--seed=1', ...flags]
  const { stdout, stderr, code } = await runNode(args, { env: { TEST_DATABASE_URL: serverUrl, ...env } })
  if (stdout === '') throw new Error(stderr)
  return { code, ...JSON.parse(stdout) }
}

/** No fault may occur, and every hardship must have. */
async function expectSound(flags: string[]) {
  const { code, seen, faults } = await trial(flags, 240)
  expect(Object.entries(faults).filter(([, count]) => count !== 0)).toEqual([])
  expect(Object.entries(seen).filter(([, count]) => count === 0)).toEqual([])
  expect(code).toBe(0)
}

withServer('transfers under client aborts, time-outs, caught errors, killed connections and signals', () => {
  test.each(['node:http', 'Express', 'Fastify', 'Koa', 'Hono'])('are whole or absent through %s', (framework) =>
    expectSound([framework]),
  )

  // Drizzle comes with `npm run install:recipes`.
  const withDrizzle = hasDrizzle || process.env.CI ? test : test.skip
  withDrizzle.each([
    ['directly', []],
    ['behind PgBouncer', ['--pgbouncer']],
    ['across a fail-over', ['--fail-over']],
    ['across a fail-over behind PgBouncer', ['--fail-over', '--pgbouncer']],
  ])("are whole or absent in Drizzle's own transaction, %s", (_name, flags) =>
    expectSound(['--drizzle', ...flags, 'Fastify']),
  )

  test.each([
    ['a failed joined run dooms the whole', ['halfTransfers']],
    ['an ended transaction never falls back', ['halfTransfers']],
    ['a commit that rolled back is an error', ['confirmedButNotStored', 'afterCommitWithoutCommit']],
    ['a connection is always given back', ['connectionsLeft']],
  ])('go wrong without the rule that %s', async (rule, expected) => {
    const { code, faults } = await trial(['node:http'], 180, { WITHOUT_RULE: rule })
    expect(expected.filter((fault) => faults[fault] > 0)).toEqual(expected)
    expect(code).toBe(1)
  })
})
