/** The page's policy lets only the style with this hash apply. A test gives the new value when the style changes. */
export const STYLE_HASH = 'sha256-TBZpoBBHef0LCo3Br4r0OUlEz3Qs1onQgcDXmZli0Xs='

export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #f6f7f5; --card: #fff; --ink: #1c2420; --muted: #5c6862; --rule: #dde2de; --edge: #8b9891;
  --bean: #4d9470; --start: #4a83c4; --runner: #8a6bc2; --critical: #c2410c; --wash: #fff1e7; --focus: #1558c0; --failed: #b3122e;
  --mono: ui-monospace, SFMono-Regular, Menlo, Consolas, 'DejaVu Sans Mono', monospace;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #121614; --card: #1b211e; --ink: #e4eae6; --muted: #9aa8a0; --rule: #303a35; --edge: #6b7a72;
    --bean: #57a87e; --start: #6ba1e0; --runner: #a98de0; --critical: #ff9858; --wash: #38261a; --focus: #85b8ff; --failed: #ff7d90;
  }
}
* { box-sizing: border-box }
[hidden] { display: none !important }
body { margin: 0 auto; padding: 24px 28px; max-width: 1680px; background: var(--page); color: var(--ink); font: 14px/1.45 system-ui, sans-serif }
body.selecting { padding-bottom: 36vh }
h1, h2, h3, p, ol, ul, dl, dd { margin: 0; padding: 0 }
h1 { font-size: 24px; overflow-wrap: anywhere }
h2 { font-size: 16px }
h3 { font-size: 13px; margin-bottom: 6px }
p, dt, dd, small, label, h1 span, h3 span { color: var(--muted); font-weight: 400 }
code { font: 12px var(--mono) }
ol, ul { list-style: none }
button { padding: 0; border: 0; background: none; color: inherit; font: 12.5px/1.5 var(--mono); text-align: left; cursor: pointer; max-width: 100%; overflow: hidden; text-overflow: ellipsis; white-space: pre; vertical-align: middle }
button:hover { color: var(--focus) }
header { display: flex; flex-wrap: wrap; gap: 8px 24px; align-items: center; justify-content: space-between }
section, .figures div { min-width: 0; padding: 14px 18px; background: var(--card); border: 1px solid var(--rule); border-radius: 8px }
section { margin-top: 12px }
section > p { margin: 2px 0 10px }

.finder { position: relative; width: 280px }
#search { width: 100%; padding: 7px 10px; border: 1px solid var(--edge); border-radius: 6px; background: var(--card); color: inherit; font: inherit }
#matches { position: absolute; z-index: 3; width: 100%; max-height: 300px; overflow: auto; padding: 6px 10px; background: var(--card); border: 1px solid var(--edge); border-radius: 6px }
#matches button { width: 100% }

.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(170px, 1fr)); gap: 12px; margin-top: 16px }
.figures b { display: block; color: var(--ink); font-size: 24px; line-height: 1.25 }
.figures dd { font-size: 12.5px }
.findings { display: grid; grid-template-columns: minmax(0, 5fr) minmax(0, 2fr); gap: 0 12px }
#failure { border: 2px solid var(--failed) }
#failure h2, tr.failed b { color: var(--failed) }
#failure pre { max-height: 50vh; margin: 8px 0; overflow: auto; font: 12.5px/1.5 var(--mono); white-space: pre-wrap; overflow-wrap: anywhere }
#critical h2 { color: var(--critical) }
#slowest ol { margin-top: 4px }
#slowest button { display: flex; gap: 12px; justify-content: space-between; width: 100% }
#slowest bdi { overflow: hidden; text-overflow: ellipsis }
.chips { display: flex; flex-wrap: wrap; gap: 6px; align-items: center; color: var(--muted) }
.chips li { max-width: 100% }
.chips button { max-width: min(100%, 44ch); padding: 2px 8px; border: 1px solid var(--edge); border-radius: 4px; color: var(--ink) }
.chain button { border-color: var(--critical); background: var(--wash) }
.chain li + li::before { content: '→'; margin-right: 6px }

.frame { overflow: auto }
#graph svg { display: block; margin: auto }
#graph:has(#fit:checked) svg { max-width: 100%; height: auto }
.edge { fill: none; stroke: var(--edge); stroke-width: 1.2 }
.compact .edge { stroke-width: 0.8; opacity: 0.5 }
.edge.deferred { stroke-dasharray: 4 4 }
#graph .edge.critical { stroke: var(--critical); stroke-width: 3; opacity: 1 }
.box { cursor: pointer; --tone: var(--bean) }
.box.listener, .box.postProcessor, .box.inherited { --tone: var(--edge) }
.box.runner { --tone: var(--runner) }
.box rect { fill: var(--card); stroke: var(--tone) }
.box.untimed rect { stroke-dasharray: 4 3 }
.box.critical { --tone: var(--critical) }
.box.critical rect { fill: var(--wash); stroke: var(--critical); stroke-width: 2 }
.box path { stroke: var(--tone); stroke-width: 3 }
.box text { fill: var(--ink); font: 13px var(--mono); white-space: pre }
.compact .box text { font-size: 11px }
.box.critical text { font-weight: 700 }
.box text.caption { fill: var(--muted); font-size: 11px; font-weight: 400 }
.box.failed { --tone: var(--card) }
.box.failed rect { fill: var(--failed); stroke: var(--failed) }
.box.failed text, .box.failed text.caption { fill: var(--card) }
.box:hover rect { stroke: var(--focus) }
.selecting #graph .edge { opacity: 0.04 }
.selecting #graph .edge.far { opacity: 0.9; stroke-width: 1.2 }
.selecting #graph .edge.near { opacity: 1; stroke: var(--focus); stroke-width: 2.5 }
.selecting .box { opacity: 0.2 }
.selecting .box.far, .selecting .box.near { opacity: 1 }
.box.near rect { stroke: var(--focus); stroke-width: 2 }
.box.selected rect { fill: var(--focus) }
.box.selected text, .box.selected text.caption { fill: var(--card) }

#waterfall .frame { max-height: max(85vh, 580px) }
table { width: 100%; min-width: 640px; border-spacing: 0; table-layout: fixed; font-size: 12.5px }
th, td { height: 22px; padding: 0 12px 0 0; color: var(--muted); font-weight: 400; text-align: left; white-space: nowrap }
thead th { position: sticky; top: 0; background: var(--card); border-bottom: 1px solid var(--rule) }
thead th:nth-child(1) { width: 22% }
thead th:nth-child(2), thead th:nth-child(3) { width: 80px }
table:has(.failed) thead th:nth-child(2) { width: 140px }
.time { text-align: right; font-variant-numeric: tabular-nums }
table svg { display: block; width: 100% }
table svg:not([height]) { height: 22px }
table text { fill: var(--muted); font-size: 11px }
line { stroke: var(--rule) }
tr[data-id] { cursor: pointer }
tr[data-id] th, tr[data-id] .time { color: var(--ink) }
tr[data-id] button { display: block }
tr[data-id]:not(.critical) button { padding-left: 2ch }
tr[data-id]:hover, tr.selected { background: var(--page) }
tr.selected { outline: 2px solid var(--focus); outline-offset: -2px }
tr.critical button, tr.critical .time { color: var(--critical); font-weight: 700 }
.overview > * { border-bottom: 1px solid var(--rule) }
table rect { fill: var(--tone) }
table .before { --tone: var(--rule) }
table .bean { --tone: var(--bean) }
table .start { --tone: var(--start) }
table .runner { --tone: var(--runner) }
table .critical { --tone: var(--critical) }
table .failed { --tone: var(--failed) }
.selecting tr[data-id]:not(.near, .far) { opacity: 0.35 }
.choices { display: flex; gap: 14px }
#waterfall:has(#only-slow:checked) tr[data-id]:not(.slow, .failed),
#waterfall:has(#only-critical:checked) tr[data-id]:not(.critical, .failed) { display: none }

#details { position: fixed; z-index: 2; inset: auto 0 0; display: grid; grid-template-columns: repeat(3, minmax(0, 1fr)); gap: 12px 28px; max-height: 34vh; overflow: auto; padding: 14px 28px 18px; background: var(--card); border-top: 2px solid var(--focus); box-shadow: 0 -4px 16px #0002 }
#name { font-family: var(--mono) }
#name, #facts { overflow-wrap: anywhere }
#close { position: absolute; top: 8px; right: 16px; font: inherit; color: var(--muted) }
@media (max-width: 760px) {
  body { padding: 16px 12px }
  .findings, #details { grid-template-columns: minmax(0, 1fr) }
}
@media print {
  #waterfall .frame { max-height: none }
  #graph svg { max-width: 100%; height: auto }
  .finder, label, #details { display: none }
}
`
