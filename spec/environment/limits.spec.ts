import * as t from 'io-ts'
import { application } from 'runnerbean'
import { LIMITS } from '../../lib/properties/limits'
import { runNode } from '../support/child'
import { repository, tempFolder } from '../support/project'
import { bound, environmentOf, problemsOf, properties, type Setup, valuesOf, yaml } from './support'

const times = <T>(count: number, make: (index: number) => T) => Array.from({ length: count }, (_, index) => make(index))
const json = (text: string): Setup => ({ files: { 'application.json': text } })
const dotted = (parts: number) => times(parts, () => 'a').join('.')
const nested = (depth: number) => `${'{"a":'.repeat(depth)}1${'}'.repeat(depth)}`

const refusal = (origin: string, limit: number | string) => [
  expect.stringMatching(new RegExp(`^${origin}.*\\b${limit}\\b`)),
]

test('file size', async () => {
  const padded = (bytes: number) => properties('a=1\n#'.padEnd(bytes, 'x'))
  expect(await valuesOf(padded(LIMITS.fileBytes), 'a')).toEqual(['1'])
  expect(await problemsOf(padded(LIMITS.fileBytes + 1))).toEqual(refusal('application.properties', '4 MiB'))
})

describe('nesting', () => {
  test.each<[string, (depth: number) => Setup, number]>([
    ['application.properties:1', (depth) => properties(`${dotted(depth)}=1`), 100_000],
    ['application.json:1', (depth) => json(nested(depth)), 100_000],
    ['application.yml:1', (depth) => yaml(nested(depth)), 500_000],
    ['application.yml:', (depth) => yaml(`${times(depth, (at) => `${' '.repeat(at)}a:`).join('\n')} 1`), 2000],
    ['--a.a', (depth) => ({ argv: [`--${dotted(depth)}=1`] }), 1000],
    [
      'm/a/a',
      (depth) => ({ files: { [`m/${'a/'.repeat(depth - 1)}a`]: '1' }, argv: ['--app.config.import=configtree:m/'] }),
      120,
    ],
  ])('in %s', async (origin, make, far) => {
    expect(await valuesOf(make(LIMITS.nesting), dotted(LIMITS.nesting))).toEqual(['1'])
    for (const depth of [LIMITS.nesting + 1, far])
      expect(await problemsOf(make(depth))).toEqual(refusal(origin, LIMITS.nesting))
  })

  test('of an alias or an object that holds itself', async () => {
    expect(await problemsOf(yaml('a: &a { b: *a }'))).toEqual(refusal('application.yml:1', LIMITS.nesting))
    expect(await problemsOf(yaml('a: &a { <<: *a }'))).toEqual(refusal('application.yml:1', LIMITS.nesting))
    const loop = { next: {} }
    loop.next = loop
    expect(() => application('shop').defaults(loop)).toThrow('Does the object hold itself?')
  })

  test('of a variable does not stop the program', async () => {
    expect(await valuesOf({ env: { ['A_'.repeat(500)]: '1', B: '2' } }, 'b')).toEqual(['2'])
  })

  test('of a profile expression', async () => {
    const environment = await environmentOf({})
    expect(environment.matchesProfiles(`${'!'.repeat(LIMITS.nesting)}default`)).toBe(true)
    expect(() => environment.matchesProfiles('('.repeat(100_000))).toThrow(`more than ${LIMITS.nesting} deep`)
  })
})

test('import depth', async () => {
  const chain = (imports: number): Setup => ({
    files: Object.fromEntries(
      times(imports + 1, (at) => [
        `${at || 'application'}.properties`,
        at < imports ? `app.config.import=${at + 1}.properties` : 'a=1',
      ]),
    ),
  })
  expect(await valuesOf(chain(LIMITS.importDepth), 'a')).toEqual(['1'])
  expect(await problemsOf(chain(LIMITS.importDepth + 1))).toEqual(refusal('32.properties:1', LIMITS.importDepth))
})

test('documents', async () => {
  const documents = (count: number) => properties(times(count, (at) => `a=${at + 1}`).join('\n#---\n'))
  expect(await valuesOf(documents(LIMITS.documents), 'a')).toEqual([String(LIMITS.documents)])
  expect(await problemsOf(documents(LIMITS.documents + 1))).toEqual(refusal('application.properties', LIMITS.documents))
})

test.each([
  ['lists', (at: number) => `[${times(9, () => `*k${at}`)}]`],
  ['merges', (at: number) => `{ <<: [${times(9, () => `*k${at}`)}] }`],
])('aliases that multiply through %s', async (_, use) => {
  const text = ['k0: &k0 { a: 1 }', ...times(30, (at) => `k${at + 1}: &k${at + 1} ${use(at)}`)].join('\n')
  expect(await problemsOf(yaml(text))).toEqual(refusal('application.yml:', LIMITS.aliasedNodes))
})

test.each<[string, Setup]>([
  ['a long key above many', json(`{"${'k'.repeat(100_000)}": [${times(1000, () => 1)}]}`)],
  ['a long value behind many aliases', yaml(`a: &a ${'x'.repeat(100_000)}\nb: [${times(1000, () => '*a')}]`)],
])('the flattened size of %s', async (_, setup) => {
  expect(await problemsOf(setup)).toEqual(refusal('application.', 'characters'))
})

describe('in a heap of 256 MB', () => {
  const filled = (unit: string) => unit.repeat(Math.floor((LIMITS.fileBytes - 20) / unit.length))
  const program = `require(${JSON.stringify(repository)}).application('shop').start().then(
    () => console.log('loaded'),
    (error) => console.log(error.message),
  )`

  test.each<[string, string, () => string, number | string]>([
    ['many documents', 'yml', () => filled('a: 1\n---\n'), LIMITS.documents],
    ['nested lists', 'yml', () => `a:\n${filled('- - - - -\n')}`, LIMITS.yamlNodes],
    ['empty lines', 'yml', () => `a: |\n x${filled('\n')} x`, LIMITS.yamlTokens],
    ['nothing but faults', 'yml', () => `a: ${'&a '.repeat(LIMITS.yamlTokens / 3)}`, 'not valid YAML'],
    ['100,000 keys', 'yml', () => times(100_000, (at) => `key-${at}: value ${at}\n`).join(''), 'loaded'],
    ['deep keys', 'properties', () => times(19_000, (at) => `k${at}.${dotted(99)}=1\n`).join(''), LIMITS.keyParts],
    ['brackets', 'properties', () => `a${filled('[]')}x=1`, `${LIMITS.nesting} levels`],
    ['commas', 'properties', () => `a=${filled(',')}`, LIMITS.values],
    ['nulls in deep keys', 'json', () => `{${times(19_000, (at) => `"k${at}.${dotted(99)}":null`)}}`, LIMITS.keyParts],
    ['a long list', 'json', () => `{"a":[${filled('1,')}]}`, LIMITS.values],
  ])('a file of %s loads or is refused', async (_, extension, make, outcome) => {
    const cwd = tempFolder({ [`application.${extension}`]: make() })
    const { stdout } = await runNode(['--max-old-space-size=256', '-e', program], { cwd })
    expect(stdout).toContain(String(outcome))
  })
})

describe('with more heap', () => {
  const program = `require(${JSON.stringify(repository)}).application('shop').start().then(
    ({ environment }) => console.log(environment.get('a').length),
    (error) => console.log(error.message),
  )`

  test.each([
    [512, 160_000, '160000'],
    [512, 1_000_000, '--max-old-space-size'],
    [2048, 4_000_000, '4000000'],
  ])('of %d MB, a list of %d commas', async (megabytes, commas, outcome) => {
    const cwd = tempFolder({ 'application.properties': `a=${','.repeat(commas)}` })
    const { stdout } = await runNode([`--max-old-space-size=${megabytes}`, '-e', program], { cwd })
    expect(stdout).toContain(outcome)
  })
})

test('among many documents, each key is still found by any spelling and by rank', async () => {
  const documents = times(100, (at) => `shop.itemCount${at}=${at}\nlast=${at}`)
  const environment = await environmentOf({
    ...properties(documents.join('\n#---\n')),
    env: { SHOP_ITEM_COUNT99: 'x' },
  })
  expect(times(100, (at) => environment.get(`shop.item-count${at}`))).toEqual([...times(99, String), 'x'])
  expect([environment.get('last'), environment.get('random.uuid')?.length]).toEqual(['99', 36])
})

describe('placeholders', () => {
  test('depth', async () => {
    const chain = (links: number) => properties(...times(links, (at) => `k${at}=\${k${at + 1}}`), `k${links}=end`)
    expect(await valuesOf(chain(LIMITS.placeholderDepth), 'k0')).toEqual(['end'])
    const message = `more than ${LIMITS.placeholderDepth} deep`
    await expect(valuesOf(chain(LIMITS.placeholderDepth + 1), 'k0')).rejects.toThrow(message)
    await expect(valuesOf(properties(`a=${'${x:'.repeat(20_000)}${'}'.repeat(20_000)}`), 'a')).rejects.toThrow(message)
  })

  test('growth of one value', async () => {
    const doubling = (seed: string) => properties(`k0=${seed}`, ...times(90, (at) => `k${at + 1}=\${k${at}}\${k${at}}`))
    await expect(valuesOf(doubling('x'), 'k90')).rejects.toThrow(`${LIMITS.placeholderCharacters} characters`)
    expect(await valuesOf(doubling(''), 'k90')).toEqual([''])
  })

  test('growth of all values together', async () => {
    const setup = properties(`big=${'x'.repeat(1_000_000)}`, ...times(1000, (at) => `shop.k${at}=\${big}`))
    await expect(bound(t.record(t.string, t.string), setup)).rejects.toThrow('characters for all placeholders together')
  })
})

test('long lists, and a report of as many faults, do not overflow the stack', async () => {
  const count = 130_000
  const environment = await environmentOf(properties(`a=${times(count, () => 'x')}`))
  expect(environment.bind('a', t.array(t.string)).right).toHaveLength(count)
  expect(environment.bind('a', t.union([t.array(t.number), t.null])).left.problems).toHaveLength(count)
})

// Work for each fault that grew with their number would not end within the time that a test has.
describe('30,000 faults from placeholders', () => {
  const count = 30_000
  const record = t.record(t.string, t.string)

  test.each<[string, string[], t.Mixed]>([
    ['in a chain', times(count, (at) => `a.k${at}=\${a.k${at + 1}}`), record],
    ['through one long value', [...times(count, (at) => `a.k${at}=\${b}`), `b=${'{}'.repeat(count)}\${x}`], record],
    [
      'in one list',
      [...times(count, (at) => `k${at}=x`), `a=${times(count, (at) => `\${k${at}}`)}`],
      t.array(t.number),
    ],
  ])('%s', async (_, lines, codec) => {
    const environment = await environmentOf(properties(lines.join('\n')))
    expect(environment.bind('a', codec).left.problems).toHaveLength(count)
  })
})
