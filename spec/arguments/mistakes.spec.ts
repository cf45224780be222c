import * as t from 'io-ts'
import { bean, command, defineModule, onProperty, runner, settings } from 'runnerbean'
import { z } from 'zod'
import { linesOf, start } from '../environment/support'
import { tempFolder } from '../support/project'

const cwd = tempFolder()
const options = t.intersection([
  t.type({ dryRun: t.boolean, force: t.boolean }),
  t.partial({ cache: t.boolean, dir: t.string, db: t.partial({ host: t.string }) }),
])
const migrate = command({ name: 'migrate', options: t.partial({ steps: t.Int }), run() {} })

/** Runs `shop purge` with a line of arguments. Gives what it received and the warnings, or else the problems. */
async function purge(line: string, spec = {}, { beans = [], ...setup } = {}) {
  let got
  const factory = jest.fn()
  const deps = {
    first: bean({ name: 'first', factory }),
    ...Object.fromEntries(beans.map((each) => [each.name, each])),
  }
  const job = command({ name: 'purge', options, ...spec, deps, run: (args, deps) => (got = { ...args, deps }) })
  const modules = [defineModule({ name: 'main', beans: Object.values(deps), runners: [job, migrate] })]
  try {
    const { warnings } = await start({ cwd, argv: `purge ${line}`.trim().split(' '), modules, ...setup })
    return { ...got, warnings }
  } catch (error) {
    expect(factory).not.toHaveBeenCalled()
    return { problems: linesOf(error), tags: error.problems.map(({ _tag }) => _tag) }
  }
}
const refused = (...problems: unknown[]) => ({ problems, tags: problems.map(() => 'BadArgument') })
const flat = (shape) => settings({ name: 'flat', prefix: '', schema: z.object(shape) })

describe('a near miss of an option', () => {
  test.each([
    ['--dry-rn', '--dry-run'],
    ['--dryRn=true', '--dry-run'],
    ['-dry-run', '--dry-run'],
    ['-dry-rn', '--dry-run'],
    ['—dry-run', '--dry-run'],
    ['--no-cahce', '--no-cache'],
    ['--nocache', '--no-cache'],
    ['--db.hots=x', '--db.host'],
    ['--pretnd', '--pretend'],
  ])('is refused: %s', async (typed, meant) => {
    const problem = `${typed.split('=')[0]} is not an option. Did you mean ${meant}? Usage: shop purge [options]`
    expect(await purge(typed, { aliases: { pretend: 'dryRun' } })).toEqual(refused(problem))
  })

  test("is refused where it would pass for a letter's value", async () => {
    const spec = { aliases: { d: 'dir' } }
    expect(await purge('-dry-run', spec)).toEqual(refused(expect.stringContaining('Did you mean --dry-run?')))
    expect(await purge('-dtmp', spec)).toMatchObject({ options: { dir: 'tmp' }, warnings: [] })
  })

  test('is a warning if the option was given too', async () => {
    expect((await purge('--dry-run --dry-rn')).warnings).toEqual(['Unknown option --dry-rn. Did you mean --dry-run?'])
  })

  test.each([
    ['a setting', { beans: [flat({ forge: z.string() })] }],
    ['a placeholder', { build: (app) => app.defaults({ url: 'https://${forge:none}' }) }],
    [
      'a condition',
      { build: (app) => app.use(defineModule({ name: 'forge', when: onProperty('forge', { havingValue: 'y' }) })) },
    ],
  ])('is none if %s reads it, under strict too', async (_, setup) => {
    expect(await purge('--forge=x', { strict: true }, setup)).toMatchObject({ options: { force: false }, warnings: [] })
  })

  test('is refused if the setting of that name cannot read it', async () => {
    const setup = { beans: [flat({ forge: z.string() })], env: { FORGE: 'x' } }
    const build = (app) => app.argumentsAsProperties(false)
    expect((await purge('--forge=x', {}, { ...setup, build })).tags).toEqual(['BadArgument'])
  })

  test('is not seen in a value or an operand', async () => {
    expect(await purge('--dir —force force -- --dry-rn')).toMatchObject({ operands: ['force', '--dry-rn'] })
  })
})

test('a negated flag takes no value', async () => {
  expect(await purge('--no-cache=true')).toEqual(refused(expect.stringContaining('--no-cache takes no value.')))
})

describe.each([
  ['--dry', 'Unknown option --dry. See --help.', '--dry is not an option.'],
  ['--notes', 'Unknown option --notes. See --help.', '--notes is not an option.'],
  ['-xhunter2', 'Unknown option -x. See --help.', '-x is not an option.'],
  ['--steps=2', '--steps has no effect here. It is an option of the command migrate.', '--steps has no effect here.'],
  ['--force false', 'Write --force=false', '--force is a flag, so false after it is an operand'],
  ['--no-cache off', 'Write --cache,', '--no-cache is a flag'],
])('%s', (line, warning, problem) => {
  test('gets one warning', async () => {
    expect((await purge(line)).warnings).toEqual([expect.stringContaining(warning)])
  })

  test('is refused under strict, with the usage', async () => {
    const outcome = await purge(line, { strict: true })
    expect(outcome).toEqual(refused(expect.stringContaining(problem)))
    expect(outcome.problems[0]).toMatch(/Usage: shop purge \[options\]$/)
  })
})

test('an option with a dot is left to the properties, under strict too', async () => {
  expect((await purge('--my.own.key=1 --force', { strict: true })).warnings).toEqual([])
})

test("a near miss of a setting's key is spoken of once", async () => {
  const { warnings } = await purge('--regoin=eu', {}, { beans: [flat({ region: z.string().optional() })] })
  expect(warnings).toEqual(['Unknown option --regoin. Did you mean --region?'])
})

test('without typed options, any option is taken in silence unless the command is strict', async () => {
  expect((await purge('--dry', { options: undefined })).warnings).toEqual([])
  expect((await purge('--dry', { options: undefined, strict: true })).tags).toEqual(['BadArgument'])
})

test('strict on a plain runner lets the options of the others through', async () => {
  const plain = runner({ name: 'plain', strict: true, run() {} })
  const setup = { build: (app) => app.use(defineModule({ name: 'plain', runners: [plain] })) }
  expect((await purge('--force', {}, setup)).options.force).toBe(true)
  expect((await purge('--dry', {}, setup)).tags).toEqual(['BadArgument'])
})

test("a child that has its parent's command line does not doubt the parent's options", async () => {
  const taking = (name: string) =>
    defineModule({ name, runners: [runner({ name, options: t.partial({ [name]: t.string }), run() {} })] })
  const { context } = await start({ cwd, argv: ['--port', '80'], modules: [taking('port')] })
  const child = { cwd, modules: [taking('sort')], build: (app) => app.parent(context) }
  expect((await start(child)).warnings).toEqual([])
  await expect(start({ ...child, argv: ['--port=80'] })).rejects.toThrow('Did you mean --sort?')
})

describe('a declared option with the name of a setting', () => {
  const config = flat({ PORT: z.int().default(3000), HOST: z.string().default('localhost') })
  const db = settings({ name: 'db', prefix: 'db', schema: z.object({ size: z.int().default(1) }) })
  const untouched = { flat: { PORT: 3000, HOST: 'localhost' }, db: { size: 1 } }

  test.each([
    ['--port 81', { port: z.int() }, { port: 81 }],
    ['--port=any', { port: z.string() }, { port: 'any' }],
    ['--host other', { host: z.string() }, { host: 'other' }],
    ['--host', { host: z.boolean() }, { host: true }],
    ['--db=orders', { db: z.string() }, { db: 'orders' }],
    ['--app=web --logging=less', { app: z.string(), logging: z.string() }, { app: 'web', logging: 'less' }],
  ])('leaves it alone: %s', async (line, shape, decoded) => {
    const outcome = await purge(line, { options: z.object(shape) }, { beans: [config, db] })
    expect(outcome).toMatchObject({ options: decoded, deps: untouched, warnings: [] })
  })

  test('sets one that can take it, and gives way to a weaker source where it cannot', async () => {
    const spec = { options: z.object({ port: z.string() }) }
    const setup = { beans: [config], env: { PORT: '90' } }
    expect((await purge('--port=81', spec, setup)).deps.flat.PORT).toBe(81)
    expect((await purge('--port=any', spec, setup)).deps.flat.PORT).toBe(90)
  })

  test('does not excuse an argument that no runner declares', async () => {
    expect((await purge('--port=any', {}, { beans: [config] })).tags).toEqual(['BadSetting'])
  })
})

describe('operands', () => {
  test.each([
    ['<file> [more...]', 'a', ['a']],
    ['<file> [more...]', 'a --dir x b -- -c', ['a', 'b', '-c']],
    ['[file]', '', []],
    ['', '--force', []],
  ])('%j takes %j', async (operands, line, expected) => {
    expect((await purge(line, { operands })).operands).toEqual(expected)
  })

  test.each([
    ['<file> [more...]', '--dir x', '<file> is missing.'],
    ['<from> <to...>', '', '<from> <to...> are missing.'],
    ['<file> [to]', 'a b hunter2', 'The command line has 3 operands, but purge takes at most 2.'],
    ['', 'a', 'The command line has 1 operand, but purge takes none.'],
  ])('%j refuses %j', async (operands, line, problem) => {
    expect(await purge(line, { operands })).toEqual(
      refused(`${problem} Usage: shop purge [options] ${operands}`.trim()),
    )
  })

  test.each([
    ['file', "'file' is no operand"],
    ['<file', "'<file' is no operand"],
    ['[...]', "'[...]' is no operand"],
    ['[a] <b>', "'<b>' is required, but follows the optional '[a]'"],
    ['<a...> <b>', "'<b>' follows '<a...>', which takes all the rest"],
  ])('the text %j is refused by name', (operands, reason) => {
    expect(() => command({ name: 'copy', operands })).toThrow(`command 'copy': in operands, ${reason}`)
  })
})
