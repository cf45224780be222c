import type { Plan } from '../descriptors/contracts/plan.js'
import type { FrameworkValue } from '../environment/framework-keys.js'
import { maskOf } from '../properties/masking.js'
import type { Blueprint } from '../plan/blueprint.js'
import { describePlan } from '../plan/describe.js'
import type { Problem } from '../problems/problem.js'
import { describeProblem } from '../problems/render.js'
import { count, messageOf, oneLine } from '../problems/text.js'
import { configRows } from './config.js'
import { graphOf, lifeOf, mermaid } from './graph.js'

export type View = Exclude<FrameworkValue<'app.inspect'>, 'schema'>

/** Columns padded to line up. A very long cell pushes only its own row out. */
function table(header: readonly string[], rows: readonly (readonly string[])[]): string {
  const lines = [header, ...rows].map((row) => row.map(oneLine))
  const widthOf = (column: number): number =>
    lines.reduce((widest, row) => Math.max(widest, Math.min(row[column]?.length ?? 0, 48)), 0)
  const widths = header.map((_, column) => widthOf(column))
  const pad = (row: string[]): string => row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join('  ')
  return lines.map((row) => `${pad(row).trimEnd()}\n`).join('')
}

function beansText({ beans, runners }: Plan, { sorted }: Blueprint): string {
  const nodes = new Map(sorted.filter(({ descriptor }) => descriptor !== undefined).map((node) => [node.name, node]))
  const deferred = (user: string, name: string): string => {
    const isCurrent = nodes.get(user)?.targets.some((each) => each.form === 'current' && each.deferred?.name === name)
    return `${isCurrent ? 'current' : 'provider'}(${name})`
  }
  const needs = (item: Plan['runners'][number]): string =>
    [...item.dependencies, ...item.deferred.map((name) => deferred(item.name, name))].join(', ')
  const beanRows = beans.map((bean, index) => [
    `${index + 1}`,
    bean.name,
    bean.module,
    lifeOf(bean),
    bean.provides ?? '',
    needs(bean),
  ])
  const labelOf = ({ name, command }: Plan['runners'][number]): string =>
    command === undefined ? name : `${name} (${command.default ? 'default ' : ''}command)`
  const runnerRows = runners.map((runner, index) => [`${index + 1}`, labelOf(runner), runner.module, needs(runner)])
  const beanTable = table(['#', 'bean', 'module', 'scope', 'provides', 'needs'], beanRows)
  return runners.length === 0 ? beanTable : `${beanTable}\n${table(['#', 'runner', 'module', 'needs'], runnerRows)}`
}

/** A view's data, and its text. */
function viewOf(view: View, blueprint: Blueprint): [data: object, text: () => string] {
  const plan = describePlan(blueprint)
  const { name, activeProfiles, beans, runners, listeners, postProcessors, conditions, warnings } = plan
  switch (view) {
    case 'beans':
      return [{ beans, runners, listeners, postProcessors }, () => beansText(plan, blueprint)]
    case 'conditions': {
      const rows = conditions.map((each) => [
        each.matched ? 'held' : 'failed',
        `${each.kind} ${each.name}`,
        each.module,
        each.condition,
        each.reason,
      ])
      return [{ conditions }, () => table(['outcome', 'on', 'module', 'condition', 'reason'], rows)]
    }
    case 'config': {
      const properties = configRows(blueprint)
      const rows = properties.flatMap(({ key, value, origin, shadows }) => [
        [key, value, origin],
        ...shadows.map((hidden) => [`  shadows ${hidden.key ?? ''}`, hidden.value, hidden.origin]),
      ])
      const profiles = `Active profiles: ${activeProfiles.join(', ') || 'none'}\n\n`
      return [{ activeProfiles, properties }, () => profiles + table(['key', 'value', 'origin'], rows)]
    }
    case 'graph': {
      const graph = graphOf(plan)
      return [graph, () => mermaid(graph)]
    }
    case 'check': {
      const ok = blueprint.problems.length === 0
      const mask = maskOf(blueprint.environment.lookup)
      const plain = (problem: Problem): object => {
        const fields = Object.entries('cause' in problem ? { ...problem, cause: messageOf(problem.cause) } : problem)
        const isText = (field: string): boolean => ['cause', 'key', 'reason', 'found', 'expected'].includes(field)
        const masked = fields.map(([field, value]) => [
          field,
          isText(field) && typeof value === 'string' ? mask(value) : value,
        ])
        return { ...Object.fromEntries(masked), message: mask(describeProblem(problem)) }
      }
      const summary = oneLine(
        `${name} is wired correctly: ${count(beans.length, 'bean')}, ${count(runners.length, 'runner')}.`,
      )
      return [
        { ok, problems: blueprint.problems.map(plain), warnings: warnings.map(mask) },
        () => (ok ? `${summary}\n` : ''),
      ]
    }
  }
}

/** What `--app.inspect` prints. It also works on a blueprint that has problems, which is when it is needed most. */
export function inspect(view: View, format: FrameworkValue<'app.inspect.format'>, blueprint: Blueprint): string {
  const [data, text] = viewOf(view, blueprint)
  return format === 'json' ? `${JSON.stringify(data, undefined, 2)}\n` : text()
}
