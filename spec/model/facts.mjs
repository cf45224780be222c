/** What follows from a journal, in the terms that several rules share. */

const NEVER = { order: Infinity, time: Infinity }
/** Sums of times are not exact, and a timer may round its delay. */
export const SLACK = 1

export const BUILD_HOOKS = ['factory', 'beforeInit', 'init', 'afterInit']
export const CLEAN_UP_HOOKS = ['beforeDestroy', 'destroy', 'defer']
export const WORK_HOOKS = ['work', 'waitUntil', 'run', 'shift']

export const isBuild = ({ hook }) => BUILD_HOOKS.includes(hook)
export const isCleanUp = ({ hook }) => CLEAN_UP_HOOKS.includes(hook)
export const isWork = ({ hook, scope }) => scope !== undefined && WORK_HOOKS.includes(hook)
export const isRunner = ({ hook, scope }) => scope === undefined && hook === 'run'

/** A stamp that is missing stands for never. */
export const before = (a, b) => (a ?? NEVER).order < (b ?? NEVER).order
export const timeOf = (stamp) => (stamp ?? NEVER).time
export const earliest = (stamps) => stamps.reduce((a, b) => (before(b, a) ? b : a), undefined)
export const inFlight = (call, stamp) => before(call.began, stamp) && before(stamp, call.ended)
export const succeeded = (call) => call?.ended !== undefined && !call.failed

export const callsOf = (instance, hook) => instance.calls.filter((call) => call.hook === hook)
export const label = ({ owner, hook }) => `${hook} of ${owner.name}`
export const isWithin = (site, outer) => site === outer || site.parent === outer

/** Every instance that one needs, directly or not. */
export const allNeeds = (instance) =>
  (instance.allNeeds ??= [...new Set(instance.needs.flatMap((need) => [need, ...allNeeds(need)]))])

/** The call whose success makes a bean initialised. */
export const readying = (instance) => callsOf(instance, instance.owner.init ? 'init' : 'factory')[0]
export const firstCleanUp = (instance) => instance.calls.find(isCleanUp)

/** The time at which a call's own timeout runs out. A post processor's calls and clean-ups go by their bean's. */
export const ownDeadline = (call) => call.began.time + ((call.instance ?? call).owner.timeout ?? Infinity)
export const timedOut = (call) =>
  call.owner.timeout !== undefined && call.hook !== 'defer' && timeOf(call.ended) > ownDeadline(call)
export function mayHaveTimedOut(call) {
  if (ownDeadline(call) < Infinity && timeOf(call.ended) >= ownDeadline(call)) return true
  const { sites, scenario } = call.site.journal
  if (scenario.startupTimeout === undefined || isCleanUp(call)) return false
  // A parent's prototype may be built for the start of a child.
  return sites.some((site) => {
    const deadline = site.launch.began.time + scenario.startupTimeout
    const isCaught = call.began.time <= deadline && deadline <= Math.min(timeOf(call.ended), timeOf(site.launch.ended))
    return site.launch.failed && isWithin(site, call.site) && isCaught
  })
}
export const wentWrong = (call) => call.failed || timedOut(call)

export const isOverridden = (site, spec) => spec.overridden && !site.spec.bare

export const isJob = ({ spec }) => spec.commands?.picked === 'job' && !spec.bare
export const runnersOf = (site) => [...(site.spec.runners ?? []), ...(isJob(site) ? [site.spec.commands.job] : [])]

/** Whether start-up must build a bean. A job builds only what its runners need. */
export function isEager(site, { name, kind }) {
  if (kind !== 'eager' && kind !== 'running') return false
  return (
    !isJob(site) ||
    reachable(
      site,
      runnersOf(site).flatMap(({ needs = [] }) => needs),
    ).has(name)
  )
}

/** A job starts a bean that only a listener needs as the last step of its build, whenever that is. */
export const isOnDemand = ({ site, owner }) => owner.kind === 'running' && !isEager(site, owner)

/** The names of the beans that these names lead to, themselves included. */
export function reachable(site, names, found = new Set()) {
  for (const name of names) {
    const home = [site, site.parent].find((each) => each?.spec.beans.some((spec) => spec.name === name))
    if (home === undefined || found.has(name)) continue
    found.add(name)
    const spec = home.spec.beans.find((each) => each.name === name)
    if (!isOverridden(home, spec)) reachable(site, spec.needs ?? [], found)
  }
  return found
}

/** When the problem that a failed start reports first may have come about. Several calls may go by one name. */
function failureTimes(site) {
  const { journal, launch } = site
  const first = launch.error?.problems?.[0]
  // A listener's problem may wrap that of a bean which it needs.
  const problem = causesOf(first).find(({ _tag }) => _tag === 'Timeout') ?? first
  if (problem?._tag !== 'Timeout') {
    // The error of a `waitUntil` fails no start. It is kept for a close, which a start that was shut down then reports.
    const earliestTime = first?.hook === 'scope.waitUntil' ? askedTime(site) : 0
    return journal.calls
      .filter(({ error }) => error && causesOf(problem).includes(error))
      .map(({ ended }) => Math.max(ended.time, earliestTime))
  }
  if (/startup-timeout/.test(problem.limit)) return [launch.began.time + problem.milliseconds]
  const dueTime = (call) => (/^app\./.test(problem.limit) ? abandonTime(call, askedTime) + SLACK : ownDeadline(call))
  return journal.calls
    .filter((call) => isNamedBy(problem, call) && timeOf(call.ended) >= dueTime(call))
    .map(dueTime)
    .filter((time) => time >= launch.began.time && time <= launch.ended.time)
}

export const failureTime = (site) => Math.min(...failureTimes(site))

export const isNamedBy = ({ bean, hook }, call) =>
  (bean === call.owner.name || bean === call.instance?.owner.name) && (hook === call.hook || call.hook === 'defer')

/** An error or problem, and all that it holds. */
export function causesOf(error) {
  if (typeof error !== 'object' || error === null) return []
  return [error, ...[error.cause, error.err, error.error, ...(error.problems ?? error.errors ?? [])].flatMap(causesOf)]
}

/** The first request to end this very context. */
export function ownEndAsked(site) {
  const closes = site.journal.requests.filter((request) => request.what === 'close' && request.site === site)
  // An abort that comes as the start is ending may be too late to count.
  const interruptions = site.interruptions.filter(({ kind }) => kind !== 'abort' || site.launch.failed)
  return earliest([closes[0]?.began, interruptions[0]?.at])
}

/** The first request to end this context or its parent. */
export const endAsked = (site) =>
  (site.endAsked ??= [earliest([ownEndAsked(site), site.parent && endAsked(site.parent)])])[0]

const askedTime = (site) => timeOf(endAsked(site))

/** When the context began to end, by request or by failure. */
export const endingTime = (site) =>
  (site.endingTime ??= Math.min(askedTime(site), failureTime(site), site.parent ? endingTime(site.parent) : Infinity))

/** The same, but in doubt the latest time and not the earliest. */
export function latestEndingTime(site) {
  // Bootstrap beans are all closed before a failure among their clean-ups fails the start.
  const [first] = site.launch.error?.problems ?? []
  const isInBootstrap = site.journal.calls.some(
    (call) => first && isNamedBy(first, call) && isCleanUp(call) && call.owner.kind === 'bootstrap',
  )
  if (isInBootstrap) return Math.min(askedTime(site), timeOf(site.heard.failed[0]))
  const times = failureTimes(site)
  return times.length < 2 ? endingTime(site) : Math.min(askedTime(site), Math.max(...times))
}

/** When a scope began to wait within a limit: on an abort, or for builds in flight once its work was over. */
function scopeEndingTime(scope, call) {
  const { request, calls } = scope
  if (request?.outcome === 'aborted') return request.began.time
  if (isWork(call)) return Infinity
  // A scheduled run whose beans are still being built may be given up by a stop, or by their failure.
  if (scope.isScheduled) return scope.opened.time
  return timeOf(request?.what === 'withScope' ? calls.find(({ hook }) => hook === 'work')?.ended : request?.began)
}

/** The earliest time at which the library may go on without this call, as a limit has run out. */
export function abandonTime(call, endingOf = endingTime) {
  const { stopTimeout, shutdownTimeout = Infinity } = call.site.journal.scenario
  // A parent's bean or listener may be at work for a child that is ending.
  const isPrototype = call.instance?.owner.kind === 'prototype'
  // Until a scheduled run has begun, nothing shows whether a parent's bean is being built for a child's scope.
  const isOfAnyRun = call.scope?.isScheduled && !call.scope.site.parent && !call.scope.calls.some(isWork)
  const isShared = isPrototype || call.hook === 'handle' || isOfAnyRun
  const sites = isShared
    ? call.site.journal.sites.filter((site) => isWithin(site, call.site))
    : [call.scope?.site ?? call.site]
  const ending = Math.min(...sites.map(endingOf))
  if (isCleanUp(call)) {
    const share = call.scope || call.site.parent || !isDelivered(call.instance) ? 0.75 : 1
    return Math.min(ownDeadline(call), call.began.time + stopTimeout, ending + share * shutdownTimeout) - SLACK
  }
  const waits = [ending + Math.min(stopTimeout, 0.75 * shutdownTimeout)]
  if (call.scope) waits.push(scopeEndingTime(call.scope, call) + stopTimeout)
  if (isPrototype) waits.push(...call.site.journal.scopes.map((scope) => scopeEndingTime(scope, call) + stopTimeout))
  if (call.hook === 'stop') waits.push(ownDeadline(call), pauseTime(call) + stopTimeout)
  if (call.hook === 'start' && timedOut(call)) waits.push(pauseTime(call) + stopTimeout)
  return Math.min(...waits) - SLACK
}

/** When the `stop()` or `start()` that may have made this call began. */
function pauseTime(call) {
  const pauses = call.site.journal.requests.filter(({ what }) => what === 'stop' || what === 'start')
  const time = timeOf(pauses.find((request) => inFlight(request, call.began))?.began)
  return call.hook === 'stop' ? Math.min(time, call.began.time) : time
}

/** Whether the library may have gone on without this call. */
export const outlasted = (call) => timeOf(call.ended) >= abandonTime(call) && abandonTime(call) < Infinity
/** Whether a call belongs to a transaction that the close may have stopped waiting for, and that goes on by itself. */
export function isInLateTransaction(call) {
  const isLate = (run) => run !== undefined && (outlasted({ ...call, ended: run.request.ended }) || isLate(run.outer))
  return isLate(call.run)
}
/** Whether a bean's build outlasted every wait, so that its end cannot be ordered against other beans. */
export const isStraggler = (instance) => instance.calls.some((call) => isBuild(call) && outlasted(call))

/** Whether anybody received this bean, or started it. */
export const isDelivered = (instance) => instance.isDelivered === true

/** Notes on each instance whether it was delivered, and gives every delivery. */
export function deliveries({ calls, requests }) {
  const all = [
    ...calls
      .filter((call) => !isInLateTransaction(call))
      .flatMap((call) => call.given.map((value) => ({ value, at: call.began, to: call }))),
    ...requests
      .filter(({ value }) => value?.instance)
      .map((request) => ({ value: request.value, at: request.ended, request })),
  ]
  for (const { value } of all) value.instance.isDelivered = true
  return all
}

/** Whether some log line or rejection holds this error, or this text. */
export function isReported(journal, wanted) {
  journal.reports ??= [
    ...journal.logs.flatMap(({ parts }) => parts),
    ...journal.requests.map(({ error }) => error),
  ].flatMap((part) => (typeof part === 'string' ? part : causesOf(part)))
  const text = wanted.message ?? wanted
  return journal.reports.some(
    (report) =>
      report === wanted ||
      `${report.message ?? report.bean ?? (typeof report === 'string' ? report : '')}`.includes(text),
  )
}
