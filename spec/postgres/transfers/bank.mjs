/** A bank whose transfer is a debit and a credit. `POST /<id>/<way>/<pause>` makes one, in one of several ways. */
import { createRequire } from 'node:module'
import { setTimeout as sleep } from 'node:timers/promises'
import { application, bean, defineModule, lifecycle, listener } from 'runnerbean'
import { httpServer } from 'runnerbean/http'
import { asPool, postgres } from 'runnerbean/postgres'
import { frameworks } from './frameworks.mjs'

const db = postgres({ name: 'db' })

const ignore = () => undefined
const refuse = async () => Promise.reject(new Error('Refused.'))

/** Each calls `work(debit, credit)` inside a `run`, with two functions that write an entry of the ledger. */
const writers = {
  query(db) {
    const enter = (id, amount) => db.query('insert into ledger values ($1, $2)', [id, amount])
    return (work) => work(enter, enter)
  },
  /** The debit goes through Drizzle's own transaction, and the credit beside it. */
  drizzle(db) {
    const require = createRequire(new URL('../../recipes/package.json', import.meta.url))
    const { integer, pgTable } = require('drizzle-orm/pg-core')
    const ledger = pgTable('ledger', { id: integer(), amount: integer() })
    const orm = require('drizzle-orm/node-postgres').drizzle({ client: asPool(db) })
    const through = (client) => (id, amount) => client.insert(ledger).values({ id, amount }).execute()
    return (work) => orm.transaction((tx) => work(through(tx), through(orm)))
  },
}

const bank = bean({
  name: 'bank',
  deps: { db },
  factory({ db }) {
    const write = writers[process.argv[3]](db)
    const ways = {
      plain: (debit, credit) => debit().then(credit),
      joined: (debit, credit) => Promise.all([db.run(debit), db.run(credit)]),
      unawaited: async (debit, credit) => void (await debit(), db.run(credit).catch(ignore)),
      nested: (debit, credit) =>
        Promise.all([db.run(() => debit().then(refuse), { nested: true }).catch(ignore), debit().then(credit)]),
      throws: (debit) => debit().then(refuse),
      'caught-run': (debit) => debit().then(() => db.run(refuse).catch(ignore)),
      'caught-sql': (debit, credit) => debit().then(credit).then(debit).catch(ignore),
      straggler: (debit, credit) => Promise.all([debit().then(refuse), sleep(20).then(credit)]),
    }
    return async function transfer(path, response) {
      const [, id, way, pause] = path.split('/')
      const left = new AbortController()
      if (id % 2 === 0) response.on('close', () => left.abort())
      const work = () => {
        db.afterCommit(() => console.log(`after ${id}`))
        return write((debit, credit) =>
          ways[way](
            () => debit(id, -1),
            () => sleep(Number(pause)).then(() => credit(id, 1)),
          ),
        )
      }
      try {
        await db.run(work, { signal: left.signal })
      } catch (error) {
        // Drizzle wraps the error of a statement, but never sees that of the commit.
        console.log(`failed ${id} ${error.code === '08007' ? 'in-doubt' : (error.cause ?? error).code}`)
        throw error
      }
      console.log(`committed ${id}`)
    }
  },
})

const web = httpServer({ name: 'web', deps: { bank }, ...frameworks[process.argv[2]] })

const announce = listener({
  name: 'announce',
  on: lifecycle.ready,
  deps: { web, db },
  handle(_, { web, db: { pool } }) {
    process.on('SIGUSR2', () => console.log(`taken ${pool.totalCount - pool.idleCount}`))
    console.log(`port ${web.port}`)
  },
})

await application('bank')
  .use(defineModule({ name: 'bank', beans: [db, bank, web], listeners: [announce] }))
  .properties({ server: { host: '127.0.0.1', port: 0 }, 'db.pool-size': 6, 'logging.level.root': 'error' })
  .main()
