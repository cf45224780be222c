/** Tests the NestJS recipe of docs/recipes/servers.md, which quotes `nestjs/nest.ts`. It needs `npm run install:recipes`. */
import { cpSync, rmSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { typeErrors } from '../docs/harness/type-check'
import { testWith } from '../package/support/runtimes'
import { runNode } from '../support/child'
import { tempProject } from '../support/project'

const libraries = join(__dirname, 'node_modules', '@nestjs')

testWith(libraries)(
  'the recipe for NestJS type-checks and holds',
  async () => {
    const cwd = tempProject({
      'package.json': '{ "type": "module" }',
      'tsconfig.json': '{ "compilerOptions": { "experimentalDecorators": true } }',
    })
    cpSync(join(__dirname, 'nestjs'), cwd, { recursive: true })
    rmSync(join(cwd, 'node_modules', '@nestjs'), { force: true })
    symlinkSync(libraries, join(cwd, 'node_modules', '@nestjs'))

    expect(typeErrors(cwd, ['nest.ts'])).toEqual([[]])
    const { code, stdout, stderr } = await runNode(['--import', 'tsx', '--test-reporter=tap', 'nest.test.mjs'], { cwd })
    if (code !== 0 || !/^# pass 3/m.test(stdout)) throw new Error(`It exited with ${code}:\n${stdout}${stderr}`)
  },
  300_000,
)
