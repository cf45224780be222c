/** Tells what happened in a play, for a person. */
import { inspect } from 'node:util'
import { before, label } from './facts.mjs'

const oneLine = (text) => String(text).replace(/\s+/g, ' ').slice(0, 240)
const wordsOf = (part) => (typeof part === 'string' ? part : (part?.message ?? part?.err?.message ?? ''))

function* linesOfCall(call) {
  const { began, aborted, ended, failed, outcome, bornAborted } = call
  const name = `${label(call)}${call.instance && call.instance.owner !== call.owner ? ` for ${call.instance.owner.name}` : ''}`
  const notes = `${outcome ? ` (${outcome})` : ''}${bornAborted ? ' (signal already aborted)' : ''}`
  const end = failed ? 'throws' : 'ends'
  if (ended?.order === began.order + 1 && ended.time === began.time)
    return yield [began, `${name}${notes} begins and ${end}`]
  yield [began, `${name}${notes} begins`]
  yield [aborted, `${name}: its signal aborts`]
  yield [ended, `${name} ${end}`]
}

function* linesOf({ calls, requests, sites, logs, over }) {
  for (const call of calls) yield* linesOfCall(call)
  for (const { site, what, name, event, outcome, began, ended, failed, error } of requests) {
    if (before(over, began) && failed) continue
    const text = `${site.spec.name}.${what}(${name ?? event ?? outcome ?? ''})`
    yield [began, `> ${text}`]
    yield [ended, `< ${text} ${failed ? `rejects: ${oneLine(error?.message)}` : 'resolves'}`]
  }
  for (const { spec, heard, interruptions } of sites) {
    for (const [event, stamps] of Object.entries(heard)) for (const at of stamps) yield [at, `(${spec.name} ${event})`]
    for (const { kind, at } of interruptions) yield [at, `> ${spec.name}: ${kind}`]
  }
  for (const { level, parts, at } of logs) yield [at, `${level}: ${oneLine(parts.map(wordsOf).join(' '))}`]
}

export function storyOf(journal) {
  const lines = [...linesOf(journal)].filter(([at]) => at).sort(([a], [b]) => a.order - b.order)
  const scenario = JSON.parse(JSON.stringify(journal.scenario, (_, value) => (value?.length === 0 ? undefined : value)))
  return [
    inspect(scenario, { depth: null, breakLength: 160, compact: 9 }),
    ...lines.map(([{ time }, text]) => `${String(time).padStart(7)} ms  ${text}`),
  ].join('\n')
}
