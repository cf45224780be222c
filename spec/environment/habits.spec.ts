import { execFileSync, spawn } from 'node:child_process'
import { chmodSync, mkdirSync } from 'node:fs'
import { join } from 'node:path'
import * as t from 'io-ts'
import { secret } from 'runnerbean'
import { runNode } from '../support/child'
import { repository, tempFolder } from '../support/project'
import {
  bound,
  environmentOf,
  problemsOf,
  properties,
  type Setup,
  start,
  valuesOf,
  withSettings,
  yaml,
} from './support'

const dotenv = (text: string, env = {}): Setup => ({ files: { '.env': text }, argv: ['--app.config.import=.env'], env })
const under = (profiles: string, setup: Setup): Setup => ({ ...setup, argv: [`--app.profiles.active=${profiles}`] })
const warningsOf = async (setup: Setup) => (await start(setup)).warnings

describe("Spring's files", () => {
  test.each([
    'spring.config.activate.on-profile: prod',
    'spring: { config: { activate: { onProfile: [qa, prod] } } }',
    'spring.profiles: qa, prod',
    'spring.profiles: "!dev"',
    'spring.profiles: ${stage:prod}',
  ])('%s guards a document', async (guard) => {
    const setup = yaml(`a: base\n---\n${guard}\na: production`)
    expect(await valuesOf(under('dev', setup), 'a')).toEqual(['base'])
    const { environment, warnings } = await start(under('prod', setup))
    expect([environment.get('a'), warnings]).toEqual(['production', []])
  })

  test('two guards must both hold', async () => {
    const setup = yaml('spring.profiles: eu\napp.config.activate.on-profile: prod\na: 1')
    expect(await valuesOf(under('prod', setup), 'a')).toEqual([undefined])
    expect(await valuesOf(under('prod,eu', setup), 'a')).toEqual(['1'])
  })

  test('a guard that cannot be judged is refused', async () => {
    expect(await problemsOf(yaml('spring.config.activate.on-cloud-platform: kubernetes'))).toEqual([
      expect.stringContaining('application.yml:1: spring.config.activate.on-cloud-platform is no condition'),
    ])
  })

  test.each<[Setup, RegExp]>([
    [yaml('spring.profiles.active: [prod]'), /^spring.profiles.active \(application.yml:1\).* app.profiles.active\.$/],
    [properties('spring.main.bannerMode=off'), /^spring.main.banner-mode .* app.main.banner-mode\.$/],
    [properties('spring.lifecycle.timeout-per-shutdown-phase=5s'), /app.lifecycle.stop-timeout/],
    [{ env: { SPRING_PROFILES_ACTIVE: 'prod' } }, /variable SPRING_PROFILES_ACTIVE.*Write APP_PROFILES_ACTIVE/],
    [{ argv: ['--spring.config.import=a.yml'] }, /argument --spring.config.import.* app.config.import/],
  ])('%j is warned of', async (setup, warning) => {
    expect(await warningsOf(setup)).toEqual([expect.stringMatching(warning)])
  })

  test('a key with no counterpart, or one that is passed on, is not', async () => {
    const lines = [
      'spring.datasource.url=x',
      'spring.profiles.active=a',
      'app.profiles.active=${spring.profiles.active}',
    ]
    expect(await warningsOf(properties(...lines))).toEqual([])
  })

  test.each([
    [['#---', '# production'], 1],
    [['# ---'], 1],
    [['---'], 1],
    [['#---'], 0],
  ])('%j before a guard gives %i warning', async (lines, count) => {
    const warnings = await warningsOf(properties('a=1', ...lines, 'app.config.activate.on-profile=prod'))
    expect(warnings).toEqual(Array(count).fill(expect.stringMatching(/^application.properties:2: .* no document/)))
  })
})

describe('a .env file reads as in a shell', () => {
  const env = { SET: 'set', EMPTY: '' }

  test.each([
    '${UNSET:-10}',
    '${EMPTY:-10}',
    '${SET:-10}',
    '${UNSET:-}',
    '${UNSET:--1}',
    '${UNSET:=x}',
    '${SET:+x}${EMPTY:+y}${UNSET:+z}',
    '${SET:?needed}',
    '${A:-own}',
    '"${UNSET:-${EMPTY:-a b}}/c"',
    "'${SET} ${UNSET:-x}'",
  ])('A=%s', async (value) => {
    const inShell = execFileSync('/bin/sh', ['-c', `A=${value}; printf %s "$A"`], { env, encoding: 'utf8' })
    const { environment, warnings } = await start(dotenv(`A=${value}`, env))
    expect([environment.get('a'), warnings]).toEqual([inShell, []])
  })

  test.each([
    ['UNSET', 'not set'],
    ['EMPTY', 'empty'],
  ])('${%s:?message} fails with the message, also for a secret', async (name, state) => {
    const setup = withSettings(t.type({ pin: secret }), dotenv(`SHOP_PIN=\${${name}:?ask the bank}`, env))
    expect(await problemsOf(setup)).toEqual([
      `shop.pin refers to \${${name}}, which is ${state}. ask the bank (.env:1).`,
    ])
  })

  test.each([
    ['SHOP_A=x#y', '.env:1: this value ends at its #'],
    ['SHOP_A=pg://$SET/x', 'holds $SET as plain text. Write ${SET}.'],
  ])('or %s is warned of', async (line, warning) => {
    expect(await warningsOf(withSettings(t.type({ a: t.string }), dotenv(line, env)))).toEqual([
      expect.stringContaining(warning),
    ])
  })
})

describe('elsewhere', () => {
  test('a negative default is one, and is not warned of', async () => {
    const { environment, warnings } = await start(yaml('a: ${N:-1}'))
    expect([environment.get('a'), warnings]).toEqual(['-1', []])
  })

  test.each([
    ['${HOST:-localhost}', '-localhost'],
    ['${WAIT:-30s}', '-30s'],
    ['${HOST:?needed}', '?needed'],
  ])('%s is warned of, with what it came to', async (text, value) => {
    expect(await warningsOf(yaml(`a: ${text}`))).toEqual([expect.stringContaining(`came to "${value}"`)])
  })

  test('a secret that a default has changed is warned of, and not quoted', async () => {
    const warnings = await warningsOf(withSettings(t.type({ a: secret }), { env: { SHOP_A: 'qq${zz:-ww}' } }))
    expect(warnings).toEqual([expect.stringContaining('The secret in variable SHOP_A was changed')])
    expect(warnings[0]).not.toMatch(/qq|zz|ww/)
  })

  test('a placeholder that comes to nothing is reported as empty', async () => {
    expect(await problemsOf(withSettings(t.type({ size: t.number }), yaml('shop.size: ${POOL:}')))).toEqual([
      'shop.size must be a number, but is "" (application.yml:1, from the empty default of POOL).',
    ])
  })

  test('a YAML value that its # turns into a comment is warned of', async () => {
    expect(await warningsOf(yaml('a: #x1y2\nb: # none\nc: #note\n  d: 1'))).toEqual([
      expect.stringMatching(/^application.yml:1: this value is empty/),
    ])
  })
})

test('JSON may have comments and trailing commas, and keeps its lines and digits', async () => {
  const text = '// shop\n{\n  /* two\n  lines */ "a": [1.10, "//x",],\n  "b": 12345678901234567890, // id\n}'
  const environment = await environmentOf({ files: { 'application.json': text } })
  expect(['a[0]', 'a[1]', 'b'].map((key) => [environment.get(key), environment.origin(key)])).toEqual([
    ['1.10', 'application.json:4'],
    ['//x', 'application.json:4'],
    ['12345678901234567890', 'application.json:5'],
  ])
})

describe('a file of a config tree', () => {
  const mounted = (name: string): Setup => ({
    files: { 'application.yml': 'app.config.import: configtree:m/\nshop.pool-size: dev', [`m/${name}`]: 'mounted\n' },
  })

  test.each(['SHOP_POOL_SIZE', 'shop_poolsize', 'shop.pool_size', 'shop/POOL_SIZE'])(
    'may be named %s',
    async (name) => {
      expect(await bound(t.type({ poolSize: t.string }), mounted(name))).toEqual({ poolSize: 'mounted' })
    },
  )

  test('is warned of if its name is near a key and sets none', async () => {
    expect(await warningsOf(withSettings(t.type({ poolSize: t.string }), mounted('shop-pool-size')))).toEqual([
      'm/shop-pool-size is not read. Name it shop.pool-size or SHOP_POOL_SIZE.',
    ])
  })
})

describe('an import with a placeholder', () => {
  const importing = 'app.config.import: db-${stage}.yml\n'
  const stages = { 'db-dev.yml': 'host: dev\nwipe: true', 'db-prod.yml': 'host: prod' }

  test.each([
    ['a document', { ...stages, 'application.yml': `${importing}stage: dev\n---\nspring.profiles: prod\nstage: prod` }],
    ['a file', { ...stages, 'application.yml': `${importing}stage: dev`, 'application-prod.yml': 'stage: prod' }],
    ['a file alone', { ...stages, 'application.yml': importing, 'application-prod.yml': 'stage: prod' }],
    [
      'a file, where the other is absent',
      {
        'db-prod.yml': 'host: prod',
        'application.yml': `${importing}stage: dev`,
        'application-prod.yml': 'stage: prod',
      },
    ],
  ])('loads only what the profile chose in %s', async (_, files) => {
    expect(await valuesOf(under('prod', { files }), 'host', 'wipe')).toEqual(['prod', undefined])
  })

  test('is refused if its file changes the placeholder', async () => {
    const files = { ...stages, 'application.yml': `${importing}stage: dev`, 'db-dev.yml': 'stage: prod' }
    expect(await problemsOf({ files })).toEqual([expect.stringMatching(/^application.yml:1: .* its own placeholder/)])
  })

  test('says what it came to', async () => {
    expect(await problemsOf(yaml('app.config.import: db-${stage:}.yml'))).toEqual([
      expect.stringMatching(/'db-.yml' does not exist.* what the placeholders there came to/),
    ])
  })
})

describe('the profiles of a child', () => {
  const files = { 'application.yml': 'app.profiles.active: dev' }

  test.each<[string, Setup, string[]]>([
    ["are its parent's", {}, ['prod']],
    ['are so with no arguments', { argv: [] }, ['prod']],
    ['are its own if it is given some', { argv: ['--app.profiles.active=qa'] }, ['qa']],
    ['gain those added in code', { build: (app) => app.profiles('eu') }, ['prod', 'eu']],
  ])('%s', async (_, { build = (app) => app, argv }, expected) => {
    const { context } = await start(under('prod', { files }))
    const child = await environmentOf({ files, argv, build: (app) => build(app.parent(context)) })
    expect(child.activeProfiles).toEqual(expected)
  })
})

describe('locations', () => {
  test('a wildcard over a folder with no subfolders says so', async () => {
    expect(await problemsOf({ files: { 'etc/a.yml': '' }, argv: ['--app.config.location=etc/*/'] })).toEqual([
      expect.stringContaining('has no subfolders'),
    ])
  })

  test('a closed subfolder of config/ is passed over', async () => {
    const cwd = tempFolder({ 'config/open/application.properties': 'a=1' })
    chmodSync(cwd, 0o755)
    for (const name of ['lost+found', 'closed']) mkdirSync(join(cwd, 'config', name), { mode: 0 })
    // Permissions do not bind root.
    const program = `const { application } = require(${JSON.stringify(repository)})
      if (process.geteuid() === 0) process.seteuid(65534)
      application('shop').start().then(({ environment }) => console.log(environment.get('a')))`
    const { stdout, stderr } = await runNode(['-e', program], { cwd })
    for (const name of ['lost+found', 'closed']) chmodSync(join(cwd, 'config', name), 0o700)
    expect(stdout).toBe('1\n')
    expect(stderr.match(/\S+ was not searched/g)).toEqual(['config/closed was not searched'])
  })

  describe('a named pipe', () => {
    function piped() {
      const cwd = tempFolder()
      execFileSync('mkfifo', [join(cwd, '.env')])
      return { cwd, argv: ['--app.config.import=optional:.env'] }
    }

    test('is read to its end', async () => {
      const setup = piped()
      const writer = spawn('sh', ['-c', '{ echo A=1; sleep 0.1; echo B=2; } > .env'], { cwd: setup.cwd })
      expect(await valuesOf(setup, 'a', 'b').finally(() => writer.kill())).toEqual(['1', '2'])
    })

    test('that nothing writes to fails the start', async () => {
      expect(await problemsOf(piped())).toEqual([expect.stringMatching(/^.env: it is a named pipe/)])
    })
  })
})

test.each([
  ['a="b"', 'the quotes'],
  ['a=C:\\data', 'read as an escape'],
  ['a=b # note', 'the # and what follows'],
  ['a=b ', 'the blanks at the end'],
  ['a=\\"b"\nb=C:\\\\data\nc=b \\# c\nd=b\\ \ne=5 \nf=#fff', undefined],
])('in a properties file, %j gets the warning %j', async (text, warning) => {
  const { warnings } = await start({ files: { 'application.properties': text } })
  expect(warnings).toEqual(warning ? [expect.stringContaining(warning)] : [])
})
