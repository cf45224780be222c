/** Workers and scheduled jobs. A call of their `run` is a shift. */
import {
  abandonTime,
  allNeeds,
  before,
  endAsked,
  endingTime,
  inFlight,
  isJob,
  isReported,
  runnersOf,
  succeeded,
  label,
  timeOf,
} from '../facts.mjs'

const FIRST_RESTART_DELAY = 100

const shifts = ({ calls }) => calls.filter(({ hook }) => hook === 'shift')
const pausesOf = (site) => site.journal.requests.filter((it) => it.site === site && /^(stop|start)$/.test(it.what))

export const workerRules = {
  *'a worker begins only after the runners, and never once its context is closing or stopped'(journal) {
    for (const call of shifts(journal)) {
      const { site } = call
      // A scheduled run begins with the building of its beans.
      const began = call.scope?.opened ?? call.began
      const hasRun = (spec) => journal.calls.some((it) => it.owner === spec && succeeded(it) && before(it.ended, began))
      const isEarly = !before(site.heard.refreshed[0], began) || !runnersOf(site).every(hasRun)
      const last = pausesOf(site).findLast((it) => before(it.began, began))
      const isStopped = last?.what === 'stop' && before(last.ended, call.began)
      if (isEarly || isStopped || began.time > endingTime(site)) yield label(call)
    }
  },

  *'a worker does begin'(journal) {
    for (const site of journal.sites) {
      const isLeftAlone = timeOf(site.launch.ended) < Math.min(endingTime(site), timeOf(pausesOf(site)[0]?.began))
      for (const spec of isLeftAlone && !isJob(site) ? (site.spec.workers ?? []) : []) {
        const needsBuilds = spec.every && spec.needs?.length > 0
        if (!needsBuilds && !shifts(journal).some(({ owner }) => owner === spec)) yield spec.name
      }
    }
  },

  *"a worker's runs never overlap"(journal) {
    for (const call of shifts(journal)) {
      if (shifts(journal).some((it) => it.owner === call.owner && inFlight(it, call.began))) yield label(call)
    }
  },

  *'a worker has ended before the beans that it needs are stopped'(journal) {
    // A scheduled run looks its beans up each time, so they order nothing.
    for (const call of shifts(journal).filter(({ owner }) => !owner.every)) {
      const needs = call.given.flatMap(({ instance }) => [instance, ...allNeeds(instance)])
      for (const stop of journal.calls.filter(({ hook, instance }) => hook === 'stop' && needs.includes(instance))) {
        const paused = timeOf(pausesOf(stop.site)[0]?.began)
        const limit = Math.min(abandonTime(call), timeOf(pausesOf(call.site)[0]?.began) + journal.scenario.stopTimeout)
        const isParentsPause = stop.site !== call.site && paused <= stop.began.time
        if (inFlight(call, stop.began) && stop.began.time < limit && !isParentsPause) yield label(call)
      }
    }
  },

  *'a crash is reported by name, and closes the context unless the worker restarts'(journal) {
    for (const call of shifts(journal).filter(({ failed, site, ended }) => failed && ended.time <= endingTime(site))) {
      const { site, owner, ended } = call
      if (ended.time < abandonTime(call) && !isReported(journal, owner.name)) yield label(call)
      const isFatal = site.interruptions.some(({ by, at }) => by === call && at === endAsked(site))
      if (isFatal && site.launch.ended.time < ended.time && timeOf(site.heard.closing[0]) > ended.time)
        yield label(call)
      const isLeftAlone = pausesOf(site).length === 0 && endingTime(site) > ended.time + FIRST_RESTART_DELAY
      const isFirst = shifts(journal).find((it) => it.owner === owner) === call
      const isRetried = shifts(journal).some((it) => it.owner === owner && before(ended, it.began))
      if (owner.onFailure === 'restart' && isFirst && isLeftAlone && !isRetried) yield label(call)
    }
  },
}
