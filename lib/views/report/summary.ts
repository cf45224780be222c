import type { Plan } from '../../descriptors/contracts/plan.js'
import { formatCount, formatTime, type Markup, markup } from './markup.js'
import { type Failure, type Item, type Model, totalTime } from './model.js'

const MAX_LINKS = 24
const MAX_SLOWEST = 5

const figure = (term: string, value: string, note: string): Markup =>
  markup`<div><dt>${term}</dt><dd><b>${value}</b> ${note}</dd></div>`

const counted = (amount: number, noun: string): string => `${formatCount(amount)} ${noun}${amount === 1 ? '' : 's'}`

const chip = ({ id, name, time, steps }: Item): Markup =>
  markup`<li><button data-id="${id}"><bdi>${name}</bdi>${steps.length > 0 && markup` <small>${formatTime(time)}</small>`}</button></li>`

function links(chain: readonly Item[]): Markup[] {
  if (chain.length <= MAX_LINKS) return chain.map(chip)
  const gap = markup`<li>${formatCount(chain.length - MAX_LINKS)} more</li>`
  return [...chain.slice(0, MAX_LINKS / 2).map(chip), gap, ...chain.slice(-MAX_LINKS / 2).map(chip)]
}

/** The section that says why a start failed. */
export function failureSection({ message }: Failure, items: readonly Item[]): Markup {
  const failed = items.filter((item) => item.failed)
  const lines = message.split(/\r?\n/).map((line) => markup`${line}\n`)
  return markup`
<section id="failure"><h2>✕ The start failed</h2><pre>${lines}</pre>${failed.length > 0 && markup`<ul class="chips">${links(failed)}</ul>`}</section>`
}

/** The headline figures, the critical path and the slowest items. */
export function summary(plan: Plan, { items, steps, end, critical }: Model): Markup {
  const ofKind = (kind: string): number => steps.filter((step) => step.kind === kind && !step.failed).length
  const modules = new Set(plan.beans.map(({ module }) => module))
  const slowest = items.filter(({ time }) => time > 0).sort((a, b) => b.time - a.time)
  const figures = markup`
<dl class="figures">${[
    figure('Start-up', formatTime(end), 'to the end of the last step'),
    figure('◆ Critical path', formatTime(totalTime(critical)), `a chain of ${formatCount(critical.size)}`),
    figure('All steps', formatTime(totalTime(items)), 'added together'),
    figure(
      'Beans',
      formatCount(plan.beans.length),
      `${formatCount(ofKind('bean'))} built, in ${counted(modules.size, 'module')}`,
    ),
    figure('Runners', formatCount(plan.runners.length), `after ${counted(ofKind('start'), 'start hook')}`),
  ]}</dl>`
  if (critical.size === 0) return figures
  return markup`${figures}
<div class="findings">
<section id="critical"><h2>◆ Critical path</h2>
<p>The chain of dependencies with the longest total time, counting builds, start hooks and runs. Each link waits for the one before, so even with <code>app.main.concurrent=true</code> start-up takes at least this long.</p>
<ol class="chips chain">${links([...critical])}</ol></section>
<section id="slowest"><h2>Slowest</h2><ol>${slowest.slice(0, MAX_SLOWEST).map(chip)}</ol></section>
</div>`
}
