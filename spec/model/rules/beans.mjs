/** Who receives a bean, and how it is destroyed. Each rule yields the name of whatever breaks it. */
import {
  abandonTime,
  allNeeds,
  before,
  callsOf,
  firstCleanUp,
  inFlight,
  isBuild,
  isCleanUp,
  isOverridden,
  isReported,
  isStraggler,
  label,
  mayHaveTimedOut,
  endingTime,
  outlasted,
  ownDeadline,
  reachable,
  readying,
  SLACK,
  succeeded,
  timedOut,
  timeOf,
  wentWrong,
} from '../facts.mjs'

const nameOf = ({ owner }) => owner.name

/** The post processors that must see an instance: those of its context that are built before it. */
function processorsOf({ site, owner }) {
  const processors = site.spec.processors ?? []
  // A start that failed early may not have built its processors.
  if (owner.kind === 'bootstrap' || processors.length === 0 || site.heard.refreshed.length === 0) return []
  const builtEarly = reachable(
    site,
    processors.flatMap(({ needs }) => needs ?? []),
  )
  const targets = ({ for: name }) => name === owner.name || !site.keys.has(name)
  return builtEarly.has(owner.name) ? [] : processors.filter(targets)
}

export const beanRules = {
  *'a bean is destroyed once if it was initialised, and otherwise never'({ instances }) {
    for (const instance of instances) {
      const isDue = instance.owner.destroy && succeeded(readying(instance))
      if (callsOf(instance, 'destroy').length !== (isDue ? 1 : 0)) yield nameOf(instance)
    }
  },

  *'only a fully initialised bean is handed out'({ deliveries }) {
    for (const { value, at } of deliveries) {
      const { instance } = value
      if (instance.isOverride || instance.unrecorded) continue
      const isUnfinished = (call) => isBuild(call) && (wentWrong(call) || !before(call.ended, at))
      if (!readying(instance) || instance.calls.some(isUnfinished) || value !== instance.value) yield nameOf(instance)
    }
  },

  *'nothing is handed a destroyed bean, however indirectly'({ deliveries }) {
    for (const { value, at, to, request } of deliveries) {
      // What undoes a straggler is called however late, and the order of clean-ups has its own rule.
      if (to && (isCleanUp(to) || (to.hook === 'stop' && callsOf(to.instance, 'start').some(outlasted)))) continue
      for (const instance of [value.instance, ...allNeeds(value.instance)]) {
        const cleanUp = firstCleanUp(instance)?.began
        // A promise is seen a few jobs after it was resolved.
        const isInTransit = request?.what === 'resolve' && before(request.began, cleanUp) && timeOf(cleanUp) === at.time
        if (before(cleanUp, at) && !isInTransit) yield `${nameOf(instance)}, to ${to ? label(to) : 'a lookup'}`
      }
    }
  },

  *'a context has one instance of a singleton, and a scope one of a scoped bean'({ instances }) {
    const delivered = instances.filter(({ isDelivered, owner }) => isDelivered && owner.kind !== 'prototype')
    for (const a of delivered) {
      if (delivered.some((b) => a !== b && a.owner === b.owner && a.scope === b.scope)) yield nameOf(a)
    }
  },

  *'a bean is cleaned up before its dependencies'({ instances }) {
    for (const instance of instances) {
      if (isStraggler(instance)) continue
      for (const need of allNeeds(instance)) {
        const next = firstCleanUp(need)?.began
        if (next === undefined) continue
        for (const call of instance.calls.filter(isCleanUp)) {
          const isOver = before(call.ended, next) || next.time >= abandonTime(call)
          if (!before(call.began, next) || !isOver) yield `${label(call)}, and ${nameOf(need)}`
        }
      }
    }
  },

  *'a deferred clean-up runs exactly once'({ instances }) {
    for (const instance of instances) {
      for (const deferral of instance.deferrals) {
        if (instance.calls.filter((call) => call.deferral === deferral).length !== 1) yield nameOf(instance)
      }
    }
  },

  *'beforeDestroy, destroy and deferred clean-ups run in turn, the latest deferred first'({ instances }) {
    const rank = ({ hook, deferral }) => ({ beforeDestroy: -Infinity, destroy: -1e9 })[hook] ?? -deferral.at.order
    for (const instance of instances) {
      // A build that was given up is cleaned up piece by piece, as it goes on.
      if (instance.calls.some((call) => isBuild(call) && (mayHaveTimedOut(call) || outlasted(call)))) continue
      const cleanUps = instance.calls.filter(isCleanUp)
      for (const [index, next] of cleanUps.entries()) {
        const last = cleanUps[index - 1]
        if (last === undefined) continue
        const overlaps = inFlight(last, next.began) && next.began.time < abandonTime(last)
        if (rank(last) > rank(next) || overlaps) yield label(next)
      }
      if (instance.calls.some((call) => isBuild(call) && cleanUps[0] && !before(call.ended, cleanUps[0].began)))
        yield nameOf(instance)
    }
  },

  *'a build that fails or times out is cleaned up at once'({ instances }) {
    for (const instance of instances) {
      const culprit = instance.calls.find((call) => isBuild(call) && wentWrong(call))
      if (culprit === undefined) continue
      const time = Math.min(timeOf(culprit.ended), timedOut(culprit) ? ownDeadline(culprit) : Infinity)
      const hasDeferred = instance.deferrals.some(({ at }) => at.time < time || (culprit.failed && !timedOut(culprit)))
      if (hasDeferred && timeOf(firstCleanUp(instance)?.began) > time + SLACK) yield nameOf(instance)

      const [destroy] = callsOf(instance, 'destroy')
      const isAlone = instance.deferrals.length === 0 && callsOf(instance, 'beforeDestroy').length === 0
      const isLive = culprit.ended?.time < endingTime(instance.site)
      if (destroy && isAlone && isLive && timedOut(culprit) && destroy.began.time > culprit.ended.time)
        yield nameOf(instance)
    }
  },

  *'an overridden bean is never made or processed'({ calls }) {
    for (const call of calls) {
      const { instance } = call
      if (instance && isOverridden(instance.site, instance.owner)) yield label(call)
    }
  },

  *'a post processor sees each of its beans once'({ instances }) {
    for (const instance of instances) {
      for (const processor of processorsOf(instance)) {
        const isDestroyed =
          instance.owner.kind !== 'prototype' && (instance.isDelivered || callsOf(instance, 'destroy').length > 0)
        const due = {
          beforeInit: instance.isDelivered,
          afterInit: instance.isDelivered,
          beforeDestroy: isDestroyed && instance.isDelivered,
        }
        for (const [hook, isDue] of Object.entries(due)) {
          const count = callsOf(instance, hook).filter(({ owner }) => owner === processor).length
          if (count > 1 || (count === 0 && isDue && processor[hook]))
            yield `${hook} of ${processor.name}, for ${nameOf(instance)}`
        }
      }
    }
  },

  *'a post processor that cannot see its target is reported'(journal) {
    for (const instance of journal.instances) {
      if (!instance.isDelivered || instance.owner.kind === 'prototype' || instance.site.launch.failed) continue
      for (const processor of instance.site.spec.processors ?? []) {
        if (processor.for !== nameOf(instance) || !processor.afterInit) continue
        if (!instance.calls.some(({ owner }) => owner === processor) && !isReported(journal, processor.name))
          yield processor.name
      }
    }
  },

  *'start and stop get the replacement of a bean, and destroy gets what init did'({ calls }) {
    for (const call of calls) {
      const expected = { start: 'value', stop: 'value', destroy: 'original', beforeDestroy: 'original' }[call.hook]
      if (expected && call.self !== call.instance[expected]) yield label(call)
    }
  },
}
