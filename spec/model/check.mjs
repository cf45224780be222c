/** Judges a journal. */
import { abandonTime, deliveries, endAsked, timedOut, timeOf } from './facts.mjs'
import { beanRules } from './rules/beans.mjs'
import { closeRules } from './rules/close.mjs'
import { commandRules } from './rules/commands.mjs'
import { eventRules } from './rules/events.mjs'
import { runningRules } from './rules/running.mjs'
import { signalRules } from './rules/signals.mjs'
import { startRules } from './rules/start.mjs'
import { transactionRules } from './rules/transactions.mjs'
import { workRules } from './rules/work.mjs'
import { workerRules } from './rules/workers.mjs'

const RULES = Object.entries({
  ...beanRules,
  ...runningRules,
  ...workRules,
  ...signalRules,
  ...eventRules,
  ...startRules,
  ...closeRules,
  ...commandRules,
  ...workerRules,
  ...transactionRules,
})

/** The rules that a play broke, each with the first thing that broke it. */
export function violationsOf(journal) {
  journal.deliveries = deliveries(journal)
  const violations = []
  for (const [rule, offenders] of RULES) {
    const { done, value } = offenders(journal).next()
    if (!done) violations.push({ rule, offender: value })
  }
  return violations
}

/** Whether a call's fault changed anything: it threw, outlasted a limit, or was the first to end its context. */
function hasStruck(call) {
  if (call.fault === 'abort' || call.fault === 'shutdown') {
    return call.site.interruptions.some(({ by, at }) => by === call && at === endAsked(call.site))
  }
  return call.failed || timedOut(call) || timeOf(call.ended) > abandonTime(call)
}

export const faultsStruck = ({ calls }) =>
  calls.filter((call) => call.fault && hasStruck(call)).map(({ fault, hook }) => `${fault} in ${hook}`)
