/**
 * Measures how loading and binding grow from 1,000 to 10,000 keys. A ratio near 10 is linear; a quadratic step would
 * give 100. Run `npm run build` first.
 */
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { cpus, tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import * as t from 'io-ts'
import { application, defineModule } from 'runnerbean'

const SIZES = [1000, 10_000]
const WARM_UP_ROUNDS = 2
const ROUNDS = 11

const codec = t.record(t.string, t.type({ size: t.number, url: t.string }))
const URL_TEXT = 'pg://${host:db}/x'

/** Two keys for each member of the record, one of them with a placeholder. */
const pairsOf = (names) =>
  names.flatMap((name) => [
    [`shop.${name}.size`, '5'],
    [`shop.${name}.url`, URL_TEXT],
  ])
const variablesOf = (names) => pairsOf(names).map(([key, text]) => [key.toUpperCase().replaceAll('.', '_'), text])
const linesOf = (pairs) => pairs.map((pair) => pair.join('='))

const formats = {
  properties: (names) => ({ files: { 'application.properties': linesOf(pairsOf(names)).join('\n') } }),
  YAML: (names) => ({
    files: {
      'application.yml': `shop:\n${names.map((name) => `  ${name}:\n    size: 5\n    url: ${URL_TEXT}\n`).join('')}`,
    },
  }),
  'YAML, 10 keys a document': (names) => {
    const lines = pairsOf(names).map((pair, index) => `${index % 10 === 0 ? '---\n' : ''}${pair.join(': ')}\n`)
    return { files: { 'application.yml': lines.join('') } }
  },
  JSON(names) {
    const shop = Object.fromEntries(names.map((name) => [name, { size: 5, url: URL_TEXT }]))
    return { files: { 'application.json': JSON.stringify({ shop }, null, 2) } }
  },
  '.env': (names) => ({
    files: { '.env': linesOf(variablesOf(names)).join('\n') },
    argv: ['--app.config.import=.env'],
  }),
  'config tree': (names) => ({
    files: Object.fromEntries(pairsOf(names).map(([key, text]) => [`mount/${key}`, text])),
    argv: ['--app.config.import=configtree:mount/'],
  }),
  variables: (names) => ({ env: Object.fromEntries(variablesOf(names)) }),
  arguments: (names) => ({ argv: linesOf(pairsOf(names)).map((line) => `--${line}`) }),
}

function prepare(cwd, format, keys) {
  const { files = {}, env = {}, argv } = format(Array.from({ length: keys / 2 }, (_, index) => `depot${index}`))
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, name)), { recursive: true })
    writeFileSync(join(cwd, name), text)
  }
  return { keys, options: { cwd, env, argv }, load: [], bind: [] }
}

const app = application('scaling')
  .use(defineModule({ name: 'empty' }))
  .properties({ 'app.main.log-startup-info': false })

/** Milliseconds of processor time, which other work on the machine disturbs less than it does the clock. */
function cpuTime() {
  const { user, system } = process.cpuUsage()
  return (user + system) / 1000
}

async function measure({ keys, options, load, bind }) {
  const began = cpuTime()
  const context = await app.start(options)
  const loaded = cpuTime()
  const bound = context.environment.bind('shop', codec)
  bind.push(cpuTime() - loaded)
  load.push(loaded - began)
  if (Object.keys(bound.right ?? {}).length !== keys / 2) throw bound.left ?? new Error('Some keys were not bound')
  await context.close()
}

const median = (times) => times.slice(WARM_UP_ROUNDS).sort((a, b) => a - b)[Math.floor(ROUNDS / 2)]

console.log(`Node ${process.versions.node}, ${cpus().length} × ${cpus()[0]?.model}; medians of ${ROUNDS} rounds\n`)
console.log(
  '| Source | Load 1,000 | Load 10,000 | Ratio | Bind 1,000 | Bind 10,000 | Ratio |\n|---|--:|--:|--:|--:|--:|--:|',
)
const folder = mkdtempSync(join(tmpdir(), 'runnerbean-'))
try {
  for (const [name, format] of Object.entries(formats)) {
    const samples = SIZES.map((keys) => prepare(mkdtempSync(join(folder, 'sample-')), format, keys))
    for (let round = 0; round < WARM_UP_ROUNDS + ROUNDS; round++) for (const sample of samples) await measure(sample)
    const cells = ['load', 'bind'].flatMap((step) => {
      const [small, large] = samples.map((sample) => median(sample[step]))
      return [`${small.toFixed(1)} ms`, `${large.toFixed(0)} ms`, (large / small).toFixed(1)]
    })
    console.log(`| ${[name, ...cells].join(' | ')} |`)
  }
} finally {
  rmSync(folder, { recursive: true })
}
