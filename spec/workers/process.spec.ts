import { program } from '../process/programs.js'
import { compile } from '../types/compile.js'

const service = (beans, args = []) =>
  program(
    `import { setTimeout as sleep } from 'node:timers/promises'
     import { scheduled, worker } from 'runnerbean/workers'
     const pool = bean({ name: 'pool', factory: () => 1, destroy: () => console.log('destroy pool') })
     const deps = { pool }
     await appOf({ beans: [pool, ${beans}] }).main()`,
    args,
  )

test.each([
  ['later', "async () => { await sleep(50); throw new Error('queue is gone') }"],
  ['at once', "() => { throw new Error('queue is gone') }"],
])('a worker that crashes %s gives code 1 and one report that names it', async (_, run) => {
  const { code, stdout, stderr } = await service(`worker({ name: 'consumer', deps, run: ${run} })`).ended
  expect([code, stdout]).toEqual([1, 'destroy pool\n'])
  expect(stderr.match(/^shop .*: \d problems?$|ERROR|uncaught/gm)).toEqual([expect.stringMatching(/: 1 problem$/)])
  expect(stderr).toContain("The worker 'consumer' has crashed: queue is gone")
  expect(stderr).not.toMatch(/hook|close cleanly/)
})

test.each([
  "worker({ name: 'a', deps, run: (_, { signal }) => (console.log('ran'), sleep(1e6, 0, { signal })) })",
  "scheduled({ name: 'a', deps, cron: '* * * * * *', run: () => console.log('ran') })",
  "scheduled({ name: 'a', deps, every: '30d', run: () => console.log('ran') })",
])('stays up until SIGTERM, and then closes cleanly: %s', async (beans) => {
  const { child, printed, ended } = service(beans)
  await printed(/^ran$/m)
  child.kill('SIGTERM')
  const { code, stdout, stderr } = await ended
  expect([code, stdout]).toEqual([0, expect.stringMatching(/^(ran\n){1,3}destroy pool\n$/)])
  expect(stderr).toContain('Closing shop on SIGTERM')
  expect(stderr).not.toMatch(/ERROR|WARN|Warning/)
})

test('--app.inspect shows them, and runs none', async () => {
  const both =
    "worker({ name: 'consumer', deps, run: console.log }), scheduled({ name: 'nightly', deps, every: 1, run: console.log })"
  const { code, stdout } = await service(both, ['--app.inspect=beans']).ended
  expect(code).toBe(0)
  expect(stdout).toMatch(/consumer +shop .*phase 1073741823.* pool/)
  expect(stdout).toMatch(/nightly +shop .*phase 1073741823/)
  expect(stdout).toMatch(/nightly\.run +shop +scoped +pool/)
})

test('the compiler types their deps, and names one that is missing', () => {
  const source = (described, beans = '') => `
    import { application, constant, defineModule, onBean, token } from 'runnerbean'
    import { scheduled, worker } from 'runnerbean/workers'
    const Queue = token('queue').of<string[]>()
    export const job = ${described}
    const queue = constant({ name: 'list', provides: Queue, value: ['a'] })
    void application('shop').use(defineModule({ name: 'shop', beans: [job, ${beans}] })).main()`
  const rest = 'deps: { queue: Queue }, run: ({ queue }, { signal }) => signal.aborted || queue.pop()?.length'
  const { messages } = compile({
    'worker.ts': source(`worker({ name: 'a', ${rest} })`, 'queue'),
    'scheduled.ts': source(`scheduled({ name: 'a', cron: '@daily', timeZone: 'UTC', ${rest} })`, 'queue'),
    'timed.ts': source(
      `scheduled({ name: 'a', every: 5, timeout: '1s', run: (_, tools) => tools.scheduledAt.getTime() })`,
    ),
    'guarded.ts': source(`scheduled({ name: 'a', every: 5, when: onBean(Queue), ${rest} })`),
    'lone-worker.ts': source(`worker({ name: 'a', ${rest} })`),
    'lone-scheduled.ts': source(`scheduled({ name: 'a', every: '5s', ${rest} })`),
    'both.ts': source(`scheduled({ name: 'a', every: '5s', cron: '@daily', run() {} })`),
  })
  const missing = [expect.stringContaining("No bean provides 'queue'")]
  expect(messages).toEqual({
    'worker.ts': [],
    'scheduled.ts': [],
    'timed.ts': [],
    'guarded.ts': [],
    'lone-worker.ts': missing,
    'lone-scheduled.ts': missing,
    'both.ts': [expect.stringMatching(/cron|every/)],
  })
}, 180_000)
