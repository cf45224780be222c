import { mkdirSync, symlinkSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { runNode } from '../support/child'
import { repository, tempFolder } from '../support/project'

const IMPORT = "import { constant, defineModule, onMissingBean, token } from 'runnerbean'\n"
const REQUIRE = "const { constant, defineModule } = require('runnerbean')\n"

const moduleOf = (name: string, more = '', value = `'${name}'`) =>
  `defineModule({ name: '${name}', beans: [constant({ name: '${name}', value: ${value} })], ${more} })`

function starter(name: string, code: string, manifest: object = {}, folder = `node_modules/${name}`) {
  return {
    // An exports map that hides package.json is common.
    [`${folder}/package.json`]: JSON.stringify({
      name,
      exports: './auto.js',
      runnerbean: { autoConfigure: './auto.js' },
      ...manifest,
    }),
    [`${folder}/auto.js`]: code,
  }
}

const LIST = `
import { application } from 'runnerbean'
const context = await application('shop').discover().start({ argv: process.argv.slice(2) }).catch((error) => {
  console.log(error.message)
  process.exit(1)
})
console.log(context.plan.beans.map(({ name }) => name).join())
await context.close()
`

const dependingOn = (...names: string[]) => Object.fromEntries(names.map((name) => [name, '1']))

function project(manifest: object, files: Record<string, string>, links: Record<string, string> = {}) {
  const cwd = tempFolder({ 'package.json': JSON.stringify(manifest), 'main.mjs': LIST, ...files })
  for (const [link, target] of Object.entries({ 'node_modules/runnerbean': repository, ...links })) {
    mkdirSync(dirname(join(cwd, link)), { recursive: true })
    symlinkSync(target, join(cwd, link))
  }
  return cwd
}

const run = (cwd: string, ...argv: string[]) => runNode(['main.mjs', ...argv], { cwd })

describe('starters of every kind', () => {
  const store = 'node_modules/.pnpm/linked@1/node_modules'
  const cwd = project(
    {
      dependencies: dependingOn('waits', 'linked', '@acme/esm', 'common', 'plain', 'not-installed'),
      optionalDependencies: dependingOn('compiled'),
      devDependencies: dependingOn('dev'),
    },
    {
      ...starter(
        '@acme/esm',
        `${IMPORT}export const one = ${moduleOf('esm', 'autoConfigure: true')}\nexport const other = ${moduleOf('unmarked')}`,
        { type: 'module' },
      ),
      ...starter(
        'waits',
        `${IMPORT}await new Promise(setImmediate)\nexport default ${moduleOf('waits', "autoConfigure: { before: ['common'] }")}`,
        { type: 'module' },
      ),
      ...starter('common', `${REQUIRE}module.exports = ${moduleOf('common')}`),
      ...starter('compiled', `${REQUIRE}exports.default = ${moduleOf('compiled')}`, {
        runnerbean: { autoConfigure: ['auto'] },
      }),
      ...starter(
        'linked',
        `${IMPORT}import value from 'private'\nexport default ${moduleOf('linked', '', 'value')}`,
        { type: 'module' },
        `${store}/linked`,
      ),
      [`${store}/private/index.js`]: 'module.exports = 1',
      ...starter('plain', 'throw new Error("loaded")', { runnerbean: undefined }),
      ...starter('dev', 'throw new Error("loaded")'),
      ...starter('indirect', 'throw new Error("loaded")'),
    },
    { 'node_modules/linked': '.pnpm/linked@1/node_modules/linked' },
  )
  const all = 'waits,common,compiled,esm,linked\n'

  test('are found among the direct dependencies, and ordered', async () => {
    const { stdout, stderr } = await run(cwd, '--app.main.log-startup-info=false')
    expect({ stdout, stderr }).toEqual({ stdout: all, stderr: '' })
  })

  test('load where require cannot load an ES module', async () => {
    expect((await runNode(['--no-experimental-require-module', 'main.mjs'], { cwd })).stdout).toBe(all)
  })

  test('are found from the program when it is started elsewhere', async () => {
    expect((await runNode([join(cwd, 'main.mjs')], { cwd: tempFolder() })).stdout).toBe(all)
  })

  test('can be excluded', async () => {
    expect((await run(cwd, '--app.autoconfigure.exclude=waits,common')).stdout).toBe('compiled,esm,linked\n')
  })
})

test("a starter shares its keys with the program, and steps aside for the program's bean", async () => {
  const code = `${IMPORT}export const Clock = token('clock').of()
export default defineModule({
  name: 'clocks',
  beans: [constant({ name: 'theirs', provides: Clock, value: 'starter', when: onMissingBean(Clock) })],
})`
  const cwd = project(
    { dependencies: dependingOn('clocks') },
    {
      ...starter('clocks', code, { type: 'module' }),
      'main.mjs': `import { application, constant, defineModule } from 'runnerbean'
import { Clock } from 'clocks'
const own = defineModule({ name: 'own', beans: [constant({ name: 'ours', provides: Clock, value: 'own' })] })
const shop = application('shop')
for (const app of [shop.discover(), shop.discover().use(own)]) console.log((await app.start()).get(Clock))
console.log((await shop.start()).has(Clock))`,
    },
  )
  expect((await run(cwd)).stdout).toBe('starter\nown\nfalse\n')
})

test.each([
  ['throws', 'throw new Error("no luck")', {}, /'.\/auto.js' \(module broken\) failed: no luck/],
  [
    'lacks its file',
    '',
    { runnerbean: { autoConfigure: 'gone.js' } },
    /'gone.js' \(module broken\) failed: Cannot find/,
  ],
  ['exports no module', 'exports.x = 1', {}, /broken\/package.json: '.\/auto.js' exports no auto-configuration/],
  ['declares no path', '', { runnerbean: { autoConfigure: true } }, /broken\/package.json: .*must be a path/],
])('a starter that %s is named', async (_, code, manifest, message) => {
  const cwd = project({ dependencies: dependingOn('broken') }, starter('broken', code, manifest))
  expect(await run(cwd)).toMatchObject({ code: 1, stdout: expect.stringMatching(message) })
})

describe('a key that no starter provides', () => {
  const main = `
import { application, defineModule, runner, token } from 'runnerbean'
const show = runner({ name: 'show', deps: { cache: token('cache').of() }, run() {} })
await application('shop').use(defineModule({ name: 'main', runners: [show] })).discover().main()`
  const mail = starter('mail', `${REQUIRE}module.exports = ${moduleOf('mail')}`)

  test.each([
    ['no starter', {}],
    ['only mail', { dependencies: dependingOn('mail') }],
  ])('is reported with the package.json in which discovery found %s', async (found, manifest) => {
    const { code, stderr } = await run(project(manifest, { ...mail, 'main.mjs': main }))
    expect(stderr).toMatch(
      new RegExp(`No bean provides 'cache'.*discover\\(\\) found ${found} in \\S+package\\.json`, 's'),
    )
    expect(code).toBe(1)
  })
})
