/**
 * Transactions in a scenario, on a database that only keeps lists. A run writes one row as it begins and one as it ends,
 * so half of it would show. Between the two it plays its act and its inner runs.
 */
import { perform, takeTime } from './act.mjs'

const OWNER = { name: 'db' }
export const STORE = 'aStore'

/** `rows` are what a transaction or savepoint has written, and `kept` says when they were handed on. */
async function attempt(journal, parent, work, { takes, fails } = {}) {
  const level = { parent, rows: [], kept: undefined }
  await work(level)
  if (takes !== undefined) await takeTime(journal, takes)
  if (fails) throw new Error('<commit>')
  level.kept = journal.stamp()
  ;(parent?.rows ?? journal.stored).push(...level.rows)
}

export function databaseFor(library, site, store) {
  return (site.db = library.transactional({
    name: OWNER.name,
    deps: { store },
    client: (deps) => ({ store: (site.store = deps.store), rows: site.journal.stored, isClient: true }),
    begin: (_, work, { commit }) => attempt(site.journal, undefined, work, commit),
    savepoint: (parent, work) => attempt(site.journal, parent, work),
  }))
}

/** The level that the caller is in, `'ended'`, or nothing outside any transaction. */
export function callersLevel({ journal }) {
  try {
    const level = journal.sites[0].database?.current()
    return level?.isClient ? undefined : level
  } catch {
    return 'ended'
  }
}

export function transact(site, spec, outer) {
  const { journal, context } = site
  const { act = {}, inner = [], afterCommit, commit } = spec
  const mode = outer && (spec.mode ?? 'joined')
  const run = { mode, outer, calls: [] }
  run.root = mode === 'joined' || mode === 'nested' ? outer.root : run
  const play = (hook, what) => {
    const deps = { store: site.store, events: context, scopes: context }
    return perform(site, what, { owner: OWNER, hook, run, deps })
  }

  async function work(db) {
    run.level = db.current()
    run.level.rows.push({ run, isLast: false })
    if (afterCommit) db.afterCommit(() => play('afterCommit', afterCommit))
    await play('transaction', act)
    for (const each of inner) {
      const running = transact(site, each, run)
      const { failed, error } = each.detached ? {} : await running
      if (failed && !each.caught) throw error
    }
    run.level.rows.push({ run, isLast: true })
  }

  journal.runs.push(Object.assign(run, { hasCallback: afterCommit !== undefined }))
  return journal.request(site, 'transaction', { run }, (request) => {
    run.request = request
    const db = outer ? site.database : (site.database = context.get(site.db))
    return db.run(() => work(db), { commit, nested: mode === 'nested', separate: mode === 'separate' })
  })
}
