/** How a close goes, and what is left after it. */
import {
  abandonTime,
  before,
  callsOf,
  causesOf,
  endAsked,
  endingTime,
  isBuild,
  isCleanUp,
  isInLateTransaction,
  isReported,
  isStraggler,
  isWithin,
  isWork,
  label,
  latestEndingTime,
  mayHaveTimedOut,
  outlasted,
  SLACK,
  timedOut,
  timeOf,
} from '../facts.mjs'

const closesOf = (site) => site.journal.requests.filter((it) => it.what === 'close' && it.site === site && it.ended)

/** When the context was closed or rolled back, as far as its user can tell. */
const endOf = (site) => (site.launch.failed ? site.launch.ended : closesOf(site).find(({ by }) => !by)?.ended)
const homeOf = (call) => call.scope?.site ?? call.site
const undoesStraggler = ({ instance, hook }) =>
  instance !== undefined && (isStraggler(instance) || (hook === 'stop' && callsOf(instance, 'start').some(outlasted)))

/**
 * A child that had not joined its parent is refused, and a listener may hear of that once the parent's close has ended.
 * A close that `shutdown()` began may have ended at any time since, as nobody awaits it.
 */
const hearsRefusal = ({ owner, payload, began, site }) =>
  owner.on === 'failed' &&
  /parent context .* is closed/.test(payload.error.message) &&
  (began.time >= timeOf(endOf(site)) || before(began, closesOf(site).find(({ by }) => !by)?.began))

/** Such a child is no part of its parent's close. Its own start waits for its listeners. */
const isOfRefusedChild = ({ site: { launch }, ended }) =>
  /parent context .* is closed/.test(launch.error?.message) && before(ended, launch.ended)

/** A worker that hangs is named once, whatever work of its own it hangs in. */
function namesOf(call) {
  const opener = call.scope?.request?.by ?? call
  if (isWork(call)) return ['scope', 'Scope', opener.hook === 'shift' && opener.owner.name]
  return [call.owner.name, call.instance?.owner.name]
}

export const closeRules = {
  *'a close always ends, and so does every request unless user code never does'({ over, requests, calls }) {
    if (over === undefined) yield 'the close'
    if (calls.some(({ fault, ended }) => fault === 'hang' && !ended)) return
    yield* requests.filter(({ ended }) => ended === undefined).map(({ what }) => what)
  },

  *'the library never waits while no user code is at work'({ idleWait }) {
    if (idleWait) yield `at ${idleWait.time} ms`
  },

  *'a close waits for what is in flight, and nothing begins after it'({ sites, calls }) {
    for (const site of sites) {
      const end = endOf(site)
      if (end === undefined) continue
      for (const call of calls.filter((it) => isWithin(homeOf(it), site) && !before(it.ended, end))) {
        if ((undoesStraggler(call) && !isBuild(call)) || isInLateTransaction(call)) continue
        // A listener can hear an event for as long as none of its beans is destroyed, which has its own rule.
        if (before(end, call.began) && call.hook === 'handle') continue
        if (before(end, call.site.launch.began)) continue
        // A child that comes too late is refused, and a closed parent's listeners still hear of that.
        if (call.owner.on === 'failed' && sites.some(({ launch }) => before(endAsked(site), launch.began))) continue
        if (hearsRefusal(call)) continue
        if (before(end, call.began)) yield `${label(call)} begins`
        else if (end.time < abandonTime(call) && !call.awaitsClose) yield `${label(call)} is left`
      }
    }
  },

  *'every close shares one shutdown'({ sites }) {
    for (const site of sites) {
      const [first, ...others] = closesOf(site).filter(({ by }) => !by)
      if (others.some(({ error }) => error !== first.error)) yield site.spec.name
    }
  },

  *'use after close is an error'({ requests }) {
    for (const { what, site, began, failed } of requests) {
      if (/^(get|resolve|withScope|openScope|start)$/.test(what) && !failed && before(endOf(site), began)) yield what
    }
  },

  *'readiness is refusing and closing is published before the stop hooks'({ calls, requests }) {
    for (const call of calls) {
      const asked = endAsked(call.site)
      if (!before(asked, call.began) || (asked.isInexact && asked.time === call.began.time)) continue
      if (call.readiness === 'accepting') yield `${label(call)} sees accepting`
      if (
        call.hook !== 'stop' ||
        call.site.launch.failed ||
        callsOf(call.instance, 'start').some((it) => mayHaveTimedOut(it) || outlasted(it))
      )
        continue
      const isPausing = requests.some(({ what, ended }) => /^(stop|start)$/.test(what) && before(call.began, ended))
      if (!isPausing && !before(call.site.heard.closing[0], call.began)) yield label(call)
    }
  },

  *'a close ends within shutdown-timeout'({ sites, scenario }) {
    for (const site of sites) {
      if (endOf(site) === undefined || site.launch.began.time > endingTime(site)) continue
      const asked = site.launch.failed ? 0 : closesOf(site).find(({ by }) => !by).began.time
      if (endOf(site).time > Math.max(asked, latestEndingTime(site) + scenario.shutdownTimeout) + SLACK)
        yield site.spec.name
    }
  },

  *'shutdown-timeout leaves its last quarter to the destroy hooks'({ calls, sites: [root], scenario }) {
    const first = calls.find(
      (call) =>
        isCleanUp(call) &&
        call.site === root &&
        !call.scope &&
        call.instance.isDelivered &&
        call.instance.owner.kind !== 'bootstrap',
    )
    const limit = latestEndingTime(root) + 0.75 * scenario.shutdownTimeout + SLACK
    const isDestroying = (call) =>
      isCleanUp(call) && call.began.time <= limit && timeOf(call.ended) >= limit - 2 * SLACK
    if (first?.began.time > limit && !calls.some(isDestroying)) yield label(first)
  },

  *'no error is lost'(journal) {
    for (const call of journal.calls) {
      // For a call that was given up, the timeout stands in for its error.
      if (!call.failed || mayHaveTimedOut(call) || outlasted(call)) continue
      if (!isReported(journal, call.error)) yield label(call)
    }
  },

  *'whatever outlasts its limit is named'(journal) {
    for (const call of journal.calls) {
      const isLeft =
        before(call.began, journal.over) &&
        before(journal.over, call.ended) &&
        !call.awaitsClose &&
        !hearsRefusal(call) &&
        !isOfRefusedChild(call) &&
        !undoesStraggler(call)
      if (!isLeft && !(timedOut(call) && ownLimitCounts(call))) continue

      if (!namesOf(call).some((name) => name && isReported(journal, name))) yield label(call)
    }
  },

  *'close() rejects if one of its hooks failed, and only if something went wrong'({ sites: [root], calls, requests }) {
    const close = closesOf(root).find(({ by }) => !by)
    if (close === undefined || !before(root.launch.ended, endAsked(root))) return
    const isPausing = (call) =>
      requests.some(({ what, ended }) => /^(stop|start)$/.test(what) && before(call.began, ended))
    for (const call of calls) {
      if (
        !call.failed ||
        call.site !== root ||
        call.scope ||
        !before(endAsked(root), call.began) ||
        mayHaveTimedOut(call) ||
        outlasted(call)
      )
        continue
      const isOwn =
        call.hook === 'stop'
          ? !isPausing(call) && !callsOf(call.instance, 'start').some(mayHaveTimedOut) && !undoesStraggler(call)
          : isCleanUp(call) && call.instance.isDelivered
      if (isOwn && !causesOf(close.error).includes(call.error)) yield label(call)
    }
    const isFaulty = (call) => call.failed || mayHaveTimedOut(call) || outlasted(call) || isInLateTransaction(call)
    if (close.failed && !calls.some(isFaulty)) yield close.error.message
  },

  *'no timer outlives the close'({ timersLeft, calls, over, sites }) {
    // The library hears that a hook has ended a few promise jobs later, and clears its timer then.
    const isLateHookRunning = calls.some(
      (call) => undoesStraggler(call) && !isBuild(call) && before(call.began, over) && timeOf(call.ended) >= over.time,
    )
    if (timersLeft > 0 && !isLateHookRunning && sites.every(({ launch }) => before(launch.ended, over)))
      yield `${timersLeft} left`
  },

  *'no rejection is unhandled, and Node has nothing to warn of'({ escaped }) {
    yield* escaped.map((error) => error?.stack ?? String(error))
  },
}

/** A hook that had been given up before its own timeout came has been named already, or has nobody to tell. */
const ownLimitCounts = (call) => call.began.time + call.owner.timeout < endingTime(homeOf(call))
