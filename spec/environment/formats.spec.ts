import * as t from 'io-ts'
import { bound, problemsOf, properties, type Setup, start, valuesOf, yaml } from './support'

const file = (extension: string, content: string | Buffer): Setup => ({
  files: { [`shop.${extension}`]: content },
  argv: [`--app.config.import=shop.${extension}`],
})

const utf16 = (text: string) => Buffer.from(text, 'utf16le')

describe.each([
  ['properties', 'shop.name=Café €5\nshop.note=one\\ntwo\n\nshop.size=7\n', '# nothing\n'],
  ['yml', 'shop:\n  name: Café €5\n  note: "one\\ntwo"\n  size: 7\n', '# nothing\n---\n'],
  ['json', '{"shop": {\n"name": "Café €5",\n"note": "one\\ntwo",\n"size": 7}}\n', '{}'],
  ['env', 'SHOP_NAME=Café €5\nSHOP_NOTE="one\ntwo"\nSHOP_SIZE=7\n', '# nothing'],
])('a .%s file', (extension, text, nothing) => {
  async function read(content: string | Buffer) {
    const { environment, warnings } = await start(file(extension, content))
    const values = ['shop.name', 'shop.note', 'shop.size'].map((key) => environment.get(key))
    return { values, origin: environment.origin('shop.size'), warnings }
  }
  const clean = { values: ['Café €5', 'one\ntwo', '7'], origin: `shop.${extension}:4`, warnings: [] }

  test.each([
    ['as UTF-8', text],
    ['with a byte-order mark', `\ufeff${text}`],
    ['with two byte-order marks', `\ufeff\ufeff${text}`],
    ['as UTF-16 LE', utf16(`\ufeff${text}`)],
    ['as UTF-16 BE', utf16(`\ufeff${text}`).swap16()],
    ['as UTF-16 without a mark', utf16(text)],
    ['as UTF-32', Buffer.from(Uint32Array.from(`\ufeff${text}`, (character) => character.codePointAt(0)).buffer)],
    ['with CRLF', text.replaceAll('\n', '\r\n')],
    ['with CR', text.replaceAll('\n', '\r')],
    ['without a final newline', text.trimEnd()],
    ['with blank lines at the end', `${text}\n  \n`],
  ])('saved %s', async (_, content) => {
    expect(await read(content)).toEqual(clean)
  })

  test('saved as Windows-1252 is read with a warning', async () => {
    const warnings = [`shop.${extension} is not UTF-8, so it was read as Windows-1252. Save it as UTF-8.`]
    expect(await read(Buffer.from(text.replace('€', '\x80'), 'latin1'))).toEqual({ ...clean, warnings })
  })

  test.each(['', '\ufeff', ' \n', nothing])('of %j sets nothing', async (content) => {
    expect(await read(content)).toEqual({ values: [undefined, undefined, undefined], origin: undefined, warnings: [] })
  })

  test('that is no text is refused', async () => {
    expect(await problemsOf(file(extension, Buffer.from([0x50, 0x4b, 3, 4, 0, 0, 0x9c])))).toEqual([
      `shop.${extension}: it is not text. Save it as UTF-8.`,
    ])
  })
})

describe('YAML', () => {
  test.each(['007', '1.10', 'no', '12345678901234567890', '0x1F', '1e3', '2031-01-02', '12:30', '.inf', '1_000'])(
    'keeps %s as written',
    async (text) => {
      expect(await valuesOf(yaml(`%YAML 1.1\n---\na: ${text}\n${text}: key`), 'a', text)).toEqual([text, 'key'])
    },
  )

  test('null and empty collections are empty text', async () => {
    const setup = yaml('a:\nb: ~\nc: null\nd: []\ne: {}\nf: "null"\ng: !!str null\nh: !!int 5\ni: !!null null')
    expect(await valuesOf(setup, ...'abcdefghi')).toEqual(['', '', '', '', '', 'null', 'null', '5', ''])
  })

  test('block scalars keep their lines, also with CRLF', async () => {
    expect(await valuesOf(yaml('a: |\r\n  x\r\n  y\r\nb: >-\r\n  x\r\n  y\r\n'), 'a', 'b')).toEqual(['x\ny\n', 'x y'])
  })

  test('anchors and merge keys', async () => {
    const setup = yaml(`
base: &base { size: 1, tags: &tags [a, b] }
more: &more { size: 2, mode: fast }
shop:
  first: { <<: [*base, *more] }
  second: { tags: [c], <<: *base }
  third: *tags`)
    expect(await bound(t.UnknownRecord, setup)).toEqual({
      first: { size: '1', tags: ['a', 'b'], mode: 'fast' },
      second: { size: '1', tags: ['c'] },
      third: ['a', 'b'],
    })
  })
})

test('key[] in a properties file is a list', async () => {
  expect(await valuesOf(properties('tags[]=a, b'), 'tags[0]', 'tags[1]')).toEqual(['a', 'b'])
})

test('a .env file takes export, quotes and comments', async () => {
  const setup = file('env', `export A=1 # one\n  B = ' #2 ' # two\nC=\nD="x\\ny"\nE={"a":1}`)
  expect(await valuesOf(setup, ...'abcde')).toEqual(['1', ' #2 ', '', 'x\ny', '{"a":1}'])
})

test.each([
  ['yml', 'a:\n\tb: 1', 2, 'tab in indentation'],
  ['yml', 'a:\n  b: 1\n\tc: 2', 3, 'tab in indentation'],
  ['yml', 'a:\n  b: 1\n  "b": 2', 3, "duplicate key 'b'"],
  ['yml', 'a: 1\n---\nb:\n   c: 1\n  d: 2', 5, 'not valid YAML'],
  ['yml', 'a: 1\nb: x: y', 2, 'not valid YAML'],
  ['yml', 'a: 1\nb: *nope', 2, 'no anchor'],
  ['yml', 'a: 1\n<<: 2', 2, 'merges maps only'],
  ['yml', 'a: 1\napp.config.activate.on-profile: !prod', 2, 'Quote a value that starts with !'],
  ['yml', 'a: 1\nb: {{ name }}', 2, 'a key must be text'],
  ['yml', '\na=1', 2, 'key: value'],
  ['yml', 'a:\n\u00a0\u00a0b: 1', 2, 'no-break space'],
  ['json', '{\n"a": 1,,\n}', 2, 'a name in double quotes'],
  ['json', '{\n# note\n"a": 1}', 2, 'A comment starts with //'],
  ['json', '{\n/* note\n"a": 1}', 2, 'the */ that ends'],
  ['yml', 'a: 1\nb: &x1y2', 2, 'Quote a value that starts with &'],
  ['yml', 'a: 1\nb: !!x1y2', 2, 'Quote a value that starts with !'],
  ['env', 'A="{\\"ssl\\": true}"', 1, 'in single quotes'],
  ['json', "{\n'a': 1}", 2, 'a name in double quotes'],
  ['yml', 'a:\n  b:\u00a01\n  c: 2', 2, 'no-break space'],
  ['json', '{\n"a": "x\n"}', 2, 'ends on its line'],
  ['json', '{\n"a": 01}', 2, 'a comma or }'],
  ['json', '[]', 1, 'an object'],
  ['json', '{}\n{}', 2, 'nothing after'],
  ['properties', 'a=1\nb=C:\\users', 2, 'write \\\\'],
  ['env', 'A=1\nB\nC=2', 2, 'NAME=value'],
  ['env', 'A=1\nB="x\nC=2', 2, 'quote closed'],
  ['env', 'A=1\nB="x\nC="y"', 2, 'quote closed'],
  ['env', 'A="x\\"y"', 1, 'quote closed'],
])('a .%s file of %j is refused at line %i', async (extension, text, line, reason) => {
  const [problem, ...others] = await problemsOf(file(extension, text))
  expect(problem).toContain(`shop.${extension}:${line}: `)
  expect(problem).toContain(reason)
  expect(others).toEqual([])
})
