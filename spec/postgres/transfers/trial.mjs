/**
 * Sends seeded transfers to the bank while clients leave, connections are killed and the bank gets signals. It then
 * compares the ledger with what everybody was told, and prints the counts as JSON. After a build:
 *
 *   .ci/with-postgres node spec/postgres/transfers/trial.mjs --transfers=4000 --seed=7 [framework...]
 *
 * `--drizzle` writes through `asPool`, `--pgbouncer` puts that in between, and `--fail-over` promotes a synchronous
 * standby under every second process of the bank. They can be combined.
 */
import { spawn } from 'node:child_process'
import { randomInt } from 'node:crypto'
import { once } from 'node:events'
import { Agent, request } from 'node:http'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { setTimeout as sleep } from 'node:timers/promises'
import { parseArgs } from 'node:util'
import fc from 'fast-check'
import { openDatabase } from './database.mjs'
import { frameworks } from './frameworks.mjs'

const CLIENTS = 12
/** How many transfers one process of the bank serves at most, and how many pass between two killed connections. */
const LIFETIME = 400
const KILL_EVERY = 20
/** How long things may take to come to rest, in steps of 50 ms. */
const PATIENCE = process.env.WITHOUT_RULE ? 40 : 600

const READ_ONLY = '25006'

const SOUND_WAYS = ['plain', 'joined', 'unawaited', 'nested']
const FAILING_WAYS = ['throws', 'caught-run', 'caught-sql', 'straggler']

const sometimes = (max) =>
  fc.oneof({ arbitrary: fc.integer({ min: 1, max }), weight: 1 }, { arbitrary: fc.constant(0), weight: 5 })
const aTransfer = fc.noBias(
  fc.record({
    way: fc.constantFrom(...SOUND_WAYS, ...SOUND_WAYS, ...FAILING_WAYS),
    pause: fc.nat(10),
    leaveAfter: sometimes(40),
    timeout: sometimes(20),
  }),
)

/** `told` gets what the bank prints of each transfer, by the line's first word and the transfer's id. */
async function startBank(args, url, told) {
  const preload = process.env.WITHOUT_RULE ? ['--require', join(import.meta.dirname, 'without-rule.cjs')] : []
  const child = spawn(process.execPath, [...preload, join(import.meta.dirname, 'bank.mjs'), ...args], {
    env: { DB_URL: url, WITHOUT_RULE: process.env.WITHOUT_RULE },
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  const bank = { child, ended: once(child, 'close'), agent: new Agent({ keepAlive: true }) }
  const lines = createInterface({ input: child.stdout }).on('line', (line) => {
    const [word, number, detail] = line.split(' ')
    if (Object.hasOwn(told, word)) told[word].set(Number(number), detail)
    else bank[word] = Number(number)
  })
  while (bank.port === undefined) {
    await Promise.race([once(lines, 'line'), bank.ended.then(() => Promise.reject(new Error('The bank has ended.')))])
  }
  return bank
}

/** Gives the status, or 'none' if the client has left or was cut off before it. */
const send = ({ port, agent }, { id, way, pause, leaveAfter, timeout }) =>
  new Promise((resolve) => {
    const signal = leaveAfter ? AbortSignal.timeout(leaveAfter) : undefined
    const headers = { 'x-timeout': timeout || 60_000 }
    request({ host: '127.0.0.1', port, agent, signal, headers, method: 'POST', path: `/${id}/${way}/${pause}` })
      .on('response', (response) => resolve(response.on('error', () => undefined).resume().statusCode))
      .on('error', () => resolve('none'))
      .end()
  })

/** Gives the count once it is 0, or what it still is after a long wait. */
async function settled(count) {
  for (let tries = 0; tries < PATIENCE && (await count()) !== 0; tries++) await sleep(50)
  return count()
}

/** Fails the database over under load. Gives whether the same process of the bank then stores a transfer again. */
async function resumesAfterFailOver(database, bank, nextTransfer, told) {
  await database.addStandby()
  const sent = []
  let isOver = false
  async function client() {
    while (!isOver) {
      const transfer = nextTransfer()
      sent.push(transfer)
      transfer.status = await send(bank, transfer)
      await sleep(50)
    }
  }
  const clients = Array.from({ length: CLIENTS }, client)
  const happens = async (test) => (await settled(() => Number(!sent.some(test)))) === 0
  await happens(({ id }) => told.committed.has(id))
  await database.failOver(() => happens(({ id }) => told.failed.get(id) === READ_ONLY))
  const promotedAt = sent.at(-1).id
  const hasResumed = await happens(({ id }) => id > promotedAt && told.committed.has(id))
  isOver = true
  await Promise.all(clients)
  return hasResumed
}

async function trial(framework, seed, size, setup) {
  const database = await openDatabase(setup)
  const { sessions } = database
  const transfers = fc.sample(aTransfer, { seed, numRuns: size }).map((transfer, id) => ({ id, ...transfer }))
  const waiting = transfers.toReversed()
  /** A fail-over lasts as long as it takes, so it has transfers of its own, which repeat the seeded ones. */
  function extraTransfer() {
    transfers.push({ ...transfers[transfers.length % size], id: transfers.length, status: undefined })
    return transfers.at(-1)
  }
  const told = { after: new Map(), committed: new Map(), failed: new Map() }
  const seen = { killedConnections: 0, SIGTERM: 0, SIGKILL: 0, ...(setup.failOver && { failOvers: 0 }) }
  const faults = { connectionsLeft: 0, badExits: 0, writesNotResumed: 0 }
  const lifetime = Math.min(LIFETIME, Math.ceil(size / 3))

  while (waiting.length > 0) {
    const bank = await startBank([framework, setup.writer], database.url, told)
    const stopAt = waiting.length - lifetime
    const signal = seen.SIGTERM === seen.SIGKILL ? 'SIGTERM' : 'SIGKILL'
    if (setup.failOver && signal === 'SIGKILL') {
      seen.failOvers++
      if (!(await resumesAfterFailOver(database, bank, extraTransfer, told))) faults.writesNotResumed++
    }
    async function client() {
      while (waiting.length > 0 && !bank.child.killed) {
        const transfer = waiting.pop()
        const sending = send(bank, transfer)
        if (waiting.length === stopAt && stopAt > 0) seen[signal] += Number(bank.child.kill(signal))
        if (transfer.id % KILL_EVERY === KILL_EVERY - 1) {
          const killed = await sessions('pg_terminate_backend(pid)', `and xact_start is not null limit 1`)
          seen.killedConnections += killed
        }
        transfer.status = await sending
      }
    }
    await Promise.all(Array.from({ length: CLIENTS }, client))
    const isLast = !bank.child.killed
    if (isLast) {
      faults.connectionsLeft += await settled(async () => (bank.child.kill('SIGUSR2'), await sleep(20), bank.taken))
      faults.connectionsLeft += await settled(() => sessions('1', `and state <> 'idle'`))
      bank.child.kill('SIGTERM')
    }
    const [code] = await bank.ended
    if ((isLast || signal === 'SIGTERM') && code !== 0) faults.badExits++
    // PgBouncer keeps idle connections of its own.
    faults.connectionsLeft += await settled(() => sessions('1', setup.pgbouncer ? `and state <> 'idle'` : ''))
  }

  const { rows } = await database.query('select id, count(*)::int from ledger group by id')
  await database.close()
  const entries = new Map(rows.map(({ id, count }) => [id, count]))
  const count = (test) => transfers.filter(test).length
  const isStored = ({ id }) => entries.get(id) === 2
  const isConfirmed = ({ id, status }) => (status >= 200 && status < 300) || told.committed.has(id)
  const isInDoubt = ({ id }) => told.failed.get(id) === 'in-doubt'
  return {
    framework,
    seed,
    seen: {
      transfers: transfers.length,
      stored: count(isStored),
      confirmed: count(isConfirmed),
      redirected: count(({ status }) => status === 302),
      timedOut: count(({ status }) => status === 503),
      unanswered: count(({ status }) => status === 'none'),
      ...seen,
      ...(setup.failOver && {
        metReadOnlyServer: count(({ id }) => told.failed.get(id) === READ_ONLY),
        inDoubtAndStored: count((transfer) => isInDoubt(transfer) && isStored(transfer)),
      }),
    },
    faults: {
      halfTransfers: count(({ id }) => entries.get(id) === 1),
      confirmedButNotStored: count((transfer) => isConfirmed(transfer) && !isStored(transfer)),
      failedButStored: count((transfer) => FAILING_WAYS.includes(transfer.way) && isStored(transfer)),
      plainFailureButStored: count(
        (transfer) => told.failed.has(transfer.id) && !isInDoubt(transfer) && isStored(transfer),
      ),
      afterCommitWithoutCommit: count((transfer) => told.after.has(transfer.id) && !isStored(transfer)),
      ...faults,
    },
  }
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    transfers: { type: 'string', default: '300' },
    seed: { type: 'string' },
    drizzle: { type: 'boolean' },
    pgbouncer: { type: 'boolean' },
    'fail-over': { type: 'boolean' },
  },
})
const setup = {
  writer: values.drizzle ? 'drizzle' : 'query',
  pgbouncer: values.pgbouncer,
  failOver: values['fail-over'],
}
for (const framework of positionals.length > 0 ? positionals : Object.keys(frameworks)) {
  const result = await trial(framework, Number(values.seed ?? randomInt(2 ** 31)), Number(values.transfers), setup)
  console.log(JSON.stringify(result))
  if (Object.values(result.faults).some((count) => count !== 0)) process.exitCode = 1
}
