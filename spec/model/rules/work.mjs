/** Work in flight, and the outcome that clean-ups are told. */
import {
  abandonTime,
  allNeeds,
  before,
  earliest,
  endAsked,
  endingTime,
  firstCleanUp,
  inFlight,
  isBuild,
  isCleanUp,
  isJob,
  isOnDemand,
  isStraggler,
  isWithin,
  isWork,
  label,
  mayHaveTimedOut,
  outlasted,
  ownEndAsked,
  timedOut,
  timeOf,
  wentWrong,
} from '../facts.mjs'

/** The beans that a call was given or has looked up, and all that they need. */
function heldBy(call, { requests }) {
  const found = requests.filter(({ by, scope, value }) => by === call && scope && value?.instance)
  const direct = [...call.given, ...found.map(({ value }) => value)].map(({ instance }) => instance)
  if (isWork(call)) direct.push(...call.scope.calls.flatMap(({ instance }) => (instance?.isDelivered ? instance : [])))
  return new Set(direct.flatMap((instance) => [instance, ...allNeeds(instance)]))
}

/** Whether the library must still count a call as running at this moment. */
const isAwaited = (call, stamp) =>
  inFlight(call, stamp) && stamp.time < abandonTime(call) && !before(call.awaitsClose, stamp)

/** Whether a context cannot have begun to destroy: no close was asked for, or it is waiting for a call that came in time. */
function isHeldOpen(site, stamp) {
  const isPartOfClose = (call) => (call.hook === 'stop' && !isOnDemand(call)) || call.owner.on === 'closing'
  const holds = (call) =>
    isAwaited(call, stamp) &&
    (ownEndAsked(site) === undefined || isWithin(call.scope?.site ?? call.site, site)) &&
    (isPartOfClose(call) || isHeldOpen(site, call.began))
  return !before(endAsked(site), stamp) || site.journal.calls.some(holds)
}

const isDecisive = ({ outcome, hook }) => outcome === 'completed' || hook === 'beforeDestroy'

/** The outcomes that the beans of a scope may be told at this moment. */
function scopeOutcomes({ calls, request, site, isScheduled }, stamp) {
  const work = calls.filter(isWork)
  if (isScheduled && work.length === 0) return ['failed', 'aborted']
  // Once a close has begun to clean up a bean that was built, the scope's owner comes too late to say otherwise.
  const decided = earliest([stamp, calls.find(isDecisive)?.began])
  const asked = before(request?.began, decided) ? request : undefined
  const threw = work.filter(({ failed, ended }) => failed && before(ended, stamp))
  const isCutShort = work.some((call) => outlasted(call) || call.awaitsClose)
  // A close that finds a scope open with no work ends it, whatever its owner asks later.
  const mayBeTaken =
    asked?.what !== 'withScope' && timeOf(asked?.began) >= endingTime(site) && stamp.time >= endingTime(site)
  const cleanUps = calls.filter((call) => isCleanUp(call) && before(call.began, stamp))
  const lateCleanUps = cleanUps.filter((call) => outlasted(call) || mayHaveTimedOut(call))
  const hasFailed =
    asked?.outcome === 'failed' ||
    threw.length > 0 ||
    cleanUps.some(({ failed, ended }) => failed && before(ended, stamp))
  // A clean-up of a bean that was built runs only once the one before it has ended or has been given up.
  const isUnfinished = [...work, ...cleanUps.filter(({ instance }) => instance.isDelivered)].some((call) =>
    inFlight(call, stamp),
  )

  // A prototype takes no input, so nothing shows for which scope one was being built.
  const ofPrototypes = site.journal.calls.filter(
    (call) => call.instance?.owner.kind === 'prototype' && isWithin(site, call.site) && inFlight(call, stamp),
  )

  const outcomes = []
  if (hasFailed) outcomes.push('failed')
  if (
    asked?.outcome === 'aborted' ||
    isCutShort ||
    mayBeTaken ||
    lateCleanUps.length > 0 ||
    [...calls, ...ofPrototypes].some((call) => isBuild(call) && outlasted(call))
  )
    outcomes.push('aborted')
  // Only its owner can complete a scope.
  const isDone = isScheduled || (asked !== undefined && asked.outcome === undefined)
  if (isDone && !hasFailed && !isUnfinished) outcomes.push('completed')
  return outcomes
}

function singletonOutcomes({ site, owner }, { calls }) {
  const { failed, error } = site.launch
  const isAborted = error?.problems?.[0]._tag === 'Aborted'
  const outcomes = [failed ? 'failed' : 'completed']
  if (isAborted || calls.some(outlasted)) outcomes.push('aborted')
  // Bootstrap beans are closed before the rest of the start can fail, and a runner may fail as the close goes on.
  if (owner.kind === 'bootstrap' || site.heard.failed.length === 0) outcomes.push('completed')
  return outcomes
}

function allowedOutcomes(call, journal) {
  const { instance, began } = call
  const builds = instance.calls.filter(isBuild)
  const last = builds.at(-1)
  if (isOnDemand(instance) && !instance.isDelivered) return ['completed', 'failed', 'aborted']
  if (builds.some(wentWrong))
    return last.failed &&
      !outlasted(last) &&
      !mayHaveTimedOut(last) &&
      last.ended.time < endingTime(call.site) &&
      !instance.scope
      ? ['failed']
      : ['failed', 'aborted']
  const usual = instance.scope ? scopeOutcomes(instance.scope, began) : singletonOutcomes(instance, journal)
  const mayBeGivenUp =
    !instance.isDelivered &&
    (isStraggler(instance) || mayHaveTimedOut(last) || instance.scope || timeOf(last.ended) >= endingTime(call.site))
  return mayBeGivenUp ? [...usual, 'failed', 'aborted'] : usual
}

export const workRules = {
  *'nothing is destroyed under running work'(journal) {
    for (const call of journal.calls) {
      if (isCleanUp(call)) continue
      for (const instance of heldBy(call, journal)) {
        const cleanUp = firstCleanUp(instance)
        if (cleanUp && isAwaited(call, cleanUp.began)) yield `${instance.owner.name}, under ${label(call)}`
      }
    }
  },

  *'work that is waited for can still look beans up, and a background listener can open a scope'({ requests, calls }) {
    for (const { what, name, by, scope, failed, error, ended, site } of requests) {
      if (!failed || by === undefined || error.problems || !isAwaited(by, ended) || site.launch.failed) continue
      // A job leaves out the singletons that nothing in it needs.
      const isSingleton = site.spec.beans.some(
        (spec) => spec.name === name && (spec.overridden || !/scoped|prototype/.test(spec.kind)),
      )
      if (isJob(site) && isSingleton && /left out/.test(error.message)) continue
      const isDestroying = calls.some(
        (call) => isCleanUp(call) && !call.scope && before(endAsked(site), call.began) && before(call.began, ended),
      )
      // A listener that begins when the close has nothing left to wait for comes too late for a scope.
      if (what === 'withScope' && !isHeldOpen(site, by.began)) continue
      if (what === 'resolve' && isWork(by) && scope.request?.outcome !== 'aborted') yield label(by)
      if (what === 'withScope' && by.owner.background && scope.handle === undefined && !isDestroying && !by.payload.by)
        yield label(by)
    }
  },

  *'a clean-up is told the outcome'(journal) {
    if (!journal.additions) return
    for (const call of journal.calls) {
      if (call.hook !== 'destroy' && call.hook !== 'defer') continue
      if (!allowedOutcomes(call, journal).includes(call.outcome)) yield `${label(call)} is told ${call.outcome}`
    }
  },

  *'withScope and scope.close() end after the work and the clean-ups, and reject if any failed or rolled back'({
    scopes,
  }) {
    for (const { request, calls, handle } of scopes) {
      if (handle === undefined || request?.ended === undefined) continue
      const own = calls.filter((call) => isWork(call) || (isCleanUp(call) && call.instance.isDelivered))
      for (const call of own) {
        if (!before(call.ended, request.ended) && request.ended.time < abandonTime(call) && !call.awaitsClose)
          yield `${label(call)} is not waited for`
      }
      // The error of `run` goes to its own caller, and to the close only if it has cost a commit.
      const hasFailed = own.some(
        (call) => call.hook !== 'run' && (call.failed || timedOut(call)) && before(call.ended, request.ended),
      )
      const isRolledBack = request.outcome === undefined && own.some(({ outcome }) => /failed|aborted/.test(outcome))
      if ((hasFailed || isRolledBack) && !request.failed) yield `${request.what} resolves`
      // A context that closes aborts a scope whose owner comes later.
      if (request.what === 'closeScope' && request.began.time >= endingTime(request.site)) continue
      const mayFail = calls.some((call) => call.failed || mayHaveTimedOut(call) || outlasted(call) || call.awaitsClose)
      if (request.failed && !mayFail && !request.site.journal.calls.some(outlasted)) yield `${request.what} rejects`
    }
  },
}
