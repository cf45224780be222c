import type { IncomingMessage } from 'node:http'
import { builtins, command, defineModule, onProfile } from 'runnerbean'
import { httpServer, requestScope } from 'runnerbean/http'
import { type Catalogue, catalogue, catalogueModule } from './catalogue.js'
import { printable } from './lockfile/packages.js'
import { loggingModule, requestId } from './logging.js'

type Answer = [status: number, body: unknown]

async function route(catalogue: Catalogue, { method, url = '' }: IncomingMessage): Promise<Answer> {
  const [path, ...query] = url.split('?')
  if (path !== '/licences' && path !== '/packages') return [404, { error: 'Try /licences or /packages?licence=MIT' }]
  if (method !== 'GET' && method !== 'HEAD') return [405, { error: 'The inventory is read-only' }]
  if (path === '/licences') return [200, await catalogue.countByLicence()]
  const licence = new URLSearchParams(query.join('?')).get('licence')
  return [200, await catalogue.list(licence && printable(licence))]
}

const api = httpServer({
  name: 'api',
  deps: { catalogue, logger: builtins.logger },
  handler:
    ({ catalogue, logger }) =>
    async (request, response) => {
      const [status, body] = await route(catalogue, request).catch((err: unknown): Answer => {
        logger.error({ err }, 'A request has failed')
        return [500, { error: 'The inventory cannot be read' }]
      })
      const id = requestScope(request).get(requestId)
      response.writeHead(status, { 'content-type': 'application/json', allow: 'GET, HEAD', 'x-request-id': id })
      response.end(`${JSON.stringify(body)}\n`)
      logger.info({ method: request.method, url: request.url, status }, 'Answered')
    },
})

const serve = command({ name: 'serve', description: 'serves /licences and /packages', order: 3 })
const web = command({ name: 'web', description: 'loads, then serves', default: true, order: 3, when: onProfile('web') })

export const webModule = defineModule({
  name: 'web',
  imports: [catalogueModule, loggingModule],
  beans: [api],
  runners: [serve, web],
})
