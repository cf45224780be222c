/** The delivery of the application's own events. */
import { abandonTime, before, endingTime, inFlight, isBuild, isReported, label, reachable } from '../facts.mjs'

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

/** Whether the publisher has to wait for this listener: the event is not queued, and no build holds the listener up. */
function mustWait({ calls }, request, listener) {
  const { site, began, by } = request
  if (!before(site.heard.refreshed[0], began) || listener.background || (by && isBuild(by))) return false
  const needed = reachable(site, listener.needs ?? [])
  return !calls.some((call) => isBuild(call) && needed.has(call.instance.owner.name) && before(began, call.ended))
}

export const eventRules = {
  *'a listener hears an event once, or somebody is told why not'(journal) {
    for (const request of publishes(journal)) {
      const heard = hearings(journal, request)
      // What never ends holds up the listeners behind it.
      const isHeldUp = journal.calls.some(({ ended }) => ended === undefined)
      for (const listener of listenersOf(request.site, request.event)) {
        const count = heard.filter(({ owner }) => owner === listener).length
        const isExplained = () =>
          request.failed ||
          isHeldUp ||
          heard.some(({ failed, owner }) => failed && !owner.background) ||
          isReported(journal, listener.name) ||
          isReported(journal, request.event) ||
          listenersOf(request.site, request.event).some(({ needs = [] }) =>
            journal.calls.some(
              (call) =>
                isBuild(call) &&
                !request.site.heard.refreshed[0] &&
                call.failed &&
                reachable(request.site, needs).has(call.instance.owner.name),
            ),
          )
        if (count > 1 || (count === 0 && !isExplained())) yield `${listener.name} hears ${request.event} ${count} times`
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

  *'no listener hears an event while the eager singletons are being built'(journal) {
    for (const call of publishes(journal).flatMap((request) => hearings(journal, request))) {
      const { site } = call.payload
      const isEager = (it) => it.site === site && isBuild(it) && /eager|running/.test(it.instance.owner.kind)
      if (call.began.time < endingTime(site) && journal.calls.some((it) => isEager(it) && inFlight(it, call.began)))
        yield label(call)
    }
  },
}
