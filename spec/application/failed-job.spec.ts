import { application, bean, command, defineModule, lifecycle, listener, runner, StartupError } from 'runnerbean'
import { startTest } from 'runnerbean/testing'
import { runNode } from '../support/child'
import { tempProject } from '../support/project'
import { named, never, rejection, thrower } from '../support/wiring'

const cause = new Error('mail server down')
const step = (name, order) => runner({ name, order, run() {} })
const mail = runner({ name: 'mail', order: 5, run: thrower(cause) })
const server = named('server', { start() {} })
const failureOf = (parts, argv: string[] = []) =>
  rejection(startTest(application('job').use(defineModule({ name: 'main', ...parts })), { runners: true, argv }))

test('a job whose runner fails has failed, and names the runners that had finished', async () => {
  const heard: unknown[] = []
  const onFailed = listener({ name: 'onFailed', on: lifecycle.failed, handle: ({ error }) => heard.push(error) })
  const error = await failureOf({
    runners: [step('load', 1), step('sum', 2), mail, step('tidy', 9)],
    listeners: [onFailed],
  })
  expect(error).toBeInstanceOf(StartupError)
  expect(error.message).toBe(`job failed: 1 problem

1. The run hook of 'mail' (module main) failed: mail server down

Runners that had finished: 'load', 'sum'.`)
  expect(error.stack).toContain(error.message)
  expect([error.problems, error.cause, heard]).toMatchObject([[{ _tag: 'HookFailed', bean: 'mail' }], cause, [error]])
})

test.each([
  ['its first runner fails', { runners: [mail] }, []],
  [
    'a runner times out',
    { runners: [runner({ name: 'slow', timeout: 1, run: never })] },
    ['--app.lifecycle.stop-timeout=1ms'],
  ],
  [
    'a command fails that needs a started bean',
    { beans: [server], runners: [command({ name: 'go', deps: { server }, run: thrower(cause) })] },
    ['go'],
  ],
  ['keep-alive is off', { beans: [server], runners: [mail] }, ['--app.main.keep-alive=false']],
])('so it has if %s', async (_, parts, argv) => {
  const { message } = await failureOf(parts, argv)
  expect(message).toMatch(/^job failed: /)
  expect(message).not.toContain('had finished')
})

test.each([
  ['a service whose runner fails', { beans: [server], runners: [step('load', 1), mail] }, []],
  ['a job that is kept alive', { runners: [mail] }, ['--app.main.keep-alive']],
  ['a job whose bean fails', { beans: [bean({ name: 'pool', factory: thrower(cause) })], runners: [mail] }, []],
])('%s has failed to start', async (_, parts, argv) => {
  const { message } = await failureOf(parts, argv)
  expect(message).toMatch(/^job failed to start: 1 problem/)
  expect(message).not.toContain('had finished')
})

test('main() prints that report, with the failures of the rollback, and exits with 1', async () => {
  const cwd = tempProject({
    'job.mjs': `
import { application, bean, defineModule, runner } from 'runnerbean'
const pool = bean({ name: 'pool', factory: () => 1, destroy: () => Promise.reject(new Error('stuck')) })
const runners = [runner({ name: 'load', run() {} }), runner({ name: 'mail', run: () => Promise.reject(new Error('down')) })]
await application('job').use(defineModule({ name: 'main', beans: [pool], runners })).main()`,
  })
  expect(await runNode(['job.mjs'], { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/job failed: 2 problems.*down.*stuck.*Runners that had finished: 'load'\./s),
  })
})
