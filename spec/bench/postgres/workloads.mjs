/** Client CPU for a transaction of two statements. It needs a server: `.ci/with-postgres npm run bench`. */
import { strictEqual } from 'node:assert'
import { join } from 'node:path'

const TRANSACTIONS = 12_000
const SMOKE_TRANSACTIONS = 80

/** Every transaction must have stored both its rows. */
function read({ stdout }) {
  const { nanoseconds, transactions, rows } = JSON.parse(stdout)
  strictEqual(rows, 2 * transactions)
  return { value: nanoseconds }
}

const program = ({ name }, way, transactions) => ({
  files: {},
  takesTurns: true,
  nodeArguments: [join(import.meta.dirname, 'client.mjs'), name === 'hand-wired' ? 'alone' : way, String(transactions)],
})

const workloadOf = (name, title, way) => ({
  name,
  title,
  plan: (smoke) => ({
    program: (contender) => program(contender, way, smoke ? SMOKE_TRANSACTIONS : TRANSACTIONS),
    read,
  }),
  only: ['hand-wired', 'runnerbean'],
})

const workloads = [
  workloadOf('transaction', 'CPU for a transaction', 'query'),
  workloadOf('transaction-pool', 'CPU for a transaction through `asPool`', 'pool'),
]

export const postgresWorkloads = process.env.TEST_DATABASE_URL ? workloads : []
