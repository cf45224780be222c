import { join } from 'node:path'
import { runNode } from '../support/child'
import { tempFolder } from '../support/project'

// Keeping one application would cost over 20 KB, and one pointer for each scope 8 MB. The slack is for compiled code.
const SLACK = 1_500_000

test.each([
  ['applications', 1000, 0],
  ['scopes', 1_000_000, 1_000_000],
])(
  '%s: %i cycles leave no listeners, timers or growing heap',
  async (kind, count, destroyed) => {
    const { stdout, stderr } = await runNode(['--expose-gc', join(__dirname, 'leaks.mjs'), kind, String(count)], {
      cwd: tempFolder(),
    })
    expect(stderr).toBe('')
    const left = JSON.parse(stdout)
    expect(left).toMatchObject({ listeners: 0, timers: 0, destroyed })
    expect(left.bytes).toBeLessThan(SLACK)
  },
  180_000,
)

test('a closed scope keeps neither its beans nor the scopes before it', async () => {
  const { stdout } = await runNode(['--expose-gc', join(__dirname, 'closed-scopes.mjs')], { cwd: tempFolder() })
  const { beans, scopes } = JSON.parse(stdout)
  expect([beans, scopes < 5]).toEqual([0, true])
})
