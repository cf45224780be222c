import { runNode } from '../support/child'
import { tempProject } from '../support/project'

const SEED = process.env.SEED ?? '1'
/** Slips for each form and field. With 3,000, all are tried. */
const RUNS = process.env.RUNS ?? '200'

/**
 * Runs `main()` on a secret's line with one character dropped, added or replaced: as a start whose factory throws the
 * secret, and as the config view. Prints each slip that shows four characters of the marker in a row.
 */
const cwd = tempProject({
  'slips.cjs': String.raw`
const { mkdtempSync, writeFileSync } = require('node:fs')
const fc = require('fast-check')
const t = require('io-ts')
const { application, bean, defineModule, secret, settings } = require('runnerbean')

const MARKER = 'Zq7xKw9vJ2mR'
const [form, field, seed, runs] = process.argv.slice(2)
const file = (name, before, after) => (line) => ({ files: { [name]: before + line + after }, argv: ['--app.config.import=' + name] })
const [line, setUp] = {
  YAML: ['  F: M', file('a.yml', 'db:\n  user: ann\n', '\n  size: 5\n')],
  'YAML in flow style': ['db: { user: ann, F: M }', file('a.yml', '', '\n')],
  JSON: ['  "F": "M",', file('a.json', '{"db": {\n  "user": "ann",\n', '\n  "size": 5\n}}')],
  properties: ['db.F=M\n', file('a.properties', 'db.user=ann\n', 'db.size=5\n')],
  '.env': ['DB_' + field.toUpperCase() + '=M\n', file('a.env', 'DB_USER=ann\n', 'DB_SIZE=5\n')],
  'an argument': ['--db.F=M', (text) => ({ files: {}, argv: [text] })],
}[form]
const sound = line.replace(/\bF\b/, field).replace(/\bM\b/, MARKER)
const slips = [...sound, ''].flatMap((_, at) => {
  const typed = [...' \t\n"\'\\#!&*:=,.-_[]{}%@|>?$x'].flatMap((character) => [[character, at], [character, at + 1]])
  return [['', at + 1], ...typed].map(([character, rest]) => sound.slice(0, at) + character + sound.slice(rest))
})
const chosen = Number(runs) >= slips.length ? slips : fc.sample(fc.constantFrom(...slips), { seed: Number(seed), numRuns: Number(runs), unbiased: true })

const db = settings({ name: 'db', prefix: 'db', codec: t.partial({ user: t.string, size: t.number, [field]: secret }) })
const pool = bean({ name: 'pool', deps: { db }, factory: ({ db }) => { throw new Error('Denied: ' + db[field]?.reveal()) } })
const app = application('shop').use(defineModule({ name: 'main', beans: [db, pool] }))

const { exit, stdout, stderr } = process
const print = stdout.write.bind(stdout)
let output = ''
stdout.write = stderr.write = (text, done) => ((output += text), done?.(), true)
process.exit = () => undefined
process.setMaxListeners(0)
stdout.setMaxListeners(0)
stderr.setMaxListeners(0)

async function outputOf(text) {
  const { files, argv } = setUp(text)
  for (const [name, content] of Object.entries(files)) writeFileSync(folder + '/' + name, content)
  output = ''
  for (const more of [[], ['--app.inspect=config']]) await app.main({ cwd: folder, env: {}, argv: [...more, ...argv] })
  return output
}

const folder = mkdtempSync('slips-')
const pieces = [...MARKER.slice(3)].map((_, at) => MARKER.slice(at, at + 4))
async function search() {
  const control = await outputOf(sound)
  const shown = []
  for (const slip of chosen) {
    const leak = (await outputOf(slip)).split('\n').find((each) => pieces.some((piece) => each.includes(piece)))
    if (leak !== undefined) shown.push(JSON.stringify(slip) + ' -> ' + leak)
  }
  print(JSON.stringify({ control, shown }), () => exit.call(process, 0))
}
search()
`,
})

describe.each(['YAML', 'YAML in flow style', 'JSON', 'properties', '.env', 'an argument'])('in %s', (form) => {
  test.each(['password', 'dsn'])('no slip of one character shows the secret %s', async (field) => {
    const { stdout } = await runNode(['slips.cjs', form, field, SEED, RUNS], { cwd })
    const { control, shown } = JSON.parse(stdout)
    expect(control).toMatch(new RegExp(`Denied: \\*{6}.*db\\.${field} +\\*{6}`, 's'))
    expect(shown).toEqual([])
  })
})
