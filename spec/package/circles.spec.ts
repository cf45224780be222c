import { cpSync } from 'node:fs'
import { join } from 'node:path'
import { launch } from '../support/child.js'
import { repository, tempProject } from '../support/project.js'

test.each([
  ['passes without one', 'export type B = 1', 0],
  ['fails for one made of type imports', "import type { A } from './a.js'\nexport type B = { a: A }", 1],
])('the check for import circles %s', async (_, b, code) => {
  const cwd = tempProject({ 'lib/x/a.ts': "import type { B } from './b.js'\nexport type A = B[]", 'lib/x/b.ts': b })
  for (const file of ['package.json', 'tsconfig.json']) cpSync(join(repository, file), join(cwd, file))
  const ended = await launch('npm', ['run', 'lint:circles'], { cwd }).ended
  expect({ code: ended.code, namesIt: ended.stdout.includes('lib/x/b.ts') }).toEqual({ code, namesIt: code === 1 })
})
