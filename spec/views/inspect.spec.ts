import { runNode } from '../support/child.js'
import { tempProject } from '../support/project.js'

const cwd = tempProject({
  'banner.txt': 'THE BANNER',
  'application.yml': 'db:\n  size: 4\n  sise: 5\n',
  'broken.yml': 'a: [',
  'shop.mjs': `
    import * as t from 'io-ts'
    import * as r from 'runnerbean'
    const built = () => console.log('BUILT')
    const Mailer = r.token('mailer').of()
    const db = r.settings({ name: 'db', prefix: 'db', codec: t.type({ size: t.number }) })
    const pool = r.bean({ name: 'pool', deps: { db }, factory: built, start: built, phase: 2 })
    const smtp = r.bean({ name: 'smtp', provides: Mailer, when: r.onProfile('!offline'), factory: built })
    const audit = r.bean({ name: 'audit', when: r.onProperty('audit.on'), factory: built })
    const pdf = r.bean({ name: 'pdf', lazy: true, factory: built })
    const orders = r.bean({ name: 'orders', deps: { pool, mailer: Mailer, pdf: r.provider(pdf) }, factory: built })
    const seed = r.runner({ name: 'seed', deps: { orders }, options: t.type({ country: t.string }), run: built })
    const app = r.application('shop').use(
      r.defineModule({ name: 'sales', beans: [orders, pdf], runners: [seed] }),
      r.defineModule({ name: 'base', beans: [db, pool, smtp, audit] }),
    )
    void (process.env.PINO ? app.logger((await import('pino')).default()) : app).main()`,
  'named.mjs': `
    import { application, bean, defineModule } from 'runnerbean'
    const names = process.env.NAMES ? JSON.parse(process.env.NAMES) : Array.from({ length: 5000 }, (_, n) => 'bean' + n)
    const beans = names.map((name) => bean({ name, factory: () => 1 }))
    void application('x').use(defineModule({ name: names[0], beans })).main()`,
})

const inspect = (view: string, ...more: string[]) => runNode(['shop.mjs', `--app.inspect=${view}`, ...more], { cwd })
const asJson = async (view: string, ...more: string[]) => {
  const { code, stdout, stderr } = await inspect(view, '--app.inspect.format=json', ...more)
  return { code, stderr, data: JSON.parse(stdout) }
}
const lines = (...all: string[]) => `${all.join('\n')}\n`

describe('a sound application', () => {
  it.each([
    [
      'beans',
      lines(
        '#  bean    module  scope               provides  needs',
        '1  db      base    singleton',
        '2  pool    base    singleton, phase 2            db',
        '3  smtp    base    singleton           mailer',
        '4  orders  sales   singleton                     pool, smtp, provider(pdf)',
        '5  pdf     sales   singleton, lazy',
        '',
        '#  runner  module  needs',
        '1  seed    sales   orders',
      ),
    ],
    [
      'conditions',
      expect.stringMatching(
        /^outcome +on +module +condition +reason\nheld +bean smtp +base .*match '!offline'\nfailed +bean audit +base .*'audit.on' is not set\n$/,
      ),
    ],
    [
      'config',
      lines(
        'Active profiles: none',
        '',
        'key                   value   origin',
        'app.application.name  shop    application()',
        'app.inspect           config  argument --app.inspect',
        'db.sise               5       application.yml:3',
        'db.size               4       application.yml:2',
      ),
    ],
    [
      'graph',
      lines(
        'flowchart LR',
        '  subgraph m0["base"]',
        '    n0["db"]',
        '    n1["pool"]',
        '    n2["smtp"]',
        '  end',
        '  subgraph m1["sales"]',
        '    n3["orders"]',
        '    n4["pdf"]',
        '    n5(["seed"])',
        '  end',
        '  n1 --> n0',
        '  n3 --> n1',
        '  n3 --> n2',
        '  n3 -.-> n4',
        '  n5 --> n3',
      ),
    ],
    ['check', 'shop is wired correctly: 5 beans, 1 runner.\n'],
  ])('prints only %s, builds nothing, and keeps warnings on standard error', async (view, stdout) => {
    expect(await inspect(view)).toMatchObject({
      code: 0,
      stdout,
      stderr: expect.stringMatching(/^.* WARN .*db\.sise.*\n$/),
    })
  })

  const holding = (item: object) => expect.arrayContaining([expect.objectContaining(item)])

  it.each([
    ['beans', { beans: holding({ name: 'orders', dependencies: ['pool', 'smtp'] }), runners: [{ name: 'seed' }] }],
    ['conditions', { conditions: [{ matched: true }, { name: 'audit', matched: false }] }],
    [
      'config',
      { activeProfiles: [], properties: holding({ key: 'db.size', value: '4', origin: 'application.yml:2' }) },
    ],
    ['graph', { nodes: holding({ name: 'seed', kind: 'runner' }), edges: holding({ to: 'pdf', deferred: true }) }],
    ['check', { ok: true, problems: [], warnings: [expect.stringContaining('db.sise')] }],
  ])('prints %s as JSON', async (view, data) => {
    expect(await asJson(view)).toMatchObject({ code: 0, data })
  })

  it('keeps a pino logger, which writes to standard output, out of the view', async () => {
    const { stdout, stderr } = await runNode(['shop.mjs'], { cwd, env: { PINO: '1', APP_INSPECT: 'check' } })
    expect(stdout).toBe('shop is wired correctly: 5 beans, 1 runner.\n')
    expect(stderr).toContain('db.sise')
  })

  it('prints a long view to its end through a pipe', async () => {
    const { stdout } = await runNode(['named.mjs', '--app.inspect=beans', '--app.inspect.format=json'], { cwd })
    expect(JSON.parse(stdout).beans).toHaveLength(5000)
  })
})

describe('an application with problems', () => {
  const faults = ['--app.profiles.active=offline', '--db.size=ten']

  it.each([
    ['beans', /^# +bean .*orders/s],
    ['conditions', /failed +bean smtp/],
    ['config', /db\.size +ten +argument --db\.size\n +shadows +4 +application\.yml:2/],
    ['graph', /^flowchart LR\n/],
    ['check', /^$/],
  ])('still prints %s, reports the problems and exits with 1', async (view, shown) => {
    const { code, stdout, stderr } = await inspect(view, ...faults)
    expect(stdout).toMatch(shown)
    expect(stdout).not.toMatch(/BUILT|No bean provides/)
    expect(stderr).toMatch(/2 problems.*No bean provides 'mailer'.*db\.size must be a number/s)
    expect(code).toBe(1)
  })

  it('lists them in the JSON of check', async () => {
    const problems = [
      { _tag: 'MissingDependency', key: 'mailer' },
      { _tag: 'BadSetting', found: 'ten' },
    ]
    expect(await asJson('check', ...faults)).toMatchObject({ code: 1, data: { ok: false, problems } })
  })

  it('gives the words of each in the JSON of check', async () => {
    const { data } = await asJson('check', ...faults)
    expect(data.problems.map(({ message }) => message)).toEqual([
      expect.stringMatching(/^No bean provides 'mailer'\.\nNeeded by: /),
      'db.size must be a number, but is "ten" (argument --db.size).',
    ])
  })

  it.each([
    [['bens'], /app\.inspect must be one of beans, conditions, config, graph, check/],
    [['check', '--app.inspect.format=xml'], /app\.inspect\.format must be one of text, json/],
    [['beans', '--app.config.import=broken.yml'], /broken\.yml/],
  ])('prints no view for %j, and says why', async ([view, ...more], reason) => {
    const { code, stdout, stderr } = await inspect(view, ...more)
    expect(stderr).toMatch(reason)
    expect(stdout).toBe('')
    expect(code).toBeGreaterThan(0)
  })
})

describe('names', () => {
  const names = [
    'direction TB',
    'a"] --> x["b',
    '<b>`**x**`</b>',
    '1. item',
    '- item',
    '%%{init:{}}%%',
    '#35;',
    '日本 😀',
  ]
  const show = async (view: string, given: string[]) =>
    (await runNode(['named.mjs', `--app.inspect=${view}`], { cwd, env: { NAMES: JSON.stringify(given) } })).stdout

  it('reach Mermaid only as letters, digits, inner punctuation and entity codes', async () => {
    const labels = [...(await show('graph', names)).matchAll(/^ +(?:subgraph m|n)\d+\["(.*)"\]$/gm)].map(
      ([, text]) => text,
    )
    const decode = (label: string) => label.replace(/#(\d+);/g, (_, code) => String.fromCodePoint(Number(code)))
    expect(labels.map(decode)).toEqual([names[0], ...names])
    expect(labels.filter((label) => !/^(?!\d+\.|-)(?:[\p{L}\d./-]|#\d+;)+$/u.test(label))).toEqual([])
  })

  it('cannot add a row to a table or steer a terminal', async () => {
    expect((await show('beans', ['a\n2  fake\x1b[2J'])).split('\n')).toEqual([
      expect.stringMatching(/^#/),
      expect.stringContaining('a\\n2  fake\\u001b[2J'),
      '',
    ])
  })
})
