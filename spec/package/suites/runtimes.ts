import { buildSync } from 'esbuild'
import { chromiumPath, launchChromium } from '../../report/chromium.js'
import { launch } from '../../support/child.js'
import { tempFolder } from '../../support/project.js'
import { succeed } from '../support/install.js'
import { binary, OFFLINE, testWith } from '../support/runtimes.js'

const WITHOUT_NODE = {
  process: 'undefined',
  seen: ['Ada at Beans', 'cart destroyed', 'closing'],
  timeout: expect.stringMatching(/'slow'.*5 ms/s),
  current: expect.stringMatching(/current.*AsyncLocalStorage/s),
  main: expect.stringContaining('Elsewhere, use createContext()'),
  onPackage: expect.stringContaining('onPackage(pg) needs a file system'),
}

const WORKER_CONFIG = `using Workerd = import "/workerd/workerd.capnp";
const config :Workerd.Config = (services = [(name = "shop", worker = (
  modules = [(name = "worker.mjs", esModule = embed "worker.mjs")],
  compatibilityDate = "2026-01-01",
))]);`

export function describeRuntimes(folder: () => string) {
  function forBrowser(code: string) {
    const stdin = { contents: `import { run } from './portable.mjs'\n${code}`, resolveDir: folder() }
    return buildSync({ stdin, bundle: true, format: 'esm', write: false }).outputFiles[0]!.text
  }

  describe('createContext, with settings, scopes and events', () => {
    testWith(chromiumPath)('runs in Chromium', async () => {
      const browser = await launchChromium()
      try {
        const page = await browser.newPage()
        const result = new Promise((resolve, reject) =>
          page.on('console', (line) => resolve(JSON.parse(line.text()))).on('pageerror', reject),
        )
        await page.addScriptTag({ type: 'module', content: forBrowser('console.log(JSON.stringify(await run()))') })
        expect(await result).toEqual(WITHOUT_NODE)
      } finally {
        await browser.close()
      }
    })

    testWith(binary('workerd'))('runs in workerd with no Node compatibility', async () => {
      const worker = forBrowser('export default { test: async () => console.log(JSON.stringify(await run())) }')
      const cwd = tempFolder({ 'worker.mjs': worker, 'config.capnp': WORKER_CONFIG })
      expect(JSON.parse(await succeed(cwd, binary('workerd'), ['test', 'config.capnp']))).toEqual(WITHOUT_NODE)
    })
  })

  describe.each([
    ['node', []],
    ['bun', ['--no-install']],
    ['deno', ['run', '--allow-all', '--cached-only']],
  ])('the current %s', (name, flags) => {
    const start = (...args: string[]) => launch(binary(name), [...flags, ...args], { cwd: folder(), env: OFFLINE })

    testWith(binary(name))('runs a service in TypeScript, and drains it on SIGTERM', async () => {
      const service = start('service.mts', '--copies', '2')
      const [, port] = await service.printed(/3 on port (\d+)\./)
      const get = (path: string) => fetch(`http://127.0.0.1:${port}${path}`)
      expect((await get('/livez')).status).toBe(200)
      expect(await (await get('/quick')).text()).toBe('/quick from postgres://from-yaml')
      const slow = get('/slow')
      await service.printed(/serving \/slow/)
      service.child.kill('SIGTERM')
      expect(await (await slow).text()).toBe('/slow from postgres://from-yaml')
      expect(await service.ended).toMatchObject({ code: 0, stdout: expect.stringMatching(/\nclosed\n$/) })
    })

    testWith(binary(name))('words a failure, and exits with its code', async () => {
      const ended = await start('service.mts', '--copies', 'two').ended
      expect(ended).toMatchObject({ code: 2, stderr: expect.stringMatching(/shop failed to start.*copies/s) })
    })

    testWith(binary(name))('reaches one copy by import and require', async () => {
      expect(await start('run-one-copy.mjs').ended).toMatchObject({ code: 0, stdout: 'one copy\n' })
    })
  })

  testWith(binary('vitest'))('Vitest reaches the copy that Node gives to other packages', async () => {
    const config = `export default { test: { include: ['shop.vitest.mjs'], globals: true, testTimeout: 60000 } }`
    const flags = ['--root', folder(), '--config', `${tempFolder({ 'config.mjs': config })}/config.mjs`]
    const report = await succeed(folder(), binary('vitest'), ['run', ...flags, '--reporter=json'])
    expect(JSON.parse(report)).toMatchObject({ numPassedTests: 1, numTotalTests: 1 })
  })
}
