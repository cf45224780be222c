import { runNode } from '../support/child'
import { tempProject } from '../support/project'

const cwd = tempProject({
  'shop.mjs': `
import { z } from 'zod'
import { application, bean, builtins, command, defineModule, runner } from 'runnerbean'

const say = (text) => () => console.log(text)
const load = command({
  name: 'load',
  description: 'Loads files',
  operands: '<file> [more...]',
  strict: true,
  options: z.object({ cache: z.boolean().default(true), force: z.boolean() }),
  run: ({ options }) => console.log(JSON.stringify(options)),
})
const deploy = command({ name: 'deploy', options: z.object({ version: z.string() }), run: ({ options }) => console.log(options.version) })
const idle = command({ name: 'idle', default: true })
const tell = runner({ name: 'tell', deps: { given: builtins.args }, run: (args, { given }) => console.log(args.command, given.command) })
const vault = bean({ name: 'vault', factory: say('vault opened'), destroy: say('vault closed') })
const sealed = bean({ name: 'sealed', deps: { vault }, factory: () => Promise.reject(new Error('The vault is sealed')) })
const bootstrap = process.env.VAULT ? [vault, sealed] : []
await application('shop')
  .version('1.4.0')
  .use(defineModule({ name: 'main', bootstrap, runners: [load, deploy, idle, tell] }))
  .defaults({ 'app.main.log-startup-info': false })
  .main()
`,
  'plain.mjs': `
import { application, command, defineModule, runner } from 'runnerbean'
const load = (process.env.COMMAND ? command : runner)({ name: 'load', description: 'Loads', run: (args) => console.log('ran', ...args.source) })
await application('shop').use(defineModule({ name: 'main', runners: [load] })).main()
`,
  'service.mjs': `import { application } from 'runnerbean'
await application('shop').version('2.0').use().discover().main()`,
  'package.json': '{}',
})
const run = (file: string, line: string, env = {}) => runNode([file, ...line.split(' ').filter(Boolean)], { cwd, env })
const shop = (line: string, env = {}) => run('shop.mjs', line, env)
const NO_FILE = { APP_CONFIG_IMPORT: 'file:./absent.properties' }

const HELP = `Usage: shop load [options] <file> [more...]

load: Loads files
  --cache, --no-cache  a flag; default true
  --force              a flag

general
  -h, --help           show this help
  --version            show the version
  --<key>=<value>      set any property
`

test.each(['load --help', 'load -h', '-h load', 'load --forse -h a'])('%s prints the help alone', async (line) => {
  expect(await shop(line)).toMatchObject({ code: 0, stdout: HELP, stderr: '' })
})

test("the list of commands shows each one's operands", async () => {
  expect((await shop('--help')).stdout).toContain('  load <file> [more...]  Loads files\n')
})

test('help needs no configuration, though a run does', async () => {
  expect(await shop('load --help', NO_FILE)).toMatchObject({ code: 0, stdout: HELP, stderr: '' })
  expect(await shop('load a', NO_FILE)).toMatchObject({ code: 1, stderr: expect.stringContaining('absent.properties') })
})

test('help survives a bootstrap bean that fails, and the others are closed', async () => {
  expect(await shop('load --help', { VAULT: '1' })).toMatchObject({
    code: 0,
    stdout: `vault opened\nvault closed\n${HELP}`,
  })
})

test.each(['--version', 'load --version'])('%s builds nothing and needs no configuration', async (line) => {
  expect(await shop(line, { ...NO_FILE, VAULT: '1' })).toMatchObject({ code: 0, stdout: '1.4.0\n', stderr: '' })
})

test('--version needs no runner, and is left to one that has taken the name', async () => {
  expect(await run('service.mjs', '--version')).toMatchObject({ code: 0, stdout: '2.0\n', stderr: '' })
  expect((await shop('deploy --version 7')).stdout).toBe('7\ndeploy deploy\n')
  expect((await run('plain.mjs', '--version')).stdout).toBe('ran --version\n')
})

test('plain runners and beans are told the command, the default one too', async () => {
  expect((await shop('load a --no-cache')).stdout).toBe('{"cache":false,"force":false}\nload load\n')
  expect((await shop('')).stdout).toBe('idle idle\n')
})

test.each(['load', 'load a --fast', 'load a --forse'])('%s exits with 2 and names the usage', async (line) => {
  const stderr = expect.stringContaining('Usage: shop load [options] <file> [more...]')
  expect(await shop(line)).toMatchObject({ code: 2, stdout: '', stderr })
})

test.each([
  ['-h db1', {}, 'ran -h db1'],
  ['load -h db1', { COMMAND: '1' }, 'ran load -h db1'],
  ['-h', {}, 'Usage: shop'],
  ['-h --verbose', {}, 'Usage: shop'],
  ['-h load', { COMMAND: '1' }, 'Usage: shop load'],
])('with no typed options, %s is help only if no value follows', async (line, env, start) => {
  expect((await run('plain.mjs', line, env)).stdout.slice(0, start.length)).toBe(start)
})
