/** A whole service of Fastify, Drizzle and one transaction. It needs a server: `.ci/with-postgres npm run bench`. */
import { strictEqual } from 'node:assert'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'

const REQUESTS = 6000
const SMOKE_REQUESTS = 80

const sourceOf = (name) => readFileSync(join(import.meta.dirname, `${name}.mjs`), 'utf8')

/** The service is copied to the contender's folder, which says which build of runnerbean it gets. */
const planOf = (figure, count) => ({
  program: ({ name, standsFor = name }) => ({
    files: { 'service.mjs': sourceOf(standsFor), 'shop.mjs': sourceOf('shop') },
    takesTurns: count > 0,
    nodeArguments: [join(import.meta.dirname, 'driver.mjs'), String(count)],
  }),
  read({ stdout }) {
    const { requests, stored, ...figures } = JSON.parse(stdout)
    strictEqual(stored, requests)
    return { value: figures[figure] }
  },
})

const only = ['hand-wired', 'runnerbean', 'nestjs']

const workloads = [
  {
    name: 'service',
    title: 'The service: CPU for a request',
    plan: (smoke) => planOf('perRequest', smoke ? SMOKE_REQUESTS : REQUESTS),
    only,
  },
  {
    name: 'service-start',
    title: 'The service: time until it listens',
    plan: () => planOf('untilListening', 0),
    rounds: (rounds) => rounds * 3,
    only,
  },
]

export const serviceWorkloads = process.env.TEST_DATABASE_URL ? workloads : []
