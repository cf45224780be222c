import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { launchNode } from '../support/child.js'
import { repository, tempProject, writeFiles } from '../support/project.js'

test("the manual's watch command restarts on a change of config, and outlives a bad one", async () => {
  const [, command] = /`npx tsx (watch .*?)`/.exec(readFileSync(join(repository, 'docs/testing.md'), 'utf8'))
  const cwd = tempProject({
    'application.yml': 'greeting: one',
    'main.ts': `
      import { application, bean, builtins, defineModule } from 'runnerbean'
      const greeter = bean({
        name: 'greeter',
        deps: { environment: builtins.environment },
        factory: ({ environment }) => environment.get('greeting'),
        start: (greeting) => console.log('start', greeting),
        destroy: (greeting) => console.log('destroy', greeting),
      })
      void application('shop').use(defineModule({ name: 'shop', beans: [greeter] })).main()`,
  })
  const tsx = join(repository, 'node_modules/tsx/dist/cli.mjs')
  const { child, printed, ended } = launchNode([tsx, ...command.replaceAll("'", '').split(' ')], { cwd })
  try {
    await printed(/start one/)
    writeFiles(cwd, { 'application.yml': 'greeting: [' })
    await printed(/failed to start/)
    writeFiles(cwd, { 'application.yml': 'greeting: two' })
    await printed(/start two/)
  } finally {
    child.kill('SIGTERM')
  }
  expect((await ended).stdout.match(/(start|destroy) \w+/g).slice(0, 3)).toEqual([
    'start one',
    'destroy one',
    'start two',
  ])
})
