/**
 * A target takes a workload's medians, by contender, and returns `{ figure, met }`, or nothing if a median that it
 * needs is absent.
 */
import { peers } from './contenders/index.mjs'
import { formatBytes, formatRatio } from './format.mjs'

const named = (name) => ({ label: name, candidates: [name] })

const handWired = named('hand-wired')
const bestPeer = { label: 'best peer', candidates: peers.map((peer) => peer.name) }
const otherPeers = { label: 'every peer but ditox', candidates: bestPeer.candidates.filter((name) => name !== 'ditox') }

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

const aheadOf = (base) => ratioTarget(`ahead of ${base.label}`, base, (ratio) => ratio < 1)

const overheadUnder = (limit) => ({
  label: `under ${formatBytes(limit)} above hand-wired`,
  judge(medians) {
    const overhead = medians.get('runnerbean') - medians.get('hand-wired')
    return Number.isNaN(overhead) ? undefined : { figure: formatBytes(overhead), met: overhead < limit }
  },
})

export const targets = {
  http: { must: [atMost(1.2, handWired)], aim: [atMost(1.05, handWired)] },
  get: { must: [atMost(0.6, bestPeer)], aim: [atMost(2, handWired)] },
  scope: { must: [atMost(0.5, bestPeer)], aim: [atMost(0.1, bestPeer)] },
  prototypes: { must: [atMost(1.25, bestPeer)], aim: [atMost(0.7, bestPeer)] },
  define1k: { must: [atMost(1.5, bestPeer), aheadOf(otherPeers)], aim: [atMost(0.8, bestPeer)] },
  define10k: { must: [aheadOf(named('awilix'))], aim: [aheadOf(named('ditox'))] },
  process: { must: [atMost(1.15, bestPeer)], aim: [atMost(1, bestPeer)] },
  concurrent: { must: [atMost(1.15, handWired)], aim: [atMost(1.05, handWired)] },
  tsc: { must: [atMost(0.5, bestPeer)], aim: [atMost(1.5, handWired)] },
  main: { must: [atMost(0.5, named('nestjs'))], aim: [] },
  heap: { must: [overheadUnder(1024)], aim: [] },
}
