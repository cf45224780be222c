/** Renders results, `{ workload, outcomes }` for each workload, as Markdown. */
import { formatCount, formatValue, markdownTable } from './format.mjs'
import { namesOf } from './graphs.mjs'
import { describeMachine, installedVersion } from './machine.mjs'
import { noSlowerThanBaseline, targets } from './targets.mjs'

const absent = '–'

function median(numbers) {
  const sorted = numbers.toSorted((a, b) => a - b)
  const middle = (sorted.length - 1) / 2
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2
}

const mediansOf = (outcomes) =>
  new Map(
    [...outcomes]
      .filter(([, { failed }]) => !failed)
      .map(([name, { samples }]) => [name, median(samples.map((sample) => sample.value))]),
  )

function mediansTable(results, contenders) {
  const rows = results.map(({ workload, outcomes }) => {
    const medians = mediansOf(outcomes)
    const cells = contenders.map(({ name, unable }) => {
      if (medians.has(name)) return formatValue(workload, medians.get(name))
      if (outcomes.has(name)) return 'FAILED'
      return unable?.[workload.name] ? 'n/a' : absent
    })
    return [workload.title, ...cells]
  })
  return markdownTable(['Workload', ...namesOf(contenders)], rows)
}

function reasonsList(results, contenders) {
  const items = results.flatMap(({ workload }) => {
    const reasonOf = (contender) => contender.unable?.[workload.name]
    return [...new Set(contenders.map(reasonOf).filter(Boolean))].map((reason) => {
      const names = namesOf(contenders.filter((contender) => reasonOf(contender) === reason))
      return `- ${workload.title}: n/a for ${names.join(', ')} (${reason}).`
    })
  })
  return items.join('\n')
}

function targetCells(goals, medians, everyRow) {
  const verdicts = goals.map((goal) => {
    const verdict = goal.judge(medians, everyRow)
    return verdict ? `${verdict.figure}: ${verdict.met ? 'met' : '**missed**'}` : 'not measured'
  })
  return [goals.map((goal) => goal.label), verdicts].map((parts) => parts.join('; ') || absent)
}

function targetsTable(results) {
  const everyRow = new Map(results.map(({ workload, outcomes }) => [workload.name, mediansOf(outcomes)]))
  const rows = results.map(({ workload, outcomes }) => {
    const { must, aim } = targets[workload.name] ?? { must: [], aim: [] }
    const medians = mediansOf(outcomes)
    return [
      workload.title,
      ...targetCells(medians.has('baseline') ? [...must, noSlowerThanBaseline] : must, medians, everyRow),
      ...targetCells(aim, medians, everyRow),
    ]
  })
  return markdownTable(['Workload', 'Must reach', 'runnerbean', 'Aim', 'runnerbean'], rows)
}

function instantiationsLine(results) {
  const outcomes = results.find(({ workload }) => workload.name === 'tsc')?.outcomes ?? []
  const counts = [...outcomes]
    .filter(([, { failed }]) => !failed)
    .map(([name, { samples }]) => `${name} ${formatCount(samples[0].instantiations)}`)
  return counts.length > 0 ? `Type instantiations: ${counts.join('; ')}.` : ''
}

const contendersTable = (contenders) =>
  markdownTable(
    ['Contender', 'Version', 'Mode'],
    contenders.map((it) => [it.name, it.version ?? (it.package ? installedVersion(it.package) : absent), it.mode]),
  )

export function renderReport(results, { contenders, rounds, smoke }) {
  const sections = [
    '## Medians',
    smoke ? 'A smoke run, with tiny sizes: the figures mean nothing.' : `Rounds: ${rounds}. Lower is better.`,
    mediansTable(results, contenders),
    reasonsList(results, contenders),
    instantiationsLine(results),
    '## Targets',
    targetsTable(results),
    '## Machine and versions',
    describeMachine(),
    contendersTable(contenders),
  ]
  return sections.filter(Boolean).join('\n\n')
}
