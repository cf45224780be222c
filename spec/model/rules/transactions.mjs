/** What a transaction stores, and who is inside it. */
import { before, isBuild, label, succeeded } from '../facts.mjs'

const rowsOf = ({ stored }, run) => stored.filter((row) => row.run === run)

/** The run whose transaction or savepoint a run is in. */
const hostOf = (run) => (run.mode === 'joined' ? hostOf(run.outer) : run)

/** Whether a run, and every savepoint and transaction around it, has resolved. */
const isKept = (run) => succeeded(run.request) && (run === run.root || isKept(run.outer))

export const transactionRules = {
  *'a run is stored whole if it and those around it resolve, and else not at all'(journal) {
    for (const run of journal.runs) {
      // Its afterCommit calls may keep it from resolving.
      const isOpen = run.root.request.ended === undefined
      const count = rowsOf(journal, run).length
      if (isOpen ? count === 1 : count !== (isKept(run) ? 2 : 0)) yield `${run.mode ?? 'outermost'}: ${count} rows`
    }
  },

  *'a joined run that fails undoes the run that it has joined, even if the error is caught'({ runs }) {
    for (const run of runs) {
      if (run.mode === 'joined' && run.level && run.request.failed && hostOf(run).level.kept) yield 'it is kept'
    }
  },

  *'a run rejects only if something in it has failed'({ runs }) {
    const hasCause = (run) =>
      run.level === undefined ||
      run.request.error.message === '<commit>' ||
      run.calls.some(({ hook, failed }) => failed && hook === 'transaction') ||
      runs.some((it) => it.request.failed && it.outer && (it.outer === run || hostOf(it.outer) === run))
    for (const run of runs) if (run.request.failed && !hasCause(run)) yield run.request.error.message
  },

  *'afterCommit is called once after the commit, is waited for, and is never called without it'(journal) {
    for (const run of journal.runs.filter(({ hasCallback }) => hasCallback)) {
      const { request, level } = run.root
      const calls = run.calls.filter(({ hook }) => hook === 'afterCommit')
      const due = rowsOf(journal, run).length > 0 ? 1 : 0
      if (request.ended ? calls.length !== due : calls.length > due) yield `${calls.length} calls`
      for (const call of calls) {
        if (!before(level.kept, call.began) || before(request.ended, call.ended)) yield label(call)
      }
    }
  },

  *"an awaited listener is in its publisher's transaction, and background work and singletons are in none"({ calls }) {
    for (const call of calls) {
      const { hook, owner, payload, level, instance } = call
      const isSingleton = isBuild(call) && !/scoped|prototype/.test(instance.owner.kind)
      const isApart = isSingleton || owner.background || hook === 'shift' || hook === 'afterCommit'
      if (isApart && level !== undefined) yield label(call)
      const isAwaited =
        hook === 'handle' && !owner.background && !owner.needs?.length && before(call.began, payload.ended)
      const publisher = isAwaited && payload.by?.hook === 'transaction' ? payload.by : undefined
      if (publisher && before(call.began, publisher.ended) && level !== publisher.level) yield label(call)
    }
  },
}
