/** The delivery of the application's own events. */
import {
  abandonTime,
  before,
  endingTime,
  inFlight,
  isBuild,
  isEager,
  isOnDemand,
  isReported,
  label,
  mayHaveTimedOut,
  outlasted,
  reachable,
} from '../facts.mjs'

const isBuilding = (call) => isBuild(call) || (call.hook === 'start' && isOnDemand(call))
const publishes = ({ requests }) => requests.filter(({ what }) => what === 'publish')
const hearings = ({ calls }, request) => calls.filter(({ payload }) => payload === request)

/** A context's listeners by order, and then its parent's. */
function listenersOf(site, event) {
  const own = (site.spec.listeners ?? []).filter(({ on }) => on === event)
  return [
    ...own.sort((a, b) => (a.order ?? 9) - (b.order ?? 9)),
    ...(site.parent ? listenersOf(site.parent, event) : []),
  ]
}

/** The calls that build a listener's beans, and had not ended when the event was published. */
function buildsFor({ calls }, { site, began }, listener) {
  const needed = reachable(site, listener.needs ?? [])
  return calls.filter((call) => isBuilding(call) && needed.has(call.instance.owner.name) && before(began, call.ended))
}

/** Whether the publisher has to wait for this listener: the event is not queued, and no build holds the listener up. */
function mustWait(journal, request, listener) {
  const { site, began, by } = request
  if (!before(site.heard.refreshed[0], began) || listener.background || (by && isBuilding(by))) return false
  return buildsFor(journal, request, listener).length === 0
}

export const eventRules = {
  *'a listener hears an event once, or somebody is told why not'(journal) {
    for (const request of publishes(journal)) {
      const heard = hearings(journal, request)
      // What a build publishes is held until it ends, and is given up and reported with it.
      let isSkipped =
        request.failed || (request.by && isBuilding(request.by) && request.by.instance.calls.some(outlasted))
      for (const listener of listenersOf(request.site, request.event)) {
        const own = heard.filter(({ owner }) => owner === listener)
        const trouble = own.length > 0 ? own : buildsFor(journal, request, listener)
        // An error, which has a rule of its own, skips the listeners behind it. What never ends holds them up.
        const isBroken = trouble.some(
          (call) => call.failed || !call.ended || (isBuilding(call) && (mayHaveTimedOut(call) || outlasted(call))),
        )
        const isExplained = () =>
          isSkipped || isBroken || isReported(journal, listener.name) || isReported(journal, request.event)
        if (own.length > 1 || (own.length === 0 && !isExplained()))
          yield `${listener.name} hears ${request.event} ${own.length} times`
        isSkipped ||= isBroken && !listener.background
      }
    }
  },

  *'publish awaits its listeners one at a time, by order'(journal) {
    for (const request of publishes(journal)) {
      const listeners = listenersOf(request.site, request.event)
      const awaited = hearings(journal, request).filter(({ owner }) => mustWait(journal, request, owner))
      for (const [index, call] of awaited.entries()) {
        const next = awaited[index + 1]
        const goesOn = next?.began ?? request.ended
        if (goesOn && !before(call.ended, goesOn) && goesOn.time < abandonTime(call)) yield label(call)
        if (next && listeners.indexOf(next.owner) < listeners.indexOf(call.owner)) yield label(next)
      }
    }
  },

  *"a listener's error reaches the publisher, and skips the rest"(journal) {
    for (const request of publishes(journal)) {
      const awaited = hearings(journal, request).filter(({ owner }) => mustWait(journal, request, owner))
      const culprit = awaited.find(({ failed }) => failed)
      if (culprit === undefined || culprit.ended.time >= endingTime(request.site)) continue
      if (request.error !== culprit.error || awaited.at(-1) !== culprit) yield label(culprit)
    }
  },

  *'a background listener does not hold the publisher up'(journal) {
    for (const request of publishes(journal)) {
      const listeners = listenersOf(request.site, request.event)
      const isFree = listeners.every(({ background, needs = [] }) => background && needs.length === 0)
      if (isFree && request.ended?.time !== request.began.time) yield request.event
    }
  },

  *'a factory or init does not wait for what it publishes'(journal) {
    for (const { by, began, ended } of publishes(journal)) {
      if (by && isBuild(by) && ended?.time !== began.time) yield label(by)
    }
  },

  *'no listener hears an event while the eager singletons are being built'(journal) {
    for (const call of publishes(journal).flatMap((request) => hearings(journal, request))) {
      const { site } = call.payload
      const isEarly = (it) => it.site === site && isBuild(it) && isEager(site, it.instance.owner)
      if (call.began.time < endingTime(site) && journal.calls.some((it) => isEarly(it) && inFlight(it, call.began)))
        yield label(call)
    }
  },
}
