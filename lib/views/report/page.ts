import { oneLine } from '../../problems/text.js'
import { diagram } from './diagram.js'
import { formatTime, type Markup, markup } from './markup.js'
import { type Failure, type Item, type Model, modelOf, type Reported } from './model.js'
import { SCRIPT, SCRIPT_HASH } from './script.js'
import { STYLE, STYLE_HASH } from './style.js'
import { failureSection, summary } from './summary.js'
import { STEP_NAMES, waterfall } from './waterfall.js'

const POLICY = `default-src 'none'; script-src '${SCRIPT_HASH}'; style-src '${STYLE_HASH}'; base-uri 'none'; form-action 'none'`

/** The script fills it in for the selected item. */
const DETAILS = `
<aside id="details" aria-live="polite" hidden>
<div><h2 id="name"></h2><p id="facts"></p></div>
<div><h3>Needs <span id="needs-count"></span></h3><ul id="needs" class="chips"></ul></div>
<div><h3>Needed by <span id="needed-by-count"></span></h3><ul id="needed-by" class="chips"></ul></div>
<button id="close">Close (Esc)</button>
</aside>`

const idsOf = (items: readonly Item[]): number[] => items.map(({ id }) => id)

/**
 * What the page's script knows of every item, drawn or not: `[name, facts, needs, deferred]` by id, as JSON. It holds
 * no `<`, so no name can end the element that carries it.
 */
function detailsJson({ items, critical }: Model): string {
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

const heading = (name: string): Markup => markup`<h1><bdi>${name}</bdi> <span>start-up report</span></h1>`

/** One self-contained HTML page about a start-up. It loads nothing, and runs no script but its own. */
export function reportPage(context: Reported, failure?: Failure): string {
  const { name, plan } = context
  const model = modelOf(context, failure)
  const content = markup`<header>
<div>${heading(name)}<p>Active profiles: ${plan.activeProfiles.join(', ') || 'none'}</p></div>
<div class="finder"><input id="search" type="search" placeholder="Find a bean" aria-label="Find a bean" autocomplete="off"><ul id="matches" hidden></ul></div>
</header>
<main>${failure && failureSection(failure, model.items)}${summary(plan, model)}${diagram(model)}${waterfall(model)}
</main>`
  return page(
    name,
    `${content.source}${DETAILS}
<script type="application/json" id="items">${detailsJson(model)}</script>
<script>${SCRIPT}</script>`,
  )
}

/** The page of a start that failed before any plan was carried out. */
export const earlyFailurePage = (name: string, failure: Failure): string =>
  page(name, markup`<header>${heading(name)}</header><main>${failureSection(failure, [])}</main>`.source)

function page(name: string, body: string): string {
  const title = markup`<title>${name}: start-up report</title>`
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
${title.source}
<style>${STYLE}</style>
</head>
<body>
${body}
</body>
</html>
`
}
