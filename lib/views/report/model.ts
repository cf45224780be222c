import type { Context, Timing } from '../../descriptors/contracts/context.js'
import { graphOf, lifeOf, type NodeKind } from '../graph.js'

/** Why a start failed. */
export interface Failure {
  /** With its secrets masked. */
  readonly message: string
  /** What it failed on, which may have no timing, as a listener has none. */
  readonly culprit: string | undefined
}

export type Reported = Pick<Context, 'name' | 'plan' | 'timings'>

/** A bean, runner, listener or post processor, with its links in both directions. */
export interface Item {
  /** A serial number from 0. The page refers to it by this, never by its name. */
  readonly id: number
  readonly name: string
  readonly module: string
  readonly kind: NodeKind
  /** What it is, such as "singleton, lazy" or "runner". */
  readonly role: string
  readonly needs: Item[]
  readonly neededBy: Item[]
  /** What it looks up through `provider(key)`. */
  readonly deferred: Item[]
  readonly steps: Step[]
  /** The sum of its steps. */
  time: number
  failed: boolean
}

export interface Step extends Timing {
  readonly item: Item
}

export interface Model {
  /** Each after all that it needs. */
  readonly items: readonly Item[]
  /** By starting time. */
  readonly steps: readonly Step[]
  /** When the last step ended. */
  readonly end: number
  /** The chain of dependencies with the longest total time, first link first. */
  readonly critical: ReadonlySet<Item>
}

export const totalTime = (items: Iterable<Item>): number => [...items].reduce((sum, { time }) => sum + time, 0)

const endOf = (timings: readonly Timing[]): number =>
  timings.reduce((end, { start, duration }) => Math.max(end, start + duration), 0)

/** A lazy bean that was first used after start-up has a timing too, which may lie hours later. */
function startupTimings({ plan, timings }: Reported): Timing[] {
  const lazy = new Set(plan.beans.filter((bean) => bean.lazy).map(({ name }) => name))
  const end = endOf(timings.filter(({ name, failed }) => failed || !lazy.has(name)))
  return timings.filter(({ name, start }) => !lazy.has(name) || start <= end)
}

function dependenciesFirst(items: readonly Item[]): Item[] {
  const waiting = items.map(({ needs }) => needs.length)
  const sorted = items.filter(({ needs }) => needs.length === 0)
  for (const item of sorted) for (const next of item.neededBy) if (--waiting[next.id]! === 0) sorted.push(next)
  return sorted
}

function criticalPath(sorted: readonly Item[]): Set<Item> {
  const totals = new Map<Item | undefined, number>([[undefined, 0]])
  const longest = (items: readonly Item[]): Item | undefined =>
    items.reduce<Item | undefined>((best, item) => (totals.get(item)! > totals.get(best)! ? item : best), undefined)
  for (const item of sorted) totals.set(item, item.time + totals.get(longest(item.needs))!)
  const path: Item[] = []
  for (let link = longest(sorted); link !== undefined; link = longest(link.needs)) path.push(link)
  return new Set(path.reverse())
}

const ROLES = { runner: 'runner', listener: 'listener', postProcessor: 'post processor', inherited: 'inherited' }

/** Joins a plan and its timings. */
export function modelOf(context: Reported, failure?: Failure): Model {
  const { nodes, edges } = graphOf(context.plan)
  const beans = new Map(context.plan.beans.map((bean) => [bean.name, bean]))
  const items = nodes.map((node, id): Item => {
    const role = node.kind === 'bean' ? lifeOf(beans.get(node.name)!) : ROLES[node.kind]
    const failed = node.name === failure?.culprit
    return { ...node, id, role, needs: [], neededBy: [], deferred: [], steps: [], time: 0, failed }
  })
  const named = new Map(items.map((item) => [item.name, item]))
  for (const { from, to, deferred } of edges) {
    const [dependant, dependency] = [named.get(from)!, named.get(to)!]
    // A bean may need the parent's bean of the same name.
    if (dependant === dependency) continue
    dependant[deferred ? 'deferred' : 'needs'].push(dependency)
    if (!deferred) dependency.neededBy.push(dependant)
  }
  const steps = startupTimings(context).flatMap((timing): Step | [] => {
    const item = named.get(timing.name)
    return item === undefined ? [] : { ...timing, item }
  })
  for (const step of steps) {
    step.item.steps.push(step)
    step.item.time += step.duration
    step.item.failed ||= step.failed === true
  }
  const sorted = dependenciesFirst(items)
  return { items: sorted, steps, end: endOf(steps), critical: criticalPath(sorted) }
}

/** At most `limit` of a list, in its order: up to half from the critical path, then what failed, and the slowest. */
export function mostTelling<T extends { readonly failed?: boolean }>(
  all: readonly T[],
  limit: number,
  timeOf: (each: T) => number,
  isCritical: (each: T) => boolean,
): readonly T[] {
  if (all.length <= limit) return all
  const slowest = all.toSorted((a, b) => timeOf(b) - timeOf(a))
  const kept = new Set(slowest.filter(isCritical).slice(0, limit / 2))
  for (const each of [...all.filter(({ failed }) => failed), ...slowest]) if (kept.size < limit) kept.add(each)
  return all.filter((each) => kept.has(each))
}
