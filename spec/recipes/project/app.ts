import { setTimeout as sleep } from 'node:timers/promises'
import { application, bean, defineModule, scopeInput } from 'runnerbean'
import { postgres } from 'runnerbean/postgres'

const EDITION = 'first'

/** The database is the witness of what has started and ended, as it outlives every reload. */
const db = postgres({ name: 'db' })
const journal = bean({
  name: 'journal',
  deps: { db },
  factory: ({ db }) => ({ note: (text: string) => db.query('insert into journal (text) values ($1)', [text]) }),
  init: (journal) => journal.note(`start ${EDITION}`),
  destroy: (journal) => sleep(50).then(() => journal.note(`close ${EDITION}`)),
})

export const requestId = scopeInput('requestId').of<string>()

export const orders = bean({
  name: 'orders',
  scope: 'scoped',
  deps: { db, journal, requestId },
  factory: ({ db, journal, requestId }) => ({
    place: (item: string) =>
      db.run(async () => {
        await journal.note(`${requestId} orders ${item}`)
        if (item === 'nothing') throw new Error('Nothing is not for sale')
        return `${EDITION} ${item}`
      }),
  }),
  destroy: (_orders, { journal, requestId }, { outcome }) =>
    sleep(50).then(() => journal.note(`${requestId} ${outcome}`)),
})

export const app = application('shop')
  .defaults({ 'logging.level.root': 'off' })
  .use(defineModule({ name: 'shop', beans: [db, journal, requestId, orders] }))
