/** The `start` and `stop` hooks. */
import {
  abandonTime,
  allNeeds,
  before,
  callsOf,
  endAsked,
  endingTime,
  firstCleanUp,
  inFlight,
  isJob,
  isOnDemand,
  label,
  reachable,
  timeOf,
  mayHaveTimedOut,
  outlasted,
  ownEndAsked,
  succeeded,
} from '../facts.mjs'

const runs = ({ owner, isOverride }) => owner.kind === 'running' && !isOverride
const phaseOf = ({ owner }) => owner.phase ?? 0
const stopAfter = (start) => callsOf(start.instance, 'stop').find(({ began }) => before(start.ended, began))
const startBefore = (stop) =>
  callsOf(stop.instance, 'start')
    .filter(({ ended }) => before(ended, stop.began))
    .sort((a, b) => b.ended.order - a.ended.order)[0]
const isOver = (call, stamp) =>
  before(call?.ended, stamp) || (before(call?.began, stamp) && stamp.time >= abandonTime(call))
const isPausedOrEnding = ({ site, ended }) =>
  timeOf(ended) >= endingTime(site) ||
  site.journal.requests.some(({ what, began }) => what === 'stop' && before(began, ended))
/** Such a start ends when the stop hooks may have run, so its own stop has no place in their order. */
const isLate = (start) =>
  start === undefined || mayHaveTimedOut(start) || outlasted(start) || (isOnDemand(start) && isPausedOrEnding(start))

/** A dependency outranks the phase, so a bean may move as far as the phases of those that it is tied to. */
const highestPhase = (instance) => Math.max(...[instance, ...allNeeds(instance).filter(runs)].map(phaseOf))
function lowestPhase(instance, instances) {
  const dependants = instances.filter((it) => runs(it) && (it === instance || allNeeds(it).includes(instance)))
  const workers = instance.site.journal.sites.flatMap((site) =>
    (site.spec.workers ?? []).filter(({ needs = [] }) => reachable(site, needs).has(instance.owner.name)),
  )
  // A job orders its beans before it knows which of them will be asked for.
  const { site } = instance
  const planned = (isJob(site) ? site.spec.beans : []).filter(
    ({ kind, name }) => kind === 'running' && reachable(site, [name]).has(instance.owner.name),
  )
  return Math.min(
    ...dependants.map(phaseOf),
    ...planned.map((owner) => phaseOf({ owner })),
    ...workers.map(({ phase = Infinity }) => phase),
  )
}

export const runningRules = {
  *'each start that finished is followed by exactly one stop'({ instances }) {
    for (const instance of instances.filter(runs)) {
      const changes = [
        ...callsOf(instance, 'start')
          .filter(succeeded)
          .map(({ ended }) => [ended.order, 1]),
        ...callsOf(instance, 'stop').map(({ began }) => [began.order, -1]),
      ].sort(([a], [b]) => a - b)
      let open = 0
      const isSound = changes.every(([, change]) => (open += change) >= 0)
      if (!isSound || open !== 0) yield instance.owner.name
    }
  },

  *'a bean that is running is not started again'({ calls }) {
    for (const call of calls.filter(({ hook }) => hook === 'start')) {
      const isRunning = (start) =>
        succeeded(start) && before(start.ended, call.began) && !before(stopAfter(start)?.began, call.began)
      if (callsOf(call.instance, 'start').some(isRunning)) yield label(call)
    }
  },

  *'a bean is stopped before it is destroyed'({ calls }) {
    for (const start of calls.filter((call) => call.hook === 'start' && succeeded(call))) {
      const cleanUp = firstCleanUp(start.instance)?.began
      // A start on demand is part of a build, which is cleaned up as soon as it times out.
      if (isOnDemand(start) && mayHaveTimedOut(start)) continue
      if (cleanUp && !outlasted(start) && !isOver(stopAfter(start), cleanUp)) yield label(start)
    }
  },

  *'a bean starts after its dependencies'({ calls }) {
    for (const call of calls.filter(({ hook }) => hook === 'start')) {
      for (const need of allNeeds(call.instance).filter((it) => runs(it) && it.site === call.site)) {
        const start = callsOf(need, 'start').findLast((it) => succeeded(it) && before(it.ended, call.began))
        const isLateStop = (stop) => isLate(startBefore(stop))
        const stop = start && stopAfter(start)
        if (!start || (before(stop?.began, call.began) && !isLateStop(stop) && !isOnDemand(call)))
          yield `${label(call)}, and ${need.owner.name}`
      }
    }
  },

  *'a bean stops before its dependencies'({ calls, requests }) {
    for (const start of calls.filter((call) => call.hook === 'start' && succeeded(call) && !isLate(call))) {
      for (const stop of allNeeds(start.instance).flatMap((need) => callsOf(need, 'stop'))) {
        if (!before(start.began, stop.began) || isLate(startBefore(stop))) continue
        // Pausing a parent leaves its children as they are.
        const isPause = requests.some((it) => /^(stop|start)$/.test(it.what) && inFlight(it, stop.began))
        if (stop.site !== start.site && isPause) continue
        if (!isOver(stopAfter(start), stop.began)) yield `${start.owner.name}, and ${stop.owner.name}`
      }
    }
  },

  *'start hooks go up by phase'({ calls, instances }) {
    const starts = calls.filter(
      (call) => call.hook === 'start' && before(call.began, call.site.launch.ended) && !isOnDemand(call),
    )
    for (const [index, first] of starts.entries()) {
      for (const later of starts.slice(index + 1).filter(({ site }) => site === first.site)) {
        if (lowestPhase(first.instance, instances) > highestPhase(later.instance)) yield label(first)
      }
    }
  },

  *'the stop hooks of a context and its children go down by phase, in one order'({
    calls,
    instances,
    requests,
    sites: [root],
  }) {
    const asked = endAsked(root)
    const isPausing = requests.some((it) => /^(stop|start)$/.test(it.what) && inFlight(it, asked))
    if (asked === undefined || isPausing) return
    const endsWithRoot = (site) =>
      site === root || (before(site.launch.ended, asked) && ownEndAsked(site) === undefined)
    const stops = calls.filter(
      (call) =>
        call.hook === 'stop' && before(asked, call.began) && endsWithRoot(call.site) && !isLate(startBefore(call)),
    )
    for (const [index, first] of stops.entries()) {
      for (const later of stops.slice(index + 1)) {
        if (highestPhase(first.instance) < lowestPhase(later.instance, instances)) yield label(first)
      }
    }
  },

  *'a context.start() that fails stops what it started'({ calls, requests }) {
    for (const request of requests.filter(({ what, failed }) => what === 'start' && failed)) {
      const isAlone = !requests.some(
        (it) =>
          it !== request && it.what === 'start' && before(it.began, request.ended) && before(request.began, it.ended),
      )
      if (!isAlone || request.ended.time >= endingTime(request.site)) continue
      for (const call of calls) {
        const isOwn = call.hook === 'start' && call.site === request.site && inFlight(request, call.began)
        if (isOwn && succeeded(call) && !isLate(call) && !before(stopAfter(call)?.began, request.ended))
          yield label(call)
      }
    }
  },
}
