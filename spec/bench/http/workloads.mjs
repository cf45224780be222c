/**
 * Server CPU for each request. The `hand-wired` column is the framework alone, which makes the request's object itself.
 * Under runnerbean that object is a scoped bean, reached by `requestScope` or through a singleton's `current`.
 */
import { deepStrictEqual } from 'node:assert'
import { join } from 'node:path'

const REQUESTS = 60_000
const SMOKE_REQUESTS = 320

const frameworks = { http: '`node:http`', express: 'Express', fastify: 'Fastify' }

/** Every request must have built one object and released it. */
function read({ stdout }) {
  const { nanoseconds, requests, ...counts } = JSON.parse(stdout)
  deepStrictEqual(counts, { built: requests, released: requests })
  return { value: nanoseconds }
}

function workloadOf(framework, lookup) {
  const isCurrent = lookup === 'current'
  const program = (contender, requests) => ({
    files: {},
    takesTurns: true,
    nodeArguments: [
      join(import.meta.dirname, 'server.mjs'),
      framework,
      contender.name === 'hand-wired' ? 'alone' : lookup,
      String(requests),
    ],
  })
  return {
    name: isCurrent ? `${framework}-current` : framework,
    title: `CPU for a request: ${frameworks[framework]}${isCurrent ? ', with `current`' : ''}`,
    plan: (smoke) => ({ program: (contender) => program(contender, smoke ? SMOKE_REQUESTS : REQUESTS), read }),
    only: ['hand-wired', 'runnerbean'],
  }
}

export const httpWorkloads = Object.keys(frameworks).flatMap((framework) =>
  ['scope', 'current'].map((lookup) => workloadOf(framework, lookup)),
)
