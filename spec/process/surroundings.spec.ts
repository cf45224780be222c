import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { runNode } from '../support/child.js'
import { repository, tempFolder } from '../support/project.js'
import { CLOSE, program, service } from './programs.js'

/** A project with the package installed, and these files. */
function project(files) {
  const folder = tempFolder()
  mkdirSync(join(folder, 'node_modules'))
  symlinkSync(repository, join(folder, 'node_modules', 'runnerbean'))
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text as string)
  return folder
}

const SERVICE = `const { application, bean, defineModule, lifecycle, listener } = require('runnerbean')
const destroy = () => new Promise((resolve) => setTimeout(resolve, 300)).then(() => console.log('destroyed'))
const pool = bean({ name: 'pool', factory() {}, start() {}, destroy })
const ready = listener({ name: 'ready', on: lifecycle.ready, handle: () => console.log('ready') })
const app = application('shop').use(defineModule({ name: 'shop', beans: [pool], listeners: [ready] }))`

describe('one Ctrl-C, which a terminal sends to the whole process group, closes cleanly', () => {
  const scripts = { start: 'node main.js' }
  const cwd = project({ 'main.js': `${SERVICE}\napp.main()`, 'package.json': JSON.stringify({ scripts }) })

  test.each([
    ['npm start', 'npm', ['start']],
    ['tsx watch', process.execPath, [require.resolve('tsx/cli'), 'watch', 'main.js']],
    ['node --watch', process.execPath, ['--watch', 'main.js']],
  ])('under %s', async (_, command, args) => {
    const group = spawn(command, args, { cwd, detached: true, env: { PATH: process.env.PATH, HOME: process.env.HOME } })
    let output = ''
    const collect = (text) => {
      if (!output.includes('ready') && String(text).includes('ready')) process.kill(-group.pid, 'SIGINT')
      output += text
    }
    group.stdout.on('data', collect)
    group.stderr.on('data', collect)
    await once(group, 'close')
    expect(output).toContain('destroyed')
    expect(output).not.toContain('second signal')
  })
})

describe('signals', () => {
  test('an echo does not cut the close short, even behind a synchronous hook of over a second', async () => {
    const { code, stdout } = await program(`
      const raise = () => void process.kill(process.pid, 'SIGTERM')
      const block = () => (raise(), Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1200))
      const destroy = () => new Promise((resolve) => setTimeout(resolve, 50)).then(() => console.log('destroyed'))
      const pool = bean({ name: 'pool', factory() {}, start() {}, stop: block, destroy })
      appOf({ beans: [pool], listeners: [listener({ name: 'l', on: lifecycle.ready, handle: raise })] }).main()`).ended
    expect([code, stdout]).toEqual([0, 'destroyed\n'])
  })

  test('SIGHUP closes', async () => {
    const shop = service()
    await shop.reached('ready')
    shop.child.kill('SIGHUP')
    const { code, after } = await shop.ended
    expect([code, after('ready')]).toEqual([0, CLOSE])
  })

  test.each(['on', 'once'])('SIGHUP is left to a program that listens with %s', async (method) => {
    const shop = program(`
      process.${method}('SIGHUP', () => setTimeout(() => console.log('reloaded'), 50))
      const ready = listener({ name: 'l', on: lifecycle.ready, handle: () => console.log('ready') })
      appOf({ beans: [bean({ name: 'a', factory() {}, start() {} })], listeners: [ready] }).main()`)
    await shop.printed(/^ready/m)
    shop.child.kill('SIGHUP')
    await shop.printed(/reloaded/)
    shop.child.kill('SIGTERM')
    expect((await shop.ended).stderr.match(/Closing shop on \w+/g)).toEqual(['Closing shop on SIGTERM'])
  })

  test('app.main.signals replaces them, and a bad name is refused', async () => {
    const [chosen, other] = [1, 2].map(() => service({}, ['--app.main.signals=SIGUSR2, sigquit']))
    await Promise.all([chosen.reached('ready'), other.reached('ready')])
    chosen.child.kill('SIGUSR2')
    other.child.kill('SIGTERM')
    expect((await chosen.ended).after('ready')).toEqual(CLOSE)
    expect((await other.ended).signal).toBe('SIGTERM')
    const { code, stderr } = await service({}, ['--app.main.signals=SIGKILL']).ended
    expect([code, stderr]).toEqual([1, expect.stringMatching(/app\.main\.signals must be .* but is "SIGKILL"/)])
  })
})

test('with app.main.unhandled-rejections=log, a service goes on', async () => {
  const shop = service({ ready: 'unhandled' }, ['--app.main.unhandled-rejections=log'])
  await shop.printed(/A rejection was not handled[^]*stray/)
  shop.child.kill('SIGTERM')
  const { code, stderr } = await shop.ended
  expect([code, stderr]).toEqual([0, expect.stringContaining('Closing shop on SIGTERM')])
})

test.each([
  [-1, 255],
  [256, 1],
  [258, 2],
])('process.exitCode = %i exits with %i', async (preset, expected) => {
  const job = `appOf({ runners: [runner({ name: 'job', run: () => (process.exitCode = ${preset}) })] }).main()`
  expect((await program(job).ended).code).toBe(expected)
})

test("a forked job's messages all reach its parent, and no other does", async () => {
  const cwd = project({
    'main.js': `const { application, defineModule, runner } = require('runnerbean')
      const job = runner({ name: 'job', run: () => void process.send('x'.repeat(2 ** 21)) })
      if (process.send) application('job').use(defineModule({ name: 'job', runners: [job] })).main()
      else require('node:child_process').fork(__filename).on('message', (message) => console.log(message.length))`,
  })
  expect(await runNode(['main.js'], { cwd })).toMatchObject({ code: 0, stdout: `${2 ** 21}\n` })
})

test('a cluster worker that is disconnected closes and exits', async () => {
  const cwd = project({
    'main.js': `${SERVICE}
      const cluster = require('node:cluster')
      if (cluster.isWorker) app.main()
      else {
        cluster.setupPrimary({ silent: true })
        const worker = cluster.fork().on('exit', (code) => console.log('exit', code))
        worker.process.stdout.once('data', () => worker.disconnect()).pipe(process.stdout)
      }`,
  })
  const { stdout } = await runNode(['main.js'], { cwd })
  expect(stdout.trim().split('\n').sort()).toEqual(['destroyed', 'exit 0', 'ready'])
})
