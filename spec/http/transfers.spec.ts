/** Needs a real server: `.ci/with-postgres npm run test:slow`, or set TEST_DATABASE_URL. TRANSFER_SEEDS=1,2,3 picks the runs. */
import { randomUUID } from 'node:crypto'
import { request } from 'node:http'
import { join } from 'node:path'
import fc from 'fast-check'
import { Client } from 'pg'
import { launchNode } from '../support/child.js'
import { tempFolder } from '../support/project.js'
import { LOOPBACK } from './serving.js'

const serverUrl = process.env.TEST_DATABASE_URL
const seeds = (process.env.TRANSFER_SEEDS ?? '1,2').split(',').map(Number)
const cwd = tempFolder()
const CLIENTS = 6

/** What each client does, and after which request the signal comes. */
function scenarioOf(seed: number) {
  const time = (max) => fc.noBias(fc.integer({ min: 0, max }))
  const transfer = fc.record({
    pause: time(40),
    way: fc.constantFrom('respond', 'respond', 'commit', 'commit', 'fail'),
    leaveAfter: fc.oneof(fc.constant(undefined), time(60)),
  })
  const transfers = fc.sample(fc.noBias(transfer), { seed, numRuns: 200 }).map((each, id) => ({ ...each, id }))
  const [[signalAt, signalAfter]] = fc.sample(fc.tuple(time(60), time(20)), { seed, numRuns: 1 })
  return { transfers, signalAt: 100 + signalAt, signalAfter }
}

/** Gives the status, or nothing if the client left or was refused. */
function send(port: number, { id, pause, way, leaveAfter }) {
  return new Promise<number | undefined>((resolve) => {
    const options = { host: LOOPBACK, port, path: `/${id}/${pause}/${way}`, agent: false }
    const sent = request(options, (response) => resolve(response.resume().statusCode))
    sent.on('error', () => resolve(undefined)).end()
    if (leaveAfter !== undefined) setTimeout(() => sent.destroy(), leaveAfter)
  })
}

;(serverUrl ? describe : describe.skip).each(['node:http', 'Express', 'Fastify'])(
  'on Postgres, with %s',
  (FRAMEWORK) => {
    let database: Client
    let schema: string
    let DATABASE_URL: string

    beforeEach(async () => {
      schema = `bank_${randomUUID().replaceAll('-', '')}`
      const url = new URL(serverUrl!)
      url.searchParams.set('options', `-c search_path=${schema}`)
      database = new Client({ connectionString: (DATABASE_URL = url.href) })
      await database.connect()
      await database.query(`create schema ${schema}; create table ledger (id int, amount int)`)
    })
    afterEach(() => database.query(`drop schema ${schema} cascade`).finally(() => database.end()))

    async function play(seed: number, env = {}) {
      const { transfers, signalAt, signalAfter } = scenarioOf(seed)
      const bank = launchNode([join(__dirname, 'bank-server.mjs')], { cwd, env: { FRAMEWORK, DATABASE_URL, ...env } })
      const port = Number((await bank.printed(/port=(\d+);/))[1])
      const confirmed: number[] = []
      const queue = transfers.values()
      async function client() {
        for (const transfer of queue) {
          if (transfer.id === signalAt) setTimeout(() => bank.child.kill('SIGTERM'), signalAfter)
          if ((await send(port, transfer)) === 200) confirmed.push(transfer.id)
        }
      }
      await Promise.all(Array.from({ length: CLIENTS }, client))
      const { code, stdout } = await bank.ended
      const { rows } = await database.query('select id, sum(amount)::int from ledger group by id')
      const idsWhere = (holds) => rows.filter(holds).map(({ id }) => id)
      return {
        code,
        confirmed,
        whole: idsWhere(({ sum }) => sum === 0),
        halves: idsWhere(({ sum }) => sum !== 0),
        leftHalfway: stdout.match(/^left/gm)?.length ?? 0,
      }
    }

    it.each(seeds)('a transfer is whole or absent under aborts and SIGTERM, by seed %d', async (seed) => {
      const { code, confirmed, whole, halves, leftHalfway } = await play(seed)
      expect(halves).toEqual([])
      expect(confirmed.filter((id) => !whole.includes(id))).toEqual([])
      expect(Math.min(confirmed.length, leftHalfway)).toBeGreaterThan(0)
      expect(code).toBe(0)
    })

    it('half transfers are found if a scope closes under its handler', async () => {
      expect((await play(seeds[0], { CLOSE_UNDER_HANDLER: 'yes' })).halves).not.toEqual([])
    })
  },
)
