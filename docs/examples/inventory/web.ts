import type { IncomingMessage } from 'node:http'
import { bean, builtins, command, defineModule, onProfile } from 'runnerbean'
import { healthCheck, httpServer, requestScope } from 'runnerbean/http'
import { catalogue, catalogueModule } from './catalogue.js'
import { Database } from './database/database.js'
import { printable } from './lockfile/packages.js'
import { log, requestId } from './log.js'

type Answer = [status: number, body: unknown]

const routes = bean({
  name: 'routes',
  deps: { catalogue, availability: builtins.availability },
  factory({ catalogue, availability }) {
    // The server listens before the runners have made the tables, so that it can answer probes. Readiness cannot stand
    // in for this flag: it also ends when closing begins, while requests must still be served.
    let isLoaded = false
    void availability.accepted?.then(() => (isLoaded = true))

    return async ({ method, url = '' }: IncomingMessage): Promise<Answer> => {
      const [path, ...query] = url.split('?')
      if (path !== '/licences' && path !== '/packages')
        return [404, { error: 'Try /licences or /packages?licence=MIT' }]
      if (method !== 'GET' && method !== 'HEAD') return [405, { error: 'The inventory is read-only' }]
      if (!isLoaded) return [503, { error: 'The inventory is still loading' }]
      if (path === '/licences') return [200, await catalogue.countByLicence()]
      const licence = new URLSearchParams(query.join('?')).get('licence')
      return [200, await catalogue.list(licence && printable(licence))]
    }
  },
})

const api = httpServer({
  name: 'api',
  deps: { routes, log },
  handler:
    ({ routes, log }) =>
    async (request, response) => {
      // The server would log an error too, but without the request's id.
      const [status, body] = await routes(request).catch((err: unknown): Answer => {
        log().error({ err }, 'A request has failed')
        return [500, { error: 'The inventory cannot be read' }]
      })
      const id = requestScope(request).get(requestId)
      response.writeHead(status, { 'content-type': 'application/json', allow: 'GET, HEAD', 'x-request-id': id })
      response.end(`${JSON.stringify(body)}\n`)
      log().info({ method: request.method, url: request.url, status }, 'Answered')
    },
})

const databaseAnswers = healthCheck({
  name: 'databaseAnswers',
  deps: { database: Database },
  check: ({ database }) => database.query('select 1'),
})

const serve = command({ name: 'serve', description: 'serves /licences and /packages', order: 3 })
const web = command({ name: 'web', description: 'loads, then serves', default: true, order: 3, when: onProfile('web') })

export const webModule = defineModule({
  name: 'web',
  imports: [catalogueModule],
  beans: [routes, api, databaseAnswers],
  runners: [serve, web],
})
