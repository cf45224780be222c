import { join } from 'node:path'
import { tempFolder } from '../support/project'
import { checkBlocks } from './harness/check-blocks'
import { testWithCurl } from './harness/curl'
import { checkLinks } from './harness/links'
import { matchesOutput } from './harness/output'

const fence = (info: string, ...lines: string[]) => ['```' + info, ...lines, '```', ''].join('\n')
const fault = (line: number, text: string) => ({ line, message: expect.stringContaining(text) })

describe('the check of code blocks', () => {
  test('accepts a page with each kind of block', async () => {
    const page = [
      fence('ts file=names.ts', "import { token } from 'runnerbean'", "export const Clock = token('clock').of<Date>()"),
      fence('ts', "import { Clock } from './names.js'", 'console.log(await Promise.resolve(Clock.name))'),
      fence('text output', 'clock'),
      fence('ts error="\'Nope\'"', "import { Nope } from './names.js'"),
      fence('ts file=names.ts', "export const Nope = 'replaced'", 'console.error(Nope, process.argv[2])'),
      fence('yaml file=config/a.yml', 'a: 1'),
      fence('console exit=3', '$ npx tsx names.ts \\', '  --x', 'replaced --x', '$ cat config/a.yml; exit 3', 'a: …'),
      fence('json from=package.json', '"name": "runnerbean",'),
      fence('sh', 'npm ci && npm test # all of it', 'npm run build -- --no-types', 'npm install runnerbean'),
      fence('mermaid', 'flowchart TD'),
    ]
    expect(await checkBlocks(page.join(''))).toEqual([])
  })

  test('runs Jest with the config file that the page shows', async () => {
    const page = [
      fence('json file=jest.config.json', '{ "preset": "ts-jest" }'),
      fence('json file=tsconfig.json', '{ "compilerOptions": { "isolatedModules": true } }'),
      fence('ts file=a.test.ts', "import { token } from 'runnerbean'", "test('a', () => expect(token).toBeDefined())"),
      fence('console', '$ npx jest', '…', 'Tests:       1 passed, 1 total', '…'),
    ]
    expect(await checkBlocks(page.join(''))).toEqual([])
  })

  const anyRun = fence('console', '$ true')
  const useA = fence('console', '$ test -f a.ts')
  test.each([
    ['no language', fence('', 'x'), fault(1, 'Nothing checks')],
    ['a language alone', fence('yaml', 'a: 1'), fault(1, 'Nothing checks')],
    ['a misspelt attribute', fence('ts fiel=a.ts', ''), fault(1, 'Nothing checks')],
    ['an indented or tilde fence', '- item\n\n  ~~~text\n  x\n  ~~~\n', fault(3, 'Nothing checks')],
    ['output of nothing', anyRun + fence('text output', 'x'), fault(4, 'Nothing checks')],
    ['an open fence', '# Title\n```js\n', fault(2, 'never closed')],
    ['a type fault', fence('ts', '', 'export const f = (x) => x'), fault(3, "implicitly has an 'any' type")],
    [
      'a type fault in a file that is later replaced',
      fence('ts file=a.ts', 'const a: string = 1') + useA + fence('ts file=a.ts', '') + useA,
      fault(2, 'not assignable'),
    ],
    ['a program that throws', fence('js', "throw new Error('boom')"), fault(1, 'exited with 1, not 0')],
    ['wrong output', fence('js', 'console.log(1)') + fence('text output', '2'), fault(4, 'But it printed:\n1')],
    ['a session without a command', fence('console', 'hello'), fault(1, 'starts with "$ command"')],
    ['output that is left out', fence('console', '$ true', '$ echo oh >&2'), fault(3, 'But it printed:\noh')],
    ['a wrong exit code', fence('console exit=2', '$ true'), fault(2, 'exited with 0, not 2')],
    ['an earlier command that fails', fence('console exit=1', '$ false', '$ false'), fault(2, 'exited with 1, not 0')],
    ['a service that ends by itself', fence('console service', '$ true'), fault(1, 'ended before it was stopped')],
    ['a tool that is not installed', fence('console', '$ npx no-such-tool'), fault(2, 'exited with 127')],
    ['code that should not compile', fence('ts error="nope"', 'export {}'), fault(1, 'but it compiles')],
    ['another compile fault', fence('ts error="nope"', 'missing()'), fault(1, "Cannot find name 'missing'")],
    ['code that nothing names', fence('js file=a.js', '') + anyRun, fault(1, 'uses a.js')],
    ['data that nothing follows', anyRun + fence('yaml file=a.yml', ''), fault(4, 'uses a.yml')],
    ['data replaced before use', fence('yaml file=a.yml', '').repeat(2) + anyRun, fault(1, 'uses a.yml')],
    ['a file outside the folder', fence('text file=../runnerbean-stray', '') + anyRun, fault(1, 'outside')],
    ['a changed excerpt', fence('json from=package.json', '"name": "other",'), fault(1, 'not a verbatim')],
    ['an excerpt of no file', fence('json from=nowhere.json', '{}'), fault(1, 'has no file')],
    ['a command that is not npm', fence('sh', 'npm ci && node a.js'), fault(1, '"node a.js"')],
    ['a missing script', fence('sh', 'npm run nope'), fault(1, 'no script "nope"')],
    ['a diagram of no kind', fence('mermaid', 'a --> b'), fault(1, 'kind of diagram')],
  ])('refuses %s', async (_, page, expected) => {
    expect(await checkBlocks(page)).toEqual([expected])
  })

  testWithCurl('calls a service while it runs, and refuses a wrong log and a wrong answer', async () => {
    const service = fence(
      'js file=web.js',
      "import { application, defineModule } from 'runnerbean'",
      "import { httpServer } from 'runnerbean/http'",
      "const web = httpServer({ name: 'web', handler: () => (_, response) => response.end('hello') })",
      "await application('a').use(defineModule({ name: 'a', beans: [web] })).main()",
    )
    const page = (log, answer) =>
      service + fence('console service', '$ node web.js', log) + fence('console', '$ curl -s localhost:8080', answer)
    expect(await checkBlocks(page('…port 8080…', 'hello'))).toEqual([])
    expect(await checkBlocks(page('…port 80', 'bye'))).toEqual([fault(7, 'port 8080'), fault(12, 'printed:\nhello')])
  })

  test('ends and refuses a program that does not end by itself', async () => {
    const page = fence('js', 'setInterval(() => {}, 1000)')
    expect(await checkBlocks(page, 200)).toEqual([fault(1, 'did not end by itself')])
  })
})

test.each([
  ['a\nb', 'a  \nb\n\n', true],
  ['a…d', 'ab\ncd', true],
  ['a\n…\nb', 'a\nb', true],
  ['a\n…', 'a', true],
  ['a', 'a\nb', false],
  ['a…', 'ba', false],
  ['…a', 'ab', false],
  ['a…c…b…', 'abc', false],
  ['ab…bc', 'abc', false],
  ['a.c', 'abc', false],
])('the shown output %j against %j matches: %s', (shown, printed, matches) => {
  expect(matchesOutput(shown, printed)).toBe(matches)
})

test('the check of links finds missing files and headings', () => {
  const folder = tempFolder({
    'other.md': '# The `app.*` keys\n## Twice\n## Twice\n' + fence('sh', '# comment'),
    'page.md': [
      '# Top',
      '[a](other.md#the-app-keys) [b](other.md#twice-1) [c](#top) [d](https://example.com/x) `[e](code.md)`',
      '[a](gone.md) ![b](gone.png)',
      '[a](other.md#comment)',
      '[a]: #bottom',
    ].join('\n'),
  })
  expect(checkLinks(join(folder, 'page.md'))).toEqual([
    fault(3, 'gone.md leads to no file'),
    fault(3, 'gone.png leads to no file'),
    fault(4, 'other.md#comment leads to no heading'),
    fault(5, '#bottom leads to no heading'),
  ])
})
