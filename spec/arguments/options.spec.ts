import * as fc from 'fast-check'
import * as t from 'io-ts'
import { bean, commandLineRunner, defineModule, duration, parseArguments, port, runner, secret } from 'runnerbean'
import { linesOf, problemsOf, rejection, rightOf, start } from '../environment/support'
import { tempFolder } from '../support/project'

const cwd = tempFolder()
const options = t.intersection([
  t.type({ verbose: t.boolean, tag: t.array(t.string) }),
  t.partial({
    port,
    zip: t.string,
    offset: t.number,
    dryRun: t.boolean,
    wait: duration,
    colour: t.union([t.string, t.boolean]),
    db: t.partial({ host: t.string, useTls: t.boolean }),
    label: t.record(t.string, t.string),
    code: t.refinement(secret, (value) => value.reveal().length === 4, 'code'),
    q: t.boolean,
    Q: t.number,
  }),
])
const aliases = { v: 'verbose', port: ['p', 'listen'], z: 'zip', t: 'tag' }

async function run(argv: string[], spec: object = { options, aliases }, ...others: unknown[]) {
  let seen
  const job = runner({ name: 'job', ...spec, run: (args) => (seen = args) })
  const { warnings } = await start({ cwd, argv, modules: [defineModule({ name: 'main', runners: [job, ...others] })] })
  return { ...seen, warnings }
}
const faults = async (...args: Parameters<typeof run>) => linesOf(await rejection(run(...args)))

test('both kinds of runner get the command line', async () => {
  const argv = '--name=tom --name=jerry --age=18 --aaa -bbb=50 -ccc ddd=180 eee'.split(' ')
  const raw = jest.fn()
  const args = await run(argv, {}, commandLineRunner({ name: 'raw', run: raw }))
  expect(['name', 'age', 'aaa', 'bbb'].map(args.values)).toEqual([['tom', 'jerry'], ['18'], [], undefined])
  expect([args.has('aaa'), args.has('bbb')]).toEqual([true, false])
  expect(args.nonOptions).toEqual(['-bbb=50', '-ccc', 'ddd=180', 'eee'])
  expect(raw.mock.calls[0][0]).toEqual(argv)
})

test('parseArguments refuses what is no list of strings', () => {
  expect(() => parseArguments('--a' as never)).toThrow('argv')
  expect(() => parseArguments([1] as never)).toThrow('a string')
})

test.each<[string, object, string[]?]>([
  ['', {}],
  ['--port 80 -v', { port: 80, verbose: true }],
  ['-vp80', { port: 80, verbose: true }],
  ['-vp 80 file', { port: 80, verbose: true }, ['file']],
  ['-p=80 --listen=81', { port: 81 }],
  ['--zip=01234 007', { zip: '01234' }, ['007']],
  ['--zip ${HOME}', { zip: '${HOME}' }],
  ['--zip=-v', { zip: '-v' }],
  ['--zip - --offset -5', { zip: '-', offset: -5 }],
  ['--dry-run false', { dryRun: true }, ['false']],
  ['--dryRun=no', { dryRun: false }],
  ['-v --no-verbose', { verbose: false }],
  ['--tag a,b -t c --tag=', { tag: ['a,b', 'c', ''] }],
  ['--wait 1m', { wait: 60_000 }],
  ['--colour', { colour: true }],
  ['--colour --colour=red', { colour: 'red' }],
  ['--db.host x --db.use-tls', { db: { host: 'x', useTls: true } }],
  ['--label.a.b=1 --label.constructor=2', { label: { 'a.b': '1', constructor: '2' } }],
  ['-q', { q: true }],
  ['-Q 5', { Q: 5 }],
  ['a -- -v --port', {}, ['a', '-v', '--port']],
  ['--toString --constructor=x --a=1 --a.b=2 --_=x', {}],
])('%s', async (line, expected, operands = []) => {
  const args = await run(line.split(' ').filter(Boolean))
  expect(args.options).toEqual({ verbose: false, tag: [], ...expected })
  expect(args.operands).toEqual(operands)
})

test('every bad option is reported at once, before any bean is built', async () => {
  const factory = jest.fn()
  const job = runner({ name: 'job', options: t.intersection([t.type({ file: t.string }), options]), run() {} })
  const modules = [defineModule({ name: 'main', beans: [bean({ name: 'first', factory })], runners: [job] })]
  const argv = ['--port', 'x', '--zip', '--label.a', 'b', '-Qx', '--code', 'hunter2', '--tag']
  expect(await problemsOf({ argv, modules })).toEqual([
    '--tag needs a value. Write --tag=value.',
    '--zip needs a value. Write --zip=value.',
    '--label.a needs a value. Write --label.a=value.',
    '--file must be text, but is not set. See --help.',
    '--port must be a port from 0 to 65535, but is "x". See --help.',
    '--code must be a valid code, but is "******". See --help.',
    '-Q must be a number, but is "x". See --help.',
  ])
  expect(factory).not.toHaveBeenCalled()
})

test('a union of commands is told apart by its tag', async () => {
  const spec = {
    options: t.union([t.type({ mode: t.literal('up') }), t.type({ mode: t.literal('down'), steps: t.Int })]),
  }
  expect((await run(['--mode', 'down', '--steps', '2'], spec)).options).toEqual({ mode: 'down', steps: 2 })
  expect(await faults([], spec)).toEqual(['--mode must be one of "up", "down", but is not set. See --help.'])
})

test('a required record is empty when it is absent', async () => {
  expect((await run([], { options: t.type({ label: t.record(t.string, t.string) }) })).options).toEqual({ label: {} })
})

test("another runner's options are neither operands nor unknown", async () => {
  const other = runner({ name: 'other', options: t.type({ format: t.string }), aliases: { f: 'format' }, run() {} })
  expect(await run(['--format', 'json', '-vf', 'csv', 'file'], undefined, other)).toMatchObject({
    options: { verbose: true },
    operands: ['file'],
    warnings: [],
  })
})

test.each([
  [{ options: t.string }, 'has options with no fields'],
  [{ options, aliases: { x: 'nope' } }, "has the alias 'x' for no option"],
  [{ options, aliases: { port: 'x', zip: 'x' } }, 'gives two options the alias'],
])('a declaration that makes no sense is refused: %#', async (spec, reason) => {
  expect(await faults([], spec)).toEqual([expect.stringContaining(`'job' (module main) ${reason}`)])
})

describe('for any command line', () => {
  const settings = { seed: 1, numRuns: 300 }
  const names = [
    'zip',
    'tag',
    'db',
    'label',
    'port',
    'v',
    'z',
    'no-',
    '__proto__',
    'constructor',
    'toString',
    '_',
    'o0',
    't0',
  ]
  const marks = [
    '-',
    '--',
    '=',
    '.',
    '[',
    ']',
    '[0]',
    ',',
    ' ',
    '\n',
    '${',
    '}',
    '\\',
    '0',
    '007',
    '1e3',
    '0x1F',
    'true',
    'false',
  ]
  const text = fc
    .array(fc.oneof(fc.constantFrom(...names, ...marks), fc.string({ unit: 'binary', maxLength: 2 })), { maxLength: 5 })
    .map((parts) => parts.join(''))
  const argument = fc
    .tuple(fc.constantFrom('', '-', '--', '--label.', '--tag', '--zip='), text)
    .map((parts) => parts.join(''))

  test('it starts, or names a bad argument, and changes no other object', async () => {
    await fc.assert(
      fc.asyncProperty(fc.array(argument, { maxLength: 6 }), async (argv) => {
        const problems = await run(argv).then(
          () => [],
          (error) => error.problems,
        )
        expect(problems.filter(({ _tag }) => _tag !== 'BadArgument')).toEqual([])
        expect([Object.keys(Object.prototype), Object.keys(Object)]).toEqual([[], []])
      }),
      settings,
    )
  })

  test('values and operands arrive as they were typed', async () => {
    const plain = text.filter((value) => !value.startsWith('-'))
    const use = fc.oneof(
      text.map((value) => ({ value, typed: [`--tag=${value}`] })),
      text.map((value) => ({ value, typed: [`-vt=${value}`] })),
      plain.map((value) => ({ value, typed: ['--tag', value] })),
      plain.map((value) => ({ value, typed: ['-t', value] })),
      plain.map((operand) => ({ operand, typed: [operand] })),
      fc.constantFrom('--toString', '--a=1', '--a.b=2', '--__proto__.x=1', '-v').map((noise) => ({ typed: [noise] })),
    )
    await fc.assert(
      fc.asyncProperty(text, fc.array(use), fc.array(argument), async (zip, uses, rest) => {
        const args = await run([`--zip=${zip}`, ...uses.flatMap(({ typed }) => typed), '--', ...rest])
        expect(args.options).toMatchObject({ zip, tag: uses.flatMap(({ value }) => value ?? []) })
        expect(args.operands).toEqual([...uses.flatMap(({ operand }) => operand ?? []), ...rest])
      }),
      settings,
    )
  })

  test('the plain grammar loses nothing', () => {
    const named = argument.filter((each) => each !== '--' && !each.startsWith('--='))
    fc.assert(
      fc.property(fc.array(named), (argv) => {
        const args = rightOf(parseArguments(argv))
        const options = args.optionNames.flatMap((name) => args.values(name).map((value) => `--${name}=${value}`))
        const flags = argv.filter((each) => /^--[^=]*$/.test(each) && args.has(each.slice(2)))
        expect([...options, ...flags, ...args.nonOptions].sort()).toEqual([...argv].sort())
      }),
      settings,
    )
  })
})
