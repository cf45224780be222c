import { runNode } from '../support/child'
import { tempProject } from '../support/project'

const cwd = tempProject({
  'job.mjs': `
import { application, bean, defineModule, runner } from 'runnerbean'

const { WHAT, WHERE } = process.env
const refuse = () => { throw new Error('not to be read') }
const { proxy, revoke } = Proxy.revocable({}, {})
revoke()
const failure = { revoked: proxy, touchy: new Proxy(new Error('x'), { get: refuse, has: refuse }) }[WHAT] ?? new Error('plain')
const fail = () => { throw failure }
const at = (where, hook = fail) => (where === WHERE ? hook : undefined)

const pool = bean({ name: 'pool', factory: () => 1, destroy: () => console.log('destroyed') })
const part = bean({ name: 'part', deps: { pool }, factory: () => 1, init: at('init'), destroy: at('destroy'),
  start: at('timer', () => void setTimeout(fail)) })
const work = runner({ name: 'work', run: at('run') ?? at('promise', async () => fail()) ?? (() => {}) })
const analyzer = { name: 'odd', analyze: () => Object.defineProperty({ description: 'Odd.' }, WHAT, { get: refuse }) }
await application('job').use(defineModule({ name: 'main', beans: [pool, part], runners: [work], failureAnalyzers: [analyzer] })).main()
`,
})

test.each([
  ...['init', 'run', 'promise', 'destroy', 'timer'].map((where) => ['revoked', where]),
  ['touchy', 'run'],
  ['touchy', 'timer'],
  ['action', 'run'],
  ['exitCode', 'run'],
])(
  'a failure that throws when it is read (%s, in %s) is still reported, closes and gives 1',
  async (WHAT, WHERE) => {
    expect(await runNode(['job.mjs'], { cwd, env: { WHAT, WHERE } })).toMatchObject({
      code: 1,
      stdout: 'destroyed\n',
      stderr: expect.stringMatching(/job (failed|did not close|is closing because|has crashed)/),
    })
  },
  20_000,
)
