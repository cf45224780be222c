/** Client CPU for a transaction of two statements. It needs a server: `.ci/with-postgres npm run bench`. */
import { strictEqual } from 'node:assert'
import { join } from 'node:path'

const TRANSACTIONS = 24_000
const SMOKE_TRANSACTIONS = 80

/** Every transaction must have stored both its rows. */
function read({ stdout }) {
  const { nanoseconds, transactions, rows } = JSON.parse(stdout)
  strictEqual(rows, 2 * transactions)
  return { value: nanoseconds }
}

const program = ({ name }, transactions) => ({
  files: {},
  takesTurns: true,
  nodeArguments: [join(import.meta.dirname, 'client.mjs'), name, String(transactions)],
})

const transaction = {
  name: 'transaction',
  title: 'Client CPU for a transaction of two statements',
  plan: (smoke) => ({ program: (contender) => program(contender, smoke ? SMOKE_TRANSACTIONS : TRANSACTIONS), read }),
  only: ['hand-wired', 'runnerbean'],
}

export const postgresWorkloads = process.env.TEST_DATABASE_URL ? [transaction] : []
