import { oneLine } from '../../problems/text.js'
import { layOut, type Slot } from './layout.js'
import { formatCount, formatTime, type Markup, markup } from './markup.js'
import { type Item, type Model, mostTelling } from './model.js'

const MAX_BOXES = 500

/** In pixels. A small graph has room for a second line in each box. */
const ROOMY = { box: 42, row: 58, lane: 16, gap: 56, padding: 12, letter: 7.9, letters: 28, style: 'roomy' }
const COMPACT = { box: 18, row: 23, lane: 3, gap: 38, padding: 6, letter: 6.7, letters: 22, style: 'compact' }
const MAX_ROOMY_BOXES = 40
const MARGIN = 8

/** In letters of a fixed-width font, where East Asian letters and emoji take two. */
const widthOf = (text: string): number => [...text].reduce((sum, letter) => sum + (letter < '\u2e80' ? 1 : 2), 0)

/** Cuts the middle out, as long names tend to differ at their ends. */
function shorten(text: string, limit: number): string {
  const whole = oneLine(text)
  if (widthOf(whole) <= limit) return whole
  const letters = [...whole]
  const half = Math.floor((limit - 1) / (widthOf(whole) > letters.length ? 4 : 2))
  return `${letters.slice(0, half).join('')}…${letters.slice(-half).join('')}`
}

function curve(fromX: number, fromY: number, toX: number, toY: number): string {
  const middle = (fromX + toX) / 2
  return `C${[middle, fromY, middle, toY, toX, toY].map(Math.round).join(' ')}`
}

function drawing(items: readonly Item[], critical: ReadonlySet<Item>): Markup {
  const size = items.length <= MAX_ROOMY_BOXES ? ROOMY : COMPACT
  const { columns, tracks, height } = layOut(items, size.row, size.lane)
  const titleOf = (item: Item): string =>
    `${item.failed ? '✕ ' : ''}${critical.has(item) ? '◆ ' : ''}${shorten(item.name, size.letters)}`
  const captionOf = ({ module, steps, time, role }: Item): string =>
    `${shorten(module, 16)} · ${steps.length > 0 ? formatTime(time) : role.replace('singleton, ', '')}`
  const lettersOf = ({ item }: Slot): number =>
    Math.max(widthOf(titleOf(item)), size === ROOMY ? 0.85 * widthOf(captionOf(item)) : 0)
  const widths = columns.map(
    (boxes) => Math.ceil(Math.max(0, ...boxes.map(lettersOf)) * size.letter) + 2 * size.padding,
  )
  let next = MARGIN
  const lefts = widths.map((width) => (next += width + size.gap) - width - size.gap)
  const width = next - size.gap + MARGIN
  const leftOf = ({ column }: Slot): number => lefts[column]!
  const rightOf = ({ column }: Slot): number => lefts[column]! + widths[column]!

  const chain = [...critical]
  const criticalNeeds = new Map(chain.map((item, index) => [item, chain[index - 1]]))

  function edge(dependency: Item, box: Slot, isDeferred: boolean): { isCritical: boolean; path: Markup } | [] {
    const [first, ...lanes] = tracks.get(dependency) ?? []
    if (first === undefined) return []
    let [route, last] = [`M${rightOf(first)} ${Math.round(first.y)}`, first]
    for (const lane of lanes.filter(({ column }) => column < box.column)) {
      route += `${curve(rightOf(last), last.y, leftOf(lane), lane.y)}H${rightOf(lane)}`
      last = lane
    }
    route += curve(rightOf(last), last.y, leftOf(box), box.y)
    const isCritical = !isDeferred && criticalNeeds.get(box.item) === dependency
    const style = isCritical ? 'edge critical' : isDeferred ? 'edge deferred' : 'edge'
    const path = markup`<path class="${style}" data-need="${dependency.id}" data-by="${box.item.id}" d="${route}"/>`
    return { isCritical, path }
  }

  const longest = Math.max(...items.map(({ time }) => time))

  function drawBox(slot: Slot): Markup {
    const { item, column, y } = slot
    const style = `box ${item.kind}${critical.has(item) ? ' critical' : ''}${item.steps.length > 0 ? '' : ' untimed'}${item.failed ? ' failed' : ''}`
    const text =
      size === ROOMY
        ? markup`<text x="${size.padding}" y="18">${titleOf(item)}</text><text class="caption" x="${size.padding}" y="33">${captionOf(item)}</text>`
        : markup`<text x="${size.padding}" y="13">${titleOf(item)}</text>`
    const length = ((widths[column]! - 2 * size.padding) * item.time) / longest
    const gauge = length >= 1 && markup`<path d="M${size.padding} ${size.box - 2}h${length}"/>`
    return markup`
<g class="${style}" data-id="${item.id}" tabindex="0" role="button" transform="translate(${leftOf(slot)} ${Math.round(y - size.box / 2)})"><title>${item.name}</title><rect width="${widths[column]}" height="${size.box}" rx="${item.kind === 'bean' ? 4 : size.box / 2.5}"/>${gauge}${text}</g>`
  }

  const boxes = columns.flat()
  const edges = boxes.flatMap((box) => [
    ...box.item.needs.flatMap((need) => edge(need, box, false)),
    ...box.item.deferred.flatMap((need) => edge(need, box, true)),
  ])
  const paths = edges.sort((a, b) => Number(a.isCritical) - Number(b.isCritical)).map(({ path }) => path)
  const tall = height + 2 * MARGIN
  return markup`<svg class="${size.style}" width="${width}" height="${tall}" viewBox="0 ${-MARGIN} ${width} ${tall}">${paths}${boxes.map(drawBox)}</svg>`
}

/** The section with the dependency graph. */
export function diagram({ items, critical }: Model): Markup {
  const shown = mostTelling(
    items,
    MAX_BOXES,
    ({ time }) => time,
    (item) => critical.has(item),
  )
  const cut = markup` It shows ${formatCount(shown.length)} of ${formatCount(items.length)}: the slowest, and the slowest of the critical path. The search finds them all.`
  return markup`
<section id="graph">
<header><h2>Dependencies</h2><label><input type="checkbox" id="fit"> Fit to width</label></header>
<p>Each box needs those that lead to it from the left. Select one to follow its links. The bar in a box is its time, a dashed box was not timed, and a dashed line is a <code>provider</code>.${shown.length < items.length && cut}</p>
<div class="frame">${items.length === 0 ? markup`<p>There are no beans.</p>` : drawing(shown, critical)}</div>
</section>`
}
