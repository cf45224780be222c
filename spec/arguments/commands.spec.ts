import * as t from 'io-ts'
import { application, bean, builtins, command, defineModule, event, lifecycle, listener, onProfile } from 'runnerbean'
import { postProcessor, runner, scopeInput, settings, token } from 'runnerbean'
import { checkWiring, startTest } from 'runnerbean/testing'
import { z } from 'zod'
import { linesOf, rejection, rightOf } from '../environment/support'
import { launchNode, runNode } from '../support/child'
import { tempProject } from '../support/project'

const Migrated = event('migrated').of<void>()

function shop(parts: { isDefault?: boolean; beans?; runners?; listeners?; postProcessors? } = {}) {
  const trail: string[] = []
  const say = (text: string) => () => void trail.push(text)
  const traced = (name: string, deps = {}) =>
    bean({ name, deps, factory: say(`build ${name}`), start: say(`start ${name}`), stop: say(`stop ${name}`) })
  const mail = settings({ name: 'mail', prefix: 'mail', codec: t.type({ host: t.string }) })
  const [pool, server] = [traced('pool'), traced('server', { mail })]
  const migrate = command({
    name: 'migrate',
    deps: { pool, events: builtins.events },
    options: z.object({ dryRun: z.boolean(), to: z.string().optional() }),
    run: ({ options, operands }) => void trail.push(`migrate ${JSON.stringify([options, operands])}`),
  })
  const purge = command({ name: 'purge', run: ({ operands }) => void trail.push(`purge ${operands}`) })
  const serve = command({ name: 'serve', default: parts.isDefault })
  const { beans = [], runners = [], listeners, postProcessors } = parts
  const app = application('shop').use(
    defineModule({
      name: 'main',
      beans: [mail, pool, server, ...beans],
      runners: [migrate, purge, serve, ...runners],
      listeners,
      postProcessors,
    }),
  )
  const run = (argv: string[], env = {}) => startTest(app, { runners: true, argv, env })
  return { app, trail, run }
}
const MAIL = { MAIL_HOST: 'h' }

test('a job builds and starts only what it needs, and no other setting is checked', async () => {
  const { run, trail } = shop()
  await (await run(['migrate', '--dry-run', 'users'])).close()
  expect(trail).toEqual(['build pool', 'start pool', 'migrate [{"dryRun":true},["users"]]', 'stop pool'])
})

test.each([[['serve']], [[]]])('a command with no run is the whole application: %j', async (argv) => {
  const { run, trail } = shop({ isDefault: true })
  await run(argv, MAIL)
  expect(trail).toEqual(['build pool', 'build server', 'start pool', 'start server'])
  expect(linesOf(await rejection(run(argv)))).toEqual([expect.stringContaining('mail.host')])
})

test.each([
  [['--to', 'purge', 'migrate'], 'migrate [{"dryRun":false,"to":"purge"},[]]'],
  [['--mail.host=x', 'purge', 'migrate'], 'purge migrate'],
  [['--', 'purge', 'a'], 'purge a'],
])('the first operand picks: %j', async (argv, line) => {
  const { run, trail } = shop()
  await run(argv)
  expect(trail.at(-1)).toBe(line)
})

test.each([
  [false, [], 'A command is needed. The commands are migrate, purge, serve. See --help.'],
  [
    true,
    ['migrat'],
    "'migrat' is not a command. Did you mean 'migrate'? The commands are migrate, purge, serve. See --help.",
  ],
])('a missing or unknown command is the only problem (%#)', async (isDefault, argv, line) => {
  const { run, trail } = shop({ isDefault })
  expect(linesOf(await rejection(run(argv)))).toEqual([line])
  expect(trail).toEqual([])
})

test('plain runners run beside a job, by order, with their beans and without its name', async () => {
  const seen: unknown[] = []
  const clock = bean({ name: 'clock', factory: () => 7 })
  const first = runner({
    name: 'first',
    order: 1,
    deps: { clock },
    options: t.partial({ level: t.number }),
    run: ({ options, operands }, { clock }) => seen.push(options, operands, clock, [...trail]),
  })
  const { run, trail } = shop({ beans: [clock], runners: [first] })
  await run(['--level', '2', 'purge', 'a'])
  expect([seen, trail]).toEqual([[{ level: 2 }, ['a'], 7, []], ['purge a']])
})

test("another command's option, and one behind --, are warned of", async () => {
  const warnings = async (...argv: string[]) =>
    (await shop().run(argv)).logs.filter(({ level }) => level === 'warn').map(({ message }) => message)
  expect(await warnings('purge', '--dry-run')).toEqual([
    '--dry-run has no effect here. It is an option of the command migrate.',
  ])
  expect(await warnings('migrate', '--', '--dry-run')).toEqual([expect.stringContaining('--dry-run comes after --')])
})

test('a listener hears its events, and its beans are built and processed only then', async () => {
  const heard: unknown[] = []
  const audit = bean({ name: 'audit', factory: () => (heard.push('built'), 'audit') })
  const loud = postProcessor({ name: 'loud', for: audit, afterInit: (text) => text.toUpperCase() })
  const onMigrated = listener({
    name: 'onMigrated',
    on: Migrated,
    deps: { audit },
    handle: (_, deps) => heard.push(deps.audit),
  })
  const farewell = bean({ name: 'farewell', factory: () => 'bye' })
  const onClosing = listener({
    name: 'onClosing',
    on: lifecycle.closing,
    deps: { farewell },
    handle: (_, deps) => heard.push(deps.farewell),
  })
  const context = await shop({
    beans: [audit, farewell],
    listeners: [onMigrated, onClosing],
    postProcessors: [loud],
  }).run(['purge'])
  expect(heard).toEqual([])
  await context.publish(Migrated)
  await context.close()
  expect(heard).toEqual(['built', 'AUDIT', 'bye'])
})

test('a job can open scopes, whose beans are built when they are asked for', async () => {
  const built: string[] = []
  const user = scopeInput('user').of<string>()
  const store = bean({ name: 'store', factory: () => built.push('store') })
  const session = bean({ name: 'session', scope: 'scoped', deps: { user, store }, factory: ({ user }) => user })
  const greet = command({
    name: 'greet',
    deps: { scopes: builtins.scopes },
    async run(_, { scopes }) {
      built.push('run')
      built.push(await scopes.withScope([user.with('ada')], (scope) => scope.resolve(session)))
    },
  })
  const { run, trail } = shop({ beans: [user, store, session], runners: [greet] })
  await run(['greet'])
  expect([built, trail]).toEqual([['run', 'store', 'ada'], []])
})

test('a plan shows the picked command, and a check with no command line covers them all', async () => {
  const { app } = shop()
  const { beans, runners } = rightOf(await app.plan({ argv: ['migrate'], env: {} }))
  expect([beans, runners]).toMatchObject([
    [{ name: 'pool' }],
    [{ name: 'migrate', command: { default: false, job: true } }],
  ])
  expect((await checkWiring(app, { env: MAIL }))[0].runners.map(({ name }) => name)).toEqual([
    'migrate',
    'purge',
    'serve',
  ])

  const broken = shop({ runners: [command({ name: 'export', deps: { store: token('store').of() }, run() {} })] })
  await expect(checkWiring(broken.app, { env: MAIL })).rejects.toThrow("No bean provides 'store'")
  await expect(broken.run(['purge'])).resolves.toBeDefined()
})

test('a command that is switched off is unknown, and a test without runners needs none', async () => {
  const { run, app, trail } = shop({ runners: [command({ name: 'seed', when: onProfile('dev'), run() {} })] })
  await expect(run(['seed'])).rejects.toThrow('is not a command')
  await startTest(app, { env: MAIL })
  expect(trail).toContain('start server')
})

test('malformed commands are refused by name', async () => {
  expect(() => command({ name: 'db migrate' })).toThrow("command 'db migrate': the name must be one word")
  expect(() => command({ name: 'a', run: undefined })).toThrow("command 'a': run must be a function")
  expect(() => command({ name: 'a', defualt: true } as never)).toThrow("Did you mean 'default'?")
  const { run } = shop({ isDefault: true, runners: [command({ name: 'other', default: true })] })
  await expect(run([])).rejects.toThrow(/'other'.* is a default command, and so is 'serve'/)
  const described = command({ name: 'b', options: t.partial({ size: t.number }), descriptions: { sise: 'x' } })
  await expect(shop({ runners: [described] }).run(['b'])).rejects.toThrow("Did you mean 'size'?")
})

describe('as a process', () => {
  const cwd = tempProject({
    'shop.mjs': `
import * as t from 'io-ts'
import { z } from 'zod'
import { application, bean, command, current, defineModule, runner, scopeInput } from 'runnerbean'

const user = scopeInput('user').of()
const pool = bean({ name: 'pool', factory: () => console.log('built'), start() {}, stop: () => console.log('stopped') })
const migrate = command({
  name: 'migrate', description: 'Updates the schema', deps: { pool }, secrets: ['code'],
  options: z.object({ dryRun: z.boolean().describe('Changes nothing'), batch: z.int().default(50), code: z.int().default(4711) }),
  run: ({ options }) => console.log(JSON.stringify(options)),
})
const serve = command({ name: 'serve', description: 'Serves the shop', default: true,
  deps: { user: current(user) }, options: t.partial({ open: t.boolean }) })
const trace = runner({ name: 'trace', options: t.partial({ verbose: t.boolean }), descriptions: { verbose: 'Says more' }, run() {} })
await application('shop').use(defineModule({ name: 'main', beans: [user, pool], runners: [migrate, serve, trace] })).main()
`,
  })
  const shop = (...argv: string[]) => runNode(['shop.mjs', ...argv], { cwd })

  test('--help lists the commands, and after one its options', async () => {
    expect(await shop('--help')).toMatchObject({
      code: 0,
      stdout: `Usage: shop [command] [options]

commands
  migrate          Updates the schema
  serve            Serves the shop (default)

trace
  --verbose        Says more (a flag)

serve: Serves the shop
  --open           a flag

general
  -h, --help       show this help, or after a command that one's options
  --<key>=<value>  set any property
`,
    })
    expect((await shop('migrate', '-h')).stdout).toContain(`Usage: shop migrate [options]

migrate: Updates the schema
  --dry-run        Changes nothing (a flag)
  --batch <value>  a whole number; default 50
  --code <value>   a whole number

trace
`)
  })

  test('an unknown command or a bad option gives 2, and a secret option is masked', async () => {
    expect(await shop('migrat')).toMatchObject({
      code: 2,
      stdout: '',
      stderr: expect.stringContaining("Did you mean 'migrate'?"),
    })
    const { code, stderr } = await shop('migrate', '--code', 'xq7zk')
    expect([code, stderr.includes('xq7'), stderr.includes('--code must be a whole number')]).toEqual([2, false, true])
  })

  test('--app.inspect shows every command, or the one that is named', async () => {
    expect((await shop('--app.inspect=beans')).stdout).toMatch(
      /migrate \(command\).*pool\n.*serve \(default command\).*current\(user\)/,
    )
    expect((await shop('migrate', '--app.inspect=beans')).stdout).not.toContain('serve')
  })

  test('the default command stays up', async () => {
    const { child, printed, ended } = launchNode(['shop.mjs'], { cwd })
    await printed(/Started shop/)
    child.kill('SIGTERM')
    expect((await ended).stderr).toContain('SIGTERM')
  })

  test('a job closes, though it needs a bean with a start hook and the service is kept alive', async () => {
    expect(await shop('migrate', '--app.main.keep-alive')).toMatchObject({
      code: 0,
      stdout: 'built\n{"dryRun":false,"batch":50,"code":4711}\nstopped\n',
    })
  })
})

test("a listener's bean with hooks is started when it is built, and stopped before it is destroyed", async () => {
  for (const on of [Migrated, lifecycle.closing, event('never').of()]) {
    const heard: string[] = []
    const say = (text: string) => async () => void heard.push(text)
    const queue = bean({
      name: 'queue',
      factory: say('build'),
      start: say('start'),
      stop: say('stop'),
      destroy: say('destroy'),
    })
    const forward = listener({ name: 'forward', on: on as never, deps: { queue }, handle: say('hear') })
    const context = await shop({ beans: [queue], listeners: [forward] }).run(['purge'])
    await context.publish(Migrated)
    await context.close()
    expect(heard).toEqual(on.name === 'never' ? [] : ['build', 'start', 'hear', 'stop', 'destroy'])
  }
})
