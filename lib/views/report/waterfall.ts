import { formatCount, formatTime, type Markup, markup } from './markup.js'
import { type Model, mostTelling, type Step } from './model.js'

const MAX_ROWS = 1000
/** With more rows than this the table scrolls, so all of it is drawn in small above. */
const MAX_ROWS_IN_VIEW = 24
const OVERVIEW_HEIGHT = 150

export const STEP_NAMES = { bean: 'build', start: 'start hook', runner: 'run' }

/** Round times from 0, about six of them, each with its label. */
function ticksUpTo(end: number): [time: number, label: string][] {
  const magnitude = 10 ** Math.floor(Math.log10(end / 6))
  const interval = magnitude * ([1, 2, 5].find((factor) => end / (magnitude * factor) <= 8) ?? 10)
  const [unit, scale] = end >= 2000 ? ['s', 1000] : ['ms', 1]
  return Array.from({ length: Math.ceil((0.94 * end) / interval) }, (_, index) => [
    index * interval,
    `${Number(((index * interval) / scale).toPrecision(6))} ${unit}`,
  ])
}

function chart(steps: readonly Step[], { steps: [first], end: modelEnd, critical }: Model): Markup {
  const end = Math.max(modelEnd, 0.01)
  const percent = (time: number): number => (100 * time) / end
  const ticks = ticksUpTo(end)
  const styleOf = ({ kind, item, duration, failed }: Step): string =>
    `${kind}${critical.has(item) ? ' critical' : ''}${percent(duration) >= 1 ? ' slow' : ''}${failed ? ' failed' : ''}`
  const span = (start: number, duration: number): Markup =>
    markup`x="${Math.min(percent(start), 99.8)}%" width="${Math.max(percent(duration), 0.2)}%"`
  const track = (start: number, duration: number, height = 8): Markup =>
    markup`<td class="time">${formatTime(duration)}</td><td><svg><use href="#grid"/><rect ${span(start, duration)} y="${11 - height / 2}" height="${height}" rx="2"/></svg></td>`

  const rows = steps.map(
    (step) => markup`
<tr class="${styleOf(step)}" data-id="${step.item.id}"><th scope="row"><button>${critical.has(step.item) && '◆ '}<bdi>${step.name}</bdi></button></th><td>${STEP_NAMES[step.kind]}${step.failed && markup` <b>✕ failed</b>`}</td>${track(step.start, step.duration, critical.has(step.item) ? 16 : 8)}</tr>`,
  )
  const thickness = Math.max(OVERVIEW_HEIGHT / steps.length, 2)
  const slivers = steps.map(
    (step, index) =>
      markup`<rect class="${styleOf(step)}" ${span(step.start, step.duration)} y="${4 + (index * (OVERVIEW_HEIGHT - 10)) / steps.length}" height="${critical.has(step.item) ? thickness + 2 : thickness}"/>`,
  )
  const overview = markup`<tr class="overview"><th scope="row" colspan="3">All ${formatCount(steps.length)} rows at a glance</th><td><svg height="${OVERVIEW_HEIGHT}"><use href="#grid"/>${slivers}</svg></td></tr>`
  const grid = ticks.map(([time]) => markup`<line x1="${percent(time)}%" x2="${percent(time)}%" y2="100%"/>`)
  const labels = ticks.map(([time, label]) => markup`<text x="${percent(time)}%" dx="4" y="15">${label}</text>`)
  return markup`<table>
<thead><tr><th>Name</th><th>Step</th><th class="time">Time</th><th><svg><g id="grid">${grid}</g>${labels}</svg></th></tr></thead>
<tbody>${steps.length > MAX_ROWS_IN_VIEW && overview}
<tr class="before"><th scope="row" colspan="2">Configuration and planning</th>${track(0, first?.start ?? 0)}</tr>${rows}
</tbody></table>`
}

/** The section with a bar for each step of start-up. */
export function waterfall(model: Model): Markup {
  const { steps, critical } = model
  const shown = mostTelling(
    steps,
    MAX_ROWS,
    ({ duration }) => duration,
    ({ item }) => critical.has(item),
  )
  const cut = markup` It shows ${formatCount(shown.length)} of ${formatCount(steps.length)} steps: the slowest, and the slowest of the critical path.`
  return markup`
<section id="waterfall">
<header><h2>Waterfall</h2><div class="choices"><label><input type="radio" name="rows" checked> All</label><label><input type="radio" name="rows" id="only-slow"> 1% or more</label><label><input type="radio" name="rows" id="only-critical"> Critical path</label></div></header>
<p>Steps in the order in which they began. A build is a bean's factory, <code>init</code> and post processors. Thick bars are on the ◆ critical path.${shown.length < steps.length && cut}</p>
<div class="frame">${steps.length === 0 ? markup`<p>Nothing was built or run.</p>` : chart(shown, model)}</div>
</section>`
}
