/**
 * A target takes a workload's medians, by contender, and those of every workload, by name. It returns
 * `{ figure, met }`, or nothing if a median that it needs is absent.
 */
import { peers } from './contenders/index.mjs'
import { formatBytes, formatRatio } from './format.mjs'

const named = (name) => ({ label: name, candidates: [name] })

const handWired = named('hand-wired')
const ditox = named('ditox')
const bestPeer = { label: 'best peer', candidates: peers.map((peer) => peer.name) }

const ratioTarget = (label, { candidates }, accepts) => ({
  label,
  judge(medians) {
    const [base] = candidates.filter((name) => medians.has(name)).sort((a, b) => medians.get(a) - medians.get(b))
    if (!base || !medians.has('runnerbean')) return undefined
    const ratio = medians.get('runnerbean') / medians.get(base)
    return { figure: `${formatRatio(ratio)} × ${base}`, met: accepts(ratio) }
  },
})

const atMost = (limit, base) => ratioTarget(`${limit} × ${base.label}`, base, (ratio) => ratio <= limit)

const atMostTimesRow = (limit, row, label) => ({
  label: `${limit} × ${label}`,
  judge(medians, rows) {
    const ratio = medians.get('runnerbean') / rows.get(row)?.get('runnerbean')
    return Number.isNaN(ratio) ? undefined : { figure: `${formatRatio(ratio)} × ${label}`, met: ratio <= limit }
  },
})

/** Two rows are measured at different times, so each is taken relative to its own hand-wired figure. */
const atMostTimesOverheadOf = (limit, row, label) => ({
  label: `${limit} × ${label}`,
  judge(medians, rows) {
    const overhead = (figures) => figures?.get('runnerbean') / figures?.get('hand-wired')
    const ratio = overhead(medians) / overhead(rows.get(row))
    return Number.isNaN(ratio) ? undefined : { figure: `${formatRatio(ratio)} × ${label}`, met: ratio <= limit }
  },
})

const overheadUnder = (limit) => ({
  label: `under ${formatBytes(limit)} above hand-wired`,
  judge(medians) {
    const overhead = medians.get('runnerbean') - medians.get('hand-wired')
    return Number.isNaN(overhead) ? undefined : { figure: formatBytes(overhead), met: overhead < limit }
  },
})

export const noSlowerThanBaseline = atMost(1.1, named('baseline'))

export const targets = {
  service: { must: [atMost(1.1, handWired)], aim: [atMost(1.05, handWired)] },
  http: { must: [atMost(1.2, handWired)], aim: [atMost(1.1, handWired)] },
  transaction: { must: [atMost(1.35, handWired)], aim: [atMost(1.1, handWired)] },
  'transaction-pool': { must: [atMostTimesOverheadOf(1.1, 'transaction', 'a plain transaction')], aim: [] },
  get: { must: [atMost(0.6, bestPeer)], aim: [atMost(1.5, handWired)] },
  scope: { must: [atMost(0.45, ditox)], aim: [atMost(0.2, ditox)] },
  prototypes: { must: [atMost(0.7, named('inversify'))], aim: [atMost(2, handWired)] },
  define1k: { must: [atMost(1.5, ditox)], aim: [atMost(0.8, ditox)] },
  define10k: {
    must: [atMostTimesRow(25, 'define1k', '1,000 beans')],
    aim: [atMostTimesRow(12, 'define1k', '1,000 beans')],
  },
  process: { must: [atMost(1.15, ditox)], aim: [atMost(1.05, ditox)] },
  concurrent: { must: [atMost(1.15, handWired)], aim: [atMost(1.05, handWired)] },
  tsc: { must: [atMost(1.8, handWired)], aim: [atMost(1.5, handWired)] },
  main: { must: [atMost(0.35, named('nestjs'))], aim: [atMost(0.3, named('nestjs'))] },
  settings: { must: [], aim: [atMost(1.1, handWired)] },
  heap: { must: [overheadUnder(1024)], aim: [] },
}
