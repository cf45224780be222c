/** Carries out acts: the bodies of factories, hooks, listeners, runners and work. */
import { after } from './clock.mjs'
import { closeContext, lookUp, makeRequest } from './requests.mjs'
import { callersLevel } from './transactions.mjs'

/** An act asks the library for something only this often, so that events cannot go round for ever. */
const MOST_ACTIONS = 3

/** Takes time, or for ever. It ends early if the signal aborts. */
export function takeTime(journal, milliseconds, signal) {
  if (signal?.aborted) return Promise.resolve()
  journal.busy++
  return new Promise((resolve) => {
    function end() {
      timer?.cancel()
      signal?.removeEventListener('abort', end)
      journal.busy--
      resolve()
    }
    const timer = milliseconds === Infinity ? undefined : after(milliseconds, end)
    signal?.addEventListener('abort', end)
  })
}

const whenAborted = (signal) =>
  new Promise((resolve) => (signal.aborted ? resolve() : signal.addEventListener('abort', resolve)))

/**
 * Records one call and plays its act. `about` says whose call it is: `owner`, `hook`, and where they apply `instance`,
 * `scope`, `deps` and `tools`. `result` gives what a call that succeeds returns.
 */
export function perform(site, act, about, result) {
  const { journal } = site
  const count = (site.counts.get(act) ?? 0) + 1
  site.counts.set(act, count)
  const fault = (act.fault?.call ?? count) === count ? act.fault : undefined
  const kind = fault?.kind
  const call = { site, ...about, fault: kind, began: journal.stamp(), ended: undefined, failed: false }
  call.given = Object.values(about.deps ?? {}).filter((value) => value?.instance)
  call.outcome = about.tools?.outcome
  call.readiness = site.context?.availability.readiness
  call.level = callersLevel(site)
  journal.calls.push(call)
  call.run?.calls.push(call)
  call.instance?.calls.push(call)
  call.scope?.calls.push(call)
  // The scope of a scheduled run is known only by the calls in it, of which the innermost context's come last.
  if (call.scope?.isScheduled && (site.parent || !call.scope.site)) call.scope.site = site

  const { lasts, onFailure = 'shutdown', every } = about.owner
  const signal = (act.signal || lasts) && about.tools?.signal
  const noteAbort = () => (call.aborted = journal.stamp())
  if (signal) {
    call.watches = true
    call.bornAborted = signal.aborted
    signal.addEventListener('abort', noteAbort)
  }

  function defer(atEnd) {
    for (const cleanUp of act.defers ?? []) {
      if (cleanUp.atEnd !== atEnd) continue
      const { owner, instance, scope } = call
      const deferral = { at: journal.stamp() }
      instance.deferrals.push(deferral)
      about.tools.defer((tools) => perform(site, cleanUp, { owner, hook: 'defer', instance, scope, deferral, tools }))
    }
  }

  function end() {
    defer(true)
    signal?.removeEventListener('abort', noteAbort)
    call.ended = journal.stamp()
    if (kind !== 'throw' && !kind?.endsWith('reject')) return result?.()
    call.failed = true
    // The shutdown that follows a crash comes a few promise jobs later.
    if (call.hook === 'shift' && !every && onFailure === 'shutdown' && !about.tools.signal.aborted)
      site.interruptions.push({ kind: 'crash', by: call, at: { ...call.ended, isInexact: true } })
    throw (call.error = new Error(`<${call.owner.name} ${call.hook} ${call.began.order}>`))
  }

  defer(undefined)
  if (kind === 'abort' || kind === 'shutdown') site.interrupt(kind, call)
  if (kind === 'throw') return end()

  const takes = kind === 'hang' ? Infinity : (fault?.takes ?? act.takes ?? (kind === 'reject' ? 0 : undefined))
  const action = count <= MOST_ACTIONS ? act.action : undefined
  const asked = action && makeRequest(site, action, call)
  const awaited = action?.detached ? undefined : asked
  if (takes === undefined && !awaited && !act.first && !act.closes && !about.closes && !lasts) return end()

  return (async () => {
    if (awaited) await awaited
    for (const name of act.first ?? []) await lookUp(site, call.scope, name, call)
    // A worker's loop goes on until it is told to end, and then winds down.
    if (lasts && !kind?.endsWith('reject')) await whenAborted(signal)
    if (takes !== undefined) await takeTime(journal, takes, act.signal === 'heeds' ? signal : undefined)
    for (const name of act.last ?? []) await lookUp(site, call.scope, name, call)
    if (act.closes || about.closes) await closeContext(site, call)
    return end()
  })()
}
