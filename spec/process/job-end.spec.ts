import { program } from './programs.js'

const IMPORTS = `import { setTimeout as sleep } from 'node:timers/promises'
  import { event } from 'runnerbean'
  const billed = event('billed').of()`

describe('a job that ends well', () => {
  const billing = (on: string, takes: number, limit: string) =>
    program(`${IMPORTS}
      const handle = (_, __, { signal }) => sleep(${takes}, 'sent', { signal }).then(console.log)
      const mail = listener({ name: 'mail', on: ${on}, background: true, handle })
      const bill = runner({ name: 'bill', deps: { events: builtins.events }, run: (_, { events }) => events.publish(billed) })
      appOf({ listeners: [mail], runners: [bill] }).properties({ 'app.lifecycle.stop-timeout': '${limit}' }).main()`)
      .ended

  it('lets the background listeners of its own events finish', async () => {
    expect(await billing('billed', 200, '30s')).toMatchObject({ code: 0, stdout: expect.stringContaining('sent') })
  })

  it('fails, and names one that outlasts stop-timeout', async () => {
    const { code, stderr } = await billing('billed', 60_000, '100ms')
    expect([code, stderr]).toEqual([1, expect.stringMatching(/'mail'.* timed out after 100 ms/)])
  })

  it('still tells a listener of the lifecycle to stop', async () => {
    expect((await billing('lifecycle.started', 60_000, '30s')).code).toBe(0)
  })
})

it.each(['scopes', 'service'])('a signal reaches the scoped bean that a runner awaits through %s', async (way) => {
  const { child, printed, ended } = program(`${IMPORTS}
    const tx = bean({ name: 'tx', scope: 'scoped', factory: (_, { signal }) => () => sleep(60_000, 0, { signal }) })
    const { scopes } = builtins
    const service = bean({ name: 'service', deps: { scopes }, factory: (deps) => deps.scopes })
    const run = (_, deps) => deps.${way}.withScope([], (scope) => (console.log('querying'), scope.get(tx)()))
    appOf({ beans: [tx, service], runners: [runner({ name: 'report', deps: { scopes, service }, run })] }).main()`)
  await printed(/querying/)
  child.kill('SIGTERM')
  const { code, stderr } = await ended
  expect([code, stderr]).toEqual([143, expect.not.stringContaining('timed out')])
})
