/** How a start ends. */
import {
  before,
  callsOf,
  causesOf,
  endAsked,
  endingTime,
  failureTime,
  isBuild,
  isEager,
  isOverridden,
  runnersOf,
  isRunner,
  label,
  latestEndingTime,
  outlasted,
  ownDeadline,
  reachable,
  succeeded,
  timedOut,
  timeOf,
  wentWrong,
} from '../facts.mjs'

const START_UP_EVENTS = ['refreshed', 'started', 'ready']

/** The calls that only the start of this context can have asked for. */
function startUpCalls(site) {
  return (site.startUpCalls ??= site.journal.calls.filter((call) => {
    if (call.site !== site) return false
    if (isBuild(call)) return isEager(site, call.instance.owner) || call.instance.owner.kind === 'bootstrap'
    if (call.hook === 'start')
      return isEager(site, call.owner) && (site.launch.failed || before(call.began, site.launch.ended))
    if (call.hook !== 'handle') return isRunner(call) || call.hook === 'process'
    return START_UP_EVENTS.includes(call.owner.on) && !call.owner.background && call.payload.context === site.context
  }))
}

const wrongTime = (call) => (timedOut(call) ? ownDeadline(call) : call.ended.time)

/** The beans that something other than start-up may ask for. */
function wantedByOthers(site) {
  const { requests, sites } = site.journal
  const listeners = sites.flatMap(({ spec }) => spec.listeners ?? [])
  const hearsLater = ({ on, background }) => background || sites.length > 1 || !START_UP_EVENTS.includes(on)
  return reachable(site, [
    ...requests.flatMap(({ name }) => name ?? []),
    ...[...listeners.filter(hearsLater), ...sites.flatMap(({ spec }) => spec.workers ?? [])].flatMap(
      ({ needs = [] }) => needs,
    ),
  ])
}

export const startRules = {
  *'a start that meets a fault fails'({ sites, scenario }) {
    for (const site of sites.filter(({ launch }) => launch.ended && !launch.failed)) {
      const { launch, heard } = site
      const asked = endAsked(site)
      // Once asked to end, a listener may fail without failing the start. A runner's work is lost, so it may not.
      const counts = (call) => wentWrong(call) && (isRunner(call) || wrongTime(call) < timeOf(asked))
      yield* startUpCalls(site).filter(counts).map(label)
      if (before(asked, heard.refreshed[0]) && asked.time < timeOf(heard.refreshed[0])) yield 'an abort'
      if (Math.min(launch.ended.time, timeOf(asked)) > launch.began.time + scenario.startupTimeout)
        yield 'startup-timeout'
    }
  },

  *'a start that succeeds has built, started and run everything'({ sites, instances, calls }) {
    for (const site of sites.filter(
      (it) => succeeded(it.launch) && before(it.launch.ended, endAsked(it)) && it.interruptions.length === 0,
    )) {
      for (const spec of site.spec.beans.filter((it) => isEager(site, it) && !isOverridden(site, it))) {
        const instance = instances.find(({ owner }) => owner === spec)
        if (!instance || (spec.start && !succeeded(callsOf(instance, 'start')[0]))) yield spec.name
      }
      for (const spec of runnersOf(site)) {
        if (calls.filter(({ owner }) => owner === spec).length !== 1) yield spec.name
      }
    }
  },

  *'a failed start has a real cause, and it is the first'({ sites }) {
    for (const site of sites.filter(({ launch }) => launch.failed)) {
      const { error, began } = site.launch
      const isParentEnding = site.parent !== undefined && endingTime(site.parent) <= site.launch.ended.time
      const [problem] = error.problems ?? []
      const isAborted = problem?._tag === 'Aborted'
      const time = isAborted ? timeOf(endAsked(site)) : failureTime(site)
      const isShutDown =
        before(site.heard.refreshed[0], endAsked(site)) &&
        before(endAsked(site), site.launch.ended) &&
        site.journal.calls.some(outlasted)
      if (time === Infinity && !isParentEnding && !isShutDown) yield error.message
      if (problem?._tag === 'HookFailed' && !causesOf(error.cause).includes(problem.cause)) yield 'the cause is lost'
      if (time === Infinity || time < began.time) continue
      // A rejection is seen a few jobs after it happens, so the failures of one instant are in no certain order.
      yield* startUpCalls(site)
        .filter((call) => wentWrong(call) && wrongTime(call) < Math.min(time, timeOf(endAsked(site))))
        .map(label)
      if (site.interruptions.some(({ kind, at }) => kind === 'abort' && at === endAsked(site) && at.time < time))
        yield 'the abort came first'
    }
  },

  *'after a failure or an abort, start-up begins nothing more'({ sites, calls }) {
    for (const site of sites) {
      const own = startUpCalls(site)
      const ending = latestEndingTime(site)
      const thrown = own.find(({ fault }) => fault === 'throw')?.ended
      const isAfter = ({ began }) => began.time > ending || before(endAsked(site), began) || before(thrown, began)
      yield* own.filter((call) => isAfter(call) && (call.hook !== 'handle' || call.began.time > ending)).map(label)
      if (before(site.launch.ended, endAsked(site)) && !site.launch.failed) continue
      const late = calls.filter((call) => call.site === site && isBuild(call) && isAfter(call))
      if (late.length > 0)
        yield* late.filter(({ instance }) => !wantedByOthers(site).has(instance.owner.name)).map(label)
    }
  },

  *'failed is published once for a failed start, and closing once if the start got past refreshed'({ sites }) {
    for (const site of sites.filter(({ launch }) => launch.ended)) {
      const { launch, heard, spec, parent } = site
      const isRefused = parent !== undefined && endingTime(parent) <= launch.ended.time
      // A shutdown after refreshed is no failure, but start() rejects if that close does.
      const isShutDown = heard.closing.length > 0 && before(endAsked(site), launch.ended)
      const isExcused = heard.failed.length === 0 && (isRefused || isShutDown)
      if (heard.failed.length !== (launch.failed ? 1 : 0) && !isExcused)
        yield `${spec.name} hears failed ${heard.failed.length} times`
      const isDue = launch.failed ? heard.closing.length <= heard.refreshed.length : heard.closing.length === 1
      if (!isDue) yield `${spec.name} hears closing ${heard.closing.length} times`
    }
  },

  *'bootstrap beans are closed before any other bean is built'({ calls }) {
    for (const call of calls.filter(({ hook, owner }) => hook === 'destroy' && owner.kind === 'bootstrap')) {
      const isEarly = (it) =>
        it.site === call.site && it.hook === 'factory' && it.owner.kind !== 'bootstrap' && before(it.began, call.began)
      if (calls.some(isEarly)) yield label(call)
    }
  },
}
