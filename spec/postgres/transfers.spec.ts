import { join } from 'node:path'
import { runNode } from '../support/child.js'
import { serverUrl, withServer } from './support.js'

jest.setTimeout(240_000)

async function trial(framework: string, transfers: number, env = {}) {
  const args = [join(__dirname, 'transfers/trial.mjs'), `--transfers=${transfers}`, '--seed=1', framework]
  const { stdout, stderr, code } = await runNode(args, { env: { TEST_DATABASE_URL: serverUrl, ...env } })
  if (stdout === '') throw new Error(stderr)
  return { code, ...JSON.parse(stdout) }
}

withServer('transfers under client aborts, time-outs, caught errors, killed connections and signals', () => {
  test.each(['node:http', 'Express', 'Fastify', 'Koa', 'Hono'])('are whole or absent through %s', async (framework) => {
    const { code, seen, faults } = await trial(framework, 240)
    expect(Object.entries(faults).filter(([, count]) => count !== 0)).toEqual([])
    expect(Object.entries(seen).filter(([, count]) => count === 0)).toEqual([])
    expect(code).toBe(0)
  })

  test.each([
    ['a failed joined run dooms the whole', ['halfTransfers']],
    ['an ended transaction never falls back', ['halfTransfers']],
    ['a commit that rolled back is an error', ['confirmedButNotStored', 'afterCommitWithoutCommit']],
    ['a connection is always given back', ['connectionsLeft']],
  ])('go wrong without the rule that %s', async (rule, expected) => {
    const { code, faults } = await trial('node:http', 180, { WITHOUT_RULE: rule })
    expect(expected.filter((fault) => faults[fault] > 0)).toEqual(expected)
    expect(code).toBe(1)
  })
})
