/** When `tools.signal` aborts. Only some calls read theirs, as the library may make one on demand. */
import {
  abandonTime,
  before,
  callsOf,
  endAsked,
  endingTime,
  failureTime,
  inFlight,
  isBuild,
  isCleanUp,
  isOnDemand,
  isRunner,
  isWithin,
  label,
  outlasted,
  ownDeadline,
  SLACK,
  timedOut,
  timeOf,
} from '../facts.mjs'

const watching = (calls) => calls.filter(({ watches, bornAborted }) => watches && !bornAborted)
/** A scoped bean shares its scope's signal, and so may a prototype. */
const mayBeInScope = (call) => isBuild(call) && (call.scope !== undefined || call.instance.owner.kind === 'prototype')
const isAwaitedListener = ({ hook, owner, payload }) =>
  hook === 'handle' && !owner.background && payload.what === 'publish'

export const signalRules = {
  *'no call is handed a signal that has already aborted'({ calls, scenario }) {
    for (const call of calls) {
      // Past the end of shutdown-timeout every hook is still called, with no time left.
      const isOutOfTime = call.began.time >= endingTime(call.site) + 0.75 * scenario.shutdownTimeout - SLACK
      if (call.bornAborted && !mayBeInScope(call) && !isOutOfTime) yield label(call)
    }
  },

  *'a timeout aborts the signal'({ calls }) {
    for (const call of watching(calls)) {
      if (timedOut(call) && timeOf(call.aborted) > ownDeadline(call) + SLACK) yield label(call)
    }
  },

  *'the signals of hooks, runners and background listeners abort as closing begins'({ calls }) {
    for (const call of watching(calls)) {
      const isTold =
        (isBuild(call) && !mayBeInScope(call)) || call.hook === 'start' || isRunner(call) || call.owner.background
      const asked = endAsked(call.site)
      if (!isTold || asked === undefined || !inFlight(call, asked) || asked.time > endingTime(call.site)) continue
      // A failure in that same instant may have begun the close, and a call that comes after it gets a fresh signal.
      if (failureTime(call.site) <= call.began.time) continue
      if (Math.min(timeOf(call.aborted), timeOf(call.ended)) > asked.time) yield label(call)
    }
  },

  *'the signals of scopes and awaited listeners last until the stop hooks have run'({ calls, sites }) {
    for (const call of watching(calls)) {
      const isInOpenScope =
        isBuild(call) &&
        call.scope?.request?.what === 'withScope' &&
        call.scope.calls.some((it) => it.hook === 'work' && inFlight(it, call.aborted))
      if (
        !call.aborted ||
        !(isAwaitedListener(call) || isInOpenScope) ||
        call.aborted.time >= Math.min(ownDeadline(call), abandonTime(call))
      )
        continue
      const site = call.scope?.site ?? call.payload.site
      if (
        sites.some(
          ({ launch }) => launch.failed || !before(launch.ended, call.began) || !before(launch.ended, endAsked(site)),
        )
      )
        continue
      const isStopping = calls.some(
        (stop) =>
          stop.hook === 'stop' &&
          stop.site === site &&
          !isOnDemand(stop) &&
          before(call.aborted, stop.began) &&
          !stop.instance.calls.some(
            (it) => it.hook === 'start' && timeOf(it.ended) >= Math.min(ownDeadline(it), abandonTime(it)),
          ),
      )
      if (call.aborted.time < endingTime(site) || isStopping) yield label(call)
    }
  },

  *'a call is told to stop before its beans are destroyed under it'({ calls }) {
    for (const call of watching(calls)) {
      if (isCleanUp(call) || call.awaitsClose) continue
      // A start that outlasted every wait is stopped whenever it ends, whatever is left of its dependencies.
      if (call.hook === 'stop' && callsOf(call.instance, 'start').some(outlasted)) continue
      const destroy = calls.find(
        (it) =>
          it.hook === 'destroy' &&
          it.instance.isDelivered &&
          inFlight(call, it.began) &&
          call.given.includes(it.instance.value) &&
          isWithin(call.site, it.site),
      )
      if (destroy && timeOf(call.aborted) > destroy.began.time) yield label(call)
    }
  },
}
