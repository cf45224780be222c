import { oneLine } from '../../problems/text.js'
import { formatTime } from './markup.js'
import type { Item, Model } from './model.js'
import { STEP_NAMES } from './waterfall.js'

const idsOf = (items: readonly Item[]): number[] => items.map(({ id }) => id)

/**
 * What the page's script knows of every item, drawn or not: `[name, facts, needs, deferred]` by id, as JSON. It holds
 * no `<`, so no name can end the element that carries it.
 */
export function detailsJson({ items, critical }: Model): string {
  const rows = items
    .toSorted((a, b) => a.id - b.id)
    .map((item) => {
      const times = item.steps.map(({ kind, duration }) => `${STEP_NAMES[kind]} ${formatTime(duration)}`)
      const place = item.kind === 'inherited' ? item.module : `module ${item.module}`
      const marks = [critical.has(item) && '◆ on the critical path', item.failed && '✕ failed'].filter(Boolean)
      const facts = [place, item.role, ...times, ...marks]
      return [oneLine(item.name), oneLine(facts.join(' · ')), idsOf(item.needs), idsOf(item.deferred)]
    })
  return JSON.stringify(rows).replaceAll('<', '\\u003c')
}
