import { spawnSync } from 'node:child_process'
import { join } from 'node:path'

const RUNS = 3000
const HOOKS = [
  'factory',
  'init',
  'start',
  'stop',
  'destroy',
  'defer',
  'afterInit',
  'handle',
  'run',
  'work',
  'waitUntil',
  'transaction',
  'afterCommit',
]

test(`the guarantees hold in ${RUNS} random applications with random faults`, () => {
  const script = [join(__dirname, 'run.mjs'), '--runs', String(RUNS), '--jobs', '1', '--json']
  const { stdout, stderr } = spawnSync(process.execPath, script, { encoding: 'utf8' })
  expect(stderr).toBe('')
  const { played, broken, struck } = JSON.parse(stdout)

  // To see why a seed is listed here: node spec/model/run.mjs --runs 1 --seed <seed>
  expect(broken).toEqual({})
  expect(played).toBe(RUNS)
  // A model whose faults missed some kind of call would prove less than it claims.
  const expected = HOOKS.flatMap((hook) =>
    ['throw', 'reject', 'hang', 'slow', 'shutdown'].map((it) => `${it} in ${hook}`),
  )
  expect(expected.filter((fault) => !(fault in struck))).toEqual([])
}, 300_000)

// Each plays an order of events that is too rare for the run above to meet.
test.each([7037491, 7037738, 8005956, 842042347, 842048573, 842060980, 842078196, 1102126810, 1102192143, 2064110307])(
  'seed %i keeps every rule',
  (seed) => {
    const script = [join(__dirname, 'run.mjs'), '--runs', '1', '--seed', String(seed), '--json']
    expect(JSON.parse(spawnSync(process.execPath, script, { encoding: 'utf8' }).stdout).broken).toEqual({})
  },
)
